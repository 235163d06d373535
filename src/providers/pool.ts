import type { Table } from '../model/schema.ts';
import type { Facts } from '../sql/facts.ts';
import type { Stored } from '../values/column-type.ts';
import type { ChangeListener } from './change-dialect.ts';

export type Row = Record<string, unknown>;

export interface Result {
  rows: Row[];
  /** The rows that the statement itself inserted, updated or deleted; for a query, the rows that it returned. */
  affected: number;
  /** The columns of 64-bit integers, where the driver gives those as text. */
  bigints?: readonly string[];
  /** The row id of the last row that it inserted, if `wantsInsertId` asked and the engine has row ids. */
  insertId?: bigint;
  /** Set when the statement is committed, and its announcement failed. */
  isUnannounced?: boolean;
}

/** Values for a statement's placeholders: `$1` on Postgres, `?` on SQLite. */
export type Parameters = readonly (Stored | null)[];

/** Below what SQLite (32,766) and Postgres (65,535) take in one statement. */
export const MAX_PARAMETERS = 30_000;

/** What a driver may do to run a statement faster. It need not. */
export interface Hints {
  /** The columns are named `0`, `1` and so on, so a row may be an array. */
  positional?: boolean;
  /** A positional query that will be run again, and whose result keeps its types whatever becomes of the tables. */
  reusable?: boolean;
  /** Each parameter is the stored form of a value, and goes straight into a column of its own type. */
  typed?: boolean;
  /** A delete whose cascades cannot run in a circle, and so are never deep. */
  isShallow?: boolean;
  /** The caller hands `Result.insertId` on. */
  wantsInsertId?: boolean;
}

/** What a connection is told about the statement that it runs. */
export interface StatementOptions extends Hints {
  /** Without them, the text is read to find them. */
  facts?: Facts | undefined;
  /** From `ChangeDialect.announce`. The server runs it once this statement has committed, even if the caller has died. */
  announcement?: string | undefined;
}

/**
 * One connection, held by one caller until it is released. Its methods throw the driver's own errors, which
 * `Provider.classify` reads, or a `BrackishError`.
 */
export interface Connection {
  /** True behind a pooler, where only a transaction stays on one connection to the server. */
  readonly isShared?: boolean;
  /** Runs a statement. Without parameters the text may hold several, and the last one gives the result. */
  run(sql: string, parameters?: Parameters, options?: StatementOptions): Promise<Result>;
  /** Inserts rows the fastest way that the engine has. It needs a transaction to be atomic, and `rows` must not throw. */
  load(table: Table, columns: readonly string[], rows: Iterable<Parameters>): Promise<void>;
  /**
   * Reads a query in chunks, from one snapshot. Inside a transaction, other statements may run on the connection between
   * chunks. Leaving early frees all that the stream held.
   */
  stream(
    sql: string,
    parameters: Parameters,
    options: { chunkSize: number; inTransaction: boolean; positional?: boolean },
  ): AsyncIterable<Row[]>;
  /** Stops the statement that is running, as far as the driver can. It then fails, unless it has just succeeded. */
  cancel(): void;
  /** Gives the connection back. One whose state is in doubt is `broken`, and is closed rather than used again. */
  release(broken?: boolean): void;
}

/** A pool's connections at one moment. */
export interface PoolCounters {
  /** The most that it opens. */
  max: number;
  inUse: number;
  idle: number;
  /** The callers that wait for one. */
  waiting: number;
  /** The same for each read replica, if there are any. */
  replicas?: PoolCounters[];
}

/** A `lagging read` may go to a replica. */
export type Intent = 'lagging read' | 'read' | 'write';

/** Copies of a database that is a file. Each is of one moment, and has the database's key. They throw as a `Connection` does. */
export interface Backups {
  /** Never replaces a file. */
  write(path: string): Promise<void>;
  /**
   * Writes one beside the database, and then deletes all but the last `keep` of its kind. Gives its path, or nothing if
   * the database is empty or in memory.
   */
  writeAutomatic(keep: number | undefined): Promise<string | undefined>;
}

/** The connections to one database. */
export interface Pool {
  /**
   * A `read` connection sees committed rows and never waits for a writer; a provider may refuse writes on it. The wait for a
   * connection ends with `LOCK_TIMEOUT`, whose message names `waiter` ("a transaction", "an insert").
   */
  acquire(intent: Intent, waiter: string, signal?: AbortSignal): Promise<Connection>;
  /** Runs a query with positional columns at once, if the driver is synchronous and a connection is free. */
  readNow?(sql: string, parameters: Parameters, isFirstOnly?: boolean): Row[] | undefined;
  /** Hears a channel, by default that of announced changes, until the function that it returns is called. */
  listen?(listener: ChangeListener, channel?: string): (() => Promise<void>) | undefined;
  /** Missing for a server. */
  readonly backups?: Backups | undefined;
  counters(): PoolCounters;
  /** Closes every connection, rolling back what is still open. Later work is `DATABASE_CLOSED`. */
  close(): Promise<void>;
  /** How long a wait for a lock or a connection may last. */
  readonly lockTimeoutMs: number;
  /** True when the connection string forbids writing. */
  readonly readOnly: boolean;
  /** True if a statement with `?` parameters stays prepared, and takes each as it would take its literal. */
  readonly keepsStatements?: boolean;
}
