import type { Parameters, Row } from '../pool.ts';

export interface PostgresResult {
  rows: Row[];
  rowCount: number | null;
  /** The server's name for what it ran, such as `COMMIT`. */
  command?: string | null;
  fields?: readonly { name: string; dataTypeID: number }[];
}

/** Statements that go before and after another. */
export interface Frame {
  readonly before: readonly string[];
  readonly after: readonly string[];
}

/** A result for each statement that completed, and the error of the one that did not. */
export interface FramedResults {
  results: PostgresResult[];
  failure?: { error: Error };
}

/** The part of `pg`'s `PoolClient` that the pool uses. */
export interface PostgresClient {
  /** The server's process, as the other end of the socket names it. */
  readonly processID: number | null;
  /** Set behind a pooler. See `Session`. */
  localSettings?: readonly string[] | undefined;
  /** The server's limit for a statement, while this side can be sure of it. */
  commandTimeoutMs?: number | undefined;
  /** Several statements in one text give one result each. */
  query(sql: string, parameters?: unknown[]): Promise<PostgresResult | PostgresResult[]>;
  query(statement: { text: string; rowMode: 'array' }, parameters: unknown[]): Promise<PostgresResult>;
  /** Sends a statement between others, in one round trip. After a failure the server runs none of the rest. */
  queryBetween(frame: Frame, sql: string, parameters: Parameters, isPositional: boolean): Promise<FramedResults>;
  /** Runs a query that the server is to keep prepared. Its rows are arrays. */
  queryKept(sql: string, parameters: Parameters): Promise<PostgresResult>;
  /** Runs `copy … from stdin`, and sends it the text. */
  copyIn(sql: string, text: Iterable<string>): Promise<void>;
  /** Asks the server to stop the running statement. Resolves once it has the request, or cannot be reached. */
  requestCancel(): Promise<void>;
  /** Cuts the connection, which fails the running statement. */
  hangUp(): void;
  /** `I` outside a transaction. */
  getTransactionStatus?(): string | null;
  on(event: 'notification', listener: (message: { payload?: string | undefined }) => void): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
  release(destroy?: boolean): void;
}

/** What a platform supplies to the Postgres pool. */
export interface PostgresDriver {
  readonly idleCount: number;
  /** An idle connection or a new one, with its session set up. Its errors have a code. */
  connect(): Promise<PostgresClient>;
  /** Closes every connection. Those that were handed out have been released. */
  end(): Promise<void>;
}
