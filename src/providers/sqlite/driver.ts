import type { Hints, Parameters, Result, Row } from '../pool.ts';

/** One connection of a SQLite driver. Each call gets exactly one statement, and throws the driver's own errors. */
export interface SqliteClient {
  /** Binds whole numbers as integers and booleans as 0 or 1. Integers come back as numbers. */
  run(sql: string, parameters: Parameters, hints?: Hints): Promise<Result>;
  /** Runs a query with positional columns, if the driver is synchronous and may block now. */
  readNow?(sql: string, parameters: Parameters, isFirstOnly?: boolean): Row[] | undefined;
  /** Steps through a query, holding one chunk at a time. No chunk is empty. */
  iterate(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]>;
  /** Copies the database to a new file without blocking the thread. False if the driver cannot, and has done nothing. */
  copyInSteps?(path: string): Promise<boolean>;
  /** Ends a statement's wait for another connection's lock, if the driver can. */
  stopWaiting?(): void;
  /** Whether a transaction is open, if the driver can tell. */
  readonly inTransaction?: boolean;
  /** Also ends unfinished iterations. */
  close(): Promise<void>;
}

/** What a platform supplies to the SQLite pool: connections to one file. */
export interface SqliteDriver {
  /** See `Pool`. */
  readonly keepsStatements?: boolean;
  connect(role: 'writer' | 'reader'): Promise<SqliteClient>;
  /** Called once, after the last connection has closed. */
  dispose?(): void;
}
