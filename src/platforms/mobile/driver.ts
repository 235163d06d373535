import type { WaitQueue } from '../../async/wait-queue.ts';

/** The values that every phone driver binds exactly. See `bind`. */
export type Bindable = string | number | Uint8Array | null;

export interface RawResult {
  /** Empty for a statement that cannot return rows. */
  columns: string[];
  rows: unknown[][];
  /** SQLite's count for the connection's latest insert, update or delete, which may be an earlier statement. */
  changes: number;
}

/** A query that is being stepped through. */
export interface Cursor {
  readonly columns: string[];
  /** The next row, or undefined after the last. */
  next(): Promise<unknown[] | undefined>;
  close(): Promise<void>;
}

/** A native connection. It gets one call at a time, each with one statement. */
export interface Handle {
  run(sql: string, values: Bindable[]): Promise<RawResult>;
  /** Missing where the driver can only read a whole result. */
  openCursor?(sql: string, values: Bindable[]): Promise<Cursor>;
  close(): Promise<void>;
}

export interface FileAccess {
  readonly readOnly: boolean;
  readonly create: boolean;
  /** Only after `assertCipher`. */
  readonly key?: string | undefined;
}

/** What differs between the SQLite packages of React Native. */
export interface MobileDriver {
  /** `path` is absolute, relative to the app's data folder, or `:memory:`. Undefined if the file must exist, and does not. */
  connect(path: string, access: FileAccess): Promise<Handle | undefined>;
  /** Refuses a build with no SQLCipher, which would ignore a key and store plain text. It makes no file. */
  assertCipher(): Promise<void>;
  /** Deletes a file that exists and is closed, with its journal or WAL. */
  remove(path: string): Promise<void>;
  /** Where `copyAsset` puts an asset when it is asked for `path`. */
  placeOfAsset(asset: string | number, path: string): string;
  /** Copies an asset of the app, unless its place is taken. */
  copyAsset(asset: string | number, path: string): Promise<void>;
  /** Only where files have no locks and no WAL: the queue in which all users of this file take turns. */
  lockOf?(path: string, timeoutMs: number): WaitQueue;
}

/** The folder keeps its last slash, and is empty for a bare name. */
export function splitPath(path: string): { folder: string; name: string } {
  const end = path.lastIndexOf('/') + 1;
  return { folder: path.slice(0, end), name: path.slice(end) };
}
