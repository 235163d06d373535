import type { ConnectionString } from '../../../connection-string/index.ts';

export type Password = string | (() => string | Promise<string>);

/** What the pools take from the options of `open`. */
export interface PoolOptions {
  readonly password?: Password | undefined;
  /** Encrypts a SQLite file, in place of the connection string's key. */
  readonly key?: string | undefined;
  readonly createDatabase?: boolean | undefined;
  readonly waitForServerMs?: number | undefined;
  readonly replicas?: readonly (string | ConnectionString)[] | undefined;
  readonly directConnection?: string | ConnectionString | undefined;
  readonly lockTimeoutMs?: number | undefined;
  /** For when neither `lockTimeoutMs` nor the connection string gives one. */
  readonly defaultLockTimeoutMs: number;
}
