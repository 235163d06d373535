import type { Stored } from '../values/column-type.ts';
import type { ChangeListener } from './change-dialect.ts';

export type Row = Record<string, unknown>;

export interface Result {
  rows: Row[];
  /** The rows that the statement itself inserted, updated or deleted; for a query, the rows that it returned. */
  affected: number;
}

/** Values for a statement's placeholders: `$1` on Postgres, `?` on SQLite. */
export type Parameters = readonly (Stored | null)[];

/**
 * One connection, held by one caller until it is released. Its methods throw the driver's own errors, which
 * `Provider.classify` reads, or a `BrackishError`.
 */
export interface Link {
  /** Runs a statement. Without parameters the text may hold several, and the last one gives the result. */
  run(sql: string, parameters?: Parameters): Promise<Result>;
  /**
   * Reads a query in chunks, from one snapshot. Inside a transaction, other statements may run on the link between
   * chunks. Leaving early frees all that the stream held.
   */
  stream(
    sql: string,
    parameters: Parameters,
    options: { chunkSize: number; inTransaction: boolean },
  ): AsyncIterable<Row[]>;
  /** Gives the connection back. One whose state is in doubt is `broken`, and is closed rather than used again. */
  release(broken?: boolean): void;
}

/** The connections to one database. */
export interface Pool {
  /**
   * A `read` link sees committed rows and never waits for a writer; a provider may refuse writes on it. The wait for a
   * link ends with `LOCK_TIMEOUT`, whose message names `waiter` ("a transaction", "an insert").
   */
  acquire(intent: 'read' | 'write', waiter: string): Promise<Link>;
  /** Hears what other processes announce, until the function that it returns is called. */
  listen?(listener: ChangeListener): () => Promise<void>;
  /** Closes every connection, rolling back what is still open. Later work is `DATABASE_CLOSED`. */
  close(): Promise<void>;
  /** How long a wait for a lock or a connection may last. */
  readonly lockTimeoutMs: number;
  /** True when the connection string forbids writing. */
  readonly readOnly: boolean;
}
