import type { Table } from '../model/schema.ts';
import type { Hints, Parameters, Result, Row } from '../providers/pool.ts';
import type { BeginOptions } from '../providers/transaction-dialect.ts';
import type { Facts } from '../sql/facts.ts';

export interface RunOptions extends Hints {
  /** What the statement does. Without them, its text is read to find out. */
  facts?: Facts | undefined;
  /** Set for a query that is known only to read, and so can be run again. A `lagging` one may go to a replica. */
  read?: 'current' | 'lagging' | undefined;
  signal?: AbortSignal | undefined;
}

export interface TransactionSettings extends BeginOptions {
  /** Rolls it back, unless its commit gets through. */
  signal?: AbortSignal | undefined;
  /** Is told of each statement and its rows, in nested transactions too. */
  observe?: ((sql: string, facts: Facts, rows: readonly Row[]) => void) | undefined;
}

export interface OwnOptions {
  /** Set for work that leaves nothing behind when it fails, as a nested transaction does. */
  undoesItself?: boolean;
}

/**
 * Somewhere to run statements: the pool, one reserved connection, or a transaction. It is also what MikroORM passes
 * around as its transaction context. Every error that it throws has a code.
 */
export interface Executor {
  /** See `Pool`. */
  readonly keepsStatements?: boolean;
  run(sql: string, parameters?: Parameters, options?: RunOptions): Promise<Result>;
  /** The rows of a query with positional columns, if they can be had with no wait. */
  readNow?(sql: string, parameters: Parameters, isFirstOnly?: boolean): Row[] | undefined;
  stream(sql: string, parameters: Parameters, chunkSize: number, options?: RunOptions): AsyncIterable<Row[]>;
  /** Starts a transaction, or a savepoint inside one. */
  begin(options?: TransactionSettings): Promise<Transaction>;
  /**
   * Runs the code that writes a statement. In a transaction, a value that it refuses fails the transaction as a refused
   * statement would, so that the part of a flush that came before is not stored.
   */
  preparing?<T>(write: () => T): T;
  /**
   * Makes work of several statements one operation of a transaction. The commit waits for it. If it fails after it has
   * written, the transaction cannot commit. At a rollback it fails at once.
   */
  own?<T>(work: () => Promise<T>, options?: OwnOptions): Promise<T>;
}

export interface Transaction extends Executor {
  readonly state: 'open' | 'committing' | 'committed' | 'rolled back';
  /** Set once the commit is sent. When it settles, `state` is final. */
  readonly committing: Promise<unknown> | undefined;
  /** Runs the code that the transaction was begun for, and stops waiting for it if it is rolled back from outside. */
  guard<T>(callback: () => T | Promise<T>): Promise<T>;
  /** Inserts rows the fastest way that the engine has. `rows` must not throw. */
  load(table: Table, columns: readonly string[], rows: Iterable<Parameters>): Promise<void>;
  /** Keeps the transaction from committing, as a failed statement does. */
  abort(cause: unknown): void;
  /** Ends the transaction whether or not it succeeds. */
  commit(): Promise<void>;
  /** Does nothing once the transaction has ended. */
  rollback(): Promise<void>;
}

/** A connection that can write, kept for one caller, for work that depends on the connection's state. */
export interface ReservedConnection extends Executor {
  /** See `Connection`. */
  readonly isShared: boolean;
  /** A `broken` connection is closed rather than used again. */
  release(broken?: boolean): void;
}

/** Runs `work` in a transaction that commits when it resolves and rolls back when it rejects. */
export async function inTransaction<T>(
  executor: Executor,
  work: (transaction: Transaction) => Promise<T>,
  options?: TransactionSettings,
): Promise<T> {
  const transaction = await executor.begin(options);
  try {
    const result = await transaction.guard(() => work(transaction));
    await transaction.commit();
    return result;
  } finally {
    await transaction.rollback();
  }
}

/** `context` is MikroORM's transaction context, if there is one. */
export function asStatementOf<T>(context: unknown, write: () => T): T {
  const executor = context as Executor | undefined;
  return executor?.preparing ? executor.preparing(write) : write();
}

/** `context` is MikroORM's transaction context, if there is one. */
export function asOperationOf<T>(context: unknown, work: () => Promise<T>, options?: OwnOptions): Promise<T> {
  const executor = context as Executor | undefined;
  return executor?.own ? executor.own(work, options) : work();
}
