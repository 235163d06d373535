import { Mutex } from '../async/mutex.ts';
import { BrackishError } from '../errors.ts';
import {
  asOperationOf,
  asStatementOf,
  type Executor,
  type OwnOptions,
  type Transaction,
} from '../execution/executor.ts';
import type { Table } from '../model/schema.ts';
import type { Supervisor } from '../providers/migration-dialect.ts';
import type { Parameters, Result, Row } from '../providers/pool.ts';
import type { BeginOptions } from '../providers/transaction-dialect.ts';
import type { Syntax } from '../sql/scanner.ts';
import { type ParsedStatement, controlsTransaction, splitStatements } from '../sql/statements.ts';

/** What all the executors of one migration share. */
export interface Supervision {
  supervisor: Supervisor;
  syntax: Syntax;
  /** True when a `commit` would part the migration from its history row. */
  forbidsTransactionControl: boolean;
  /** The statement that each error came from. */
  failures: Map<unknown, ParsedStatement>;
}

/** The executor that a migration gets: it hands statements to the provider's supervisor, one at a time. */
export class SupervisedExecutor implements Executor {
  readonly #inner: Executor;
  readonly #supervision: Supervision;
  readonly #mutex = new Mutex();
  #closed = false;

  constructor(inner: Executor, supervision: Supervision) {
    this.#inner = inner;
    this.#supervision = supervision;
  }

  run(sql: string, parameters?: Parameters): Promise<Result> {
    return this.#mutex.run(() => this.#runEach(sql, parameters));
  }

  stream(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]> {
    return this.#inner.stream(sql, parameters, chunkSize);
  }

  async begin(options?: BeginOptions): Promise<Transaction> {
    await this.idle();
    this.#assertOpen();
    return new SupervisedTransaction(await this.#inner.begin(options), this.#supervision);
  }

  preparing<T>(write: () => T): T {
    return asStatementOf(this.#inner, write);
  }

  own<T>(work: () => Promise<T>, options?: OwnOptions): Promise<T> {
    return asOperationOf(this.#inner, work, options);
  }

  /** Resolves once every statement so far has ended, awaited or not. */
  async idle(): Promise<void> {
    await this.#mutex.run(() => undefined);
  }

  /** Lets the statements so far end, and refuses all later ones. */
  async close(): Promise<void> {
    await this.#mutex.run(() => (this.#closed = true));
  }

  #assertOpen(): void {
    if (!this.#closed) return;
    throw new BrackishError(
      'TRANSACTION_CLOSED',
      'A migration used the database after it had ended. Await all its work.',
    );
  }

  async #runEach(sql: string, parameters?: Parameters): Promise<Result> {
    this.#assertOpen();
    const { supervisor, syntax, forbidsTransactionControl, failures } = this.#supervision;
    let result: Result = { rows: [], affected: 0 };
    for (const statement of splitStatements(sql, syntax)) {
      if (forbidsTransactionControl && controlsTransaction(statement)) {
        throw new BrackishError(
          'MIGRATION_INVALID',
          `It runs "${statement.words[0]}", but it already has a transaction. Remove that statement`,
        );
      }
      try {
        result = await supervisor.run(this.#inner, statement, parameters);
      } catch (error) {
        failures.set(error, statement);
        throw error;
      }
    }
    return result;
  }
}

class SupervisedTransaction extends SupervisedExecutor implements Transaction {
  readonly #inner: Transaction;

  constructor(inner: Transaction, supervision: Supervision) {
    super(inner, supervision);
    this.#inner = inner;
  }

  get state(): Transaction['state'] {
    return this.#inner.state;
  }

  get committing(): Promise<unknown> | undefined {
    return this.#inner.committing;
  }

  guard<T>(callback: () => T | Promise<T>): Promise<T> {
    return this.#inner.guard(callback);
  }

  async load(table: Table, columns: readonly string[], rows: Iterable<Parameters>): Promise<void> {
    await this.idle();
    await this.#inner.load(table, columns, rows);
  }

  abort(cause: unknown): void {
    this.#inner.abort(cause);
  }

  async commit(): Promise<void> {
    await this.idle();
    await this.#inner.commit();
  }

  async rollback(): Promise<void> {
    await this.idle();
    await this.#inner.rollback();
  }
}
