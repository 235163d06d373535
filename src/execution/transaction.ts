import { asyncIteratorOf } from '../async/async-iterator.ts';
import type { Mutex } from '../async/mutex.ts';
import { WaitQueue } from '../async/wait-queue.ts';
import { BrackishError, isBrackishError, messageOf } from '../errors.ts';
import type { Table } from '../model/schema.ts';
import type { Connection, Parameters, Result, Row } from '../providers/pool.ts';
import type { TransactionDialect } from '../providers/transaction-dialect.ts';
import { cancellable } from './cancellation.ts';
import type { ChangeFeed } from './change-feed.ts';
import { isPlainWrite, NameSet, type Write } from './changed-tables.ts';
import type { RunOptions, Transaction, TransactionSettings } from './executor.ts';
import { commitFailure } from './retry.ts';

const PATIENCE_MS = 1000;

/** What a transaction needs of the database around it. */
export interface TransactionHost {
  dialect: TransactionDialect;
  changes: ChangeFeed;
  lockTimeoutMs: number;
  keepsStatements: boolean;
  translate(error: unknown): Error;
}

/** A connection whose statements take turns. */
export interface HeldConnection {
  connection: Connection;
  mutex: Mutex;
}

interface Ending {
  commit: string | undefined;
  rollback: string | undefined;
  /** Called once, when the transaction has ended. `isClean` is false if the connection may still be inside it. */
  done: (isClean: boolean) => void;
}

/**
 * A transaction or a savepoint, with Postgres's rules on every provider: after a failed statement nothing runs and
 * nothing is stored, until it is rolled back.
 */
export class ConnectionTransaction implements Transaction {
  isCommitted = false;
  readonly #host: TransactionHost;
  readonly #held: HeldConnection;
  readonly #ending: Ending;
  readonly #parent: ConnectionTransaction | undefined;
  readonly #depth: number;
  readonly #readOnly: boolean;
  /** Savepoints on one connection cannot overlap, and a statement run during one would be undone with it. */
  readonly #turn: WaitQueue;
  readonly #writes = new NameSet<Write>();
  readonly #observe: TransactionSettings['observe'];
  /** Its own and those of the transactions around it. */
  readonly #signals: readonly AbortSignal[];
  #savepoints = 0;
  #hasEnded = false;
  #failure: { cause: unknown } | undefined;

  static async begin(
    host: TransactionHost,
    held: HeldConnection,
    options: TransactionSettings,
    done: Ending['done'],
  ): Promise<ConnectionTransaction> {
    try {
      const isStarted = await held.mutex.run(() =>
        cancellable(held.connection, options.signal ? [options.signal] : [], () =>
          host.dialect.begin(held.connection, options),
        ),
      );
      const ending = { commit: isStarted ? 'commit' : undefined, rollback: isStarted ? 'rollback' : undefined, done };
      return new ConnectionTransaction(host, held, ending, options);
    } catch (cause) {
      const error = host.translate(cause);
      done(isBrackishError(error, 'LOCK_TIMEOUT') || isBrackishError(error, 'READ_ONLY'));
      throw error;
    }
  }

  private constructor(
    host: TransactionHost,
    held: HeldConnection,
    ending: Ending,
    settings: TransactionSettings,
    parent?: ConnectionTransaction,
  ) {
    this.#host = host;
    this.#held = held;
    this.#ending = ending;
    this.#readOnly = settings.readOnly ?? false;
    this.#observe = settings.observe;
    this.#signals = [...(parent ? parent.#signals : []), ...(settings.signal ? [settings.signal] : [])];
    this.#parent = parent;
    this.#depth = parent ? parent.#depth + 1 : 0;
    this.#turn = new WaitQueue(1, host.lockTimeoutMs);
  }

  get keepsStatements(): boolean {
    return this.#host.keepsStatements;
  }

  get isOpen(): boolean {
    return !this.#hasEnded && (this.#parent?.isOpen ?? true);
  }

  run(sql: string, parameters?: Parameters, options?: RunOptions): Promise<Result> {
    return this.#afterSavepoints(() =>
      this.#attempt(async () => {
        const result = await this.#held.connection.run(sql, parameters, options?.positional ? options : undefined);
        if (result.affected > 0 || !isPlainWrite(sql)) this.#writes.add(this.#host.changes.writesOf(sql));
        this.#observe?.(sql, result.rows);
        return result;
      }, options?.signal),
    );
  }

  async load(table: Table, columns: readonly string[], rows: Iterable<Parameters>): Promise<void> {
    await this.#afterSavepoints(() =>
      this.#attempt(async () => {
        await this.#held.connection.load(table, columns, rows);
        this.#writes.add([
          { verb: 'insert', namespace: table.namespace?.toLowerCase(), name: table.name.toLowerCase() },
        ]);
      }),
    );
  }

  async *stream(sql: string, parameters: Parameters, chunkSize: number, options?: RunOptions): AsyncIterable<Row[]> {
    const chunks = asyncIteratorOf(
      this.#held.connection.stream(sql, parameters, {
        chunkSize,
        inTransaction: true,
        positional: options?.positional,
      }),
    );
    try {
      for (;;) {
        const chunk = await this.#afterSavepoints(() => this.#attempt(() => chunks.next(), options?.signal));
        this.#observe?.(sql, chunk.done ? [] : chunk.value);
        if (chunk.done) return;
        yield chunk.value;
      }
    } finally {
      // Once the transaction has ended, so has its cursor, and the connection may be someone else's.
      await this.#held.mutex
        .run(async () => (this.isOpen && !this.#failure ? chunks.return?.() : undefined))
        .catch(() => undefined);
    }
  }

  async begin(options: TransactionSettings = {}): Promise<Transaction> {
    const free = await this.#takeTurn('A nested transaction');
    const { forbidWrites, allowWrites } = this.#host.dialect;
    const name = `brackish_${this.#depth + 1}`;
    const isNarrowed = (options.readOnly ?? false) && !this.#readOnly;
    const release = `release savepoint ${name}${isNarrowed && allowWrites ? `; ${allowWrites}` : ''}`;
    try {
      await this.#attempt(() => this.#held.connection.run(`savepoint ${name}${isNarrowed ? `; ${forbidWrites}` : ''}`));
    } catch (error) {
      free();
      throw error;
    }
    const done = (isClean: boolean): void => {
      if (!isClean) this.abort(new Error('a nested transaction could not be rolled back'));
      free();
    };
    const ending = { commit: release, rollback: `rollback to savepoint ${name}; ${release}`, done };
    return new ConnectionTransaction(
      this.#host,
      this.#held,
      ending,
      { readOnly: this.#readOnly || isNarrowed, observe: this.#observe, signal: options.signal },
      this,
    );
  }

  preparing<T>(write: () => T): T {
    this.#assertUsable();
    try {
      return write();
    } catch (error) {
      if (isBrackishError(error)) this.abort(error);
      throw error;
    }
  }

  async commit(): Promise<void> {
    const { commit } = this.#ending;
    const { changes } = this.#host;
    let writes: Write[] = [];
    try {
      await this.#afterSavepoints(() =>
        this.#attempt(async () => {
          if (this.#parent) this.#parent.#writes.add(this.#writes.list());
          else writes = this.#writes.list();
          const announcement = changes.announcement(writes);
          try {
            if (commit) await this.#held.connection.run(announcement ? `${announcement}; ${commit}` : commit);
          } catch (cause) {
            throw this.#parent || this.#readOnly ? cause : commitFailure(this.#host.translate(cause));
          }
          this.#hasEnded = this.isCommitted = true;
        }),
      );
    } catch (error) {
      await this.rollback();
      // The commit may have got through.
      if (isBrackishError(error, 'COMMIT_UNKNOWN')) changes.committed(writes);
      throw error;
    }
    this.#ending.done(true);
    changes.committed(writes);
  }

  async rollback(): Promise<void> {
    const { rollback, done } = this.#ending;
    await this.#held.mutex.run(async () => {
      if (this.#hasEnded) return;
      const isNeeded = this.isOpen && rollback !== undefined;
      this.#hasEnded = true;
      this.#turn.close(closed);
      // If this fails the connection is closed, which rolls back too.
      done(!isNeeded || (await this.#tryToRun(rollback)));
    });
  }

  abort(cause: unknown): void {
    this.#failure ??= { cause };
  }

  async #tryToRun(sql: string): Promise<boolean> {
    const { connection } = this.#held;
    // A caller who has given up must not be kept by a server that has gone silent.
    const timer = this.#signals.some(({ aborted }) => aborted)
      ? setTimeout(() => connection.cancel(), PATIENCE_MS)
      : undefined;
    try {
      await connection.run(sql);
      return true;
    } catch {
      return false;
    } finally {
      clearTimeout(timer);
    }
  }

  #assertUsable(): void {
    if (!this.isOpen) throw closed();
    if (!this.#failure) return;
    const { cause } = this.#failure;
    throw new BrackishError(
      'TRANSACTION_ABORTED',
      'A statement failed earlier in this transaction, so nothing of it is stored. To go on after a failure, run ' +
        `that step in a nested transaction. The failure: ${messageOf(cause)}`,
      { cause },
    );
  }

  #attempt<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const signals = signal ? [...this.#signals, signal] : this.#signals;
    return this.#held.mutex.run(async () => {
      this.#assertUsable();
      try {
        return await (signals.length > 0 ? cancellable(this.#held.connection, signals, work) : work());
      } catch (cause) {
        const error = this.#host.translate(cause);
        this.abort(error);
        throw error;
      }
    });
  }

  async #afterSavepoints<T>(start: () => Promise<T>): Promise<T> {
    if (this.#savepoints === 0) return start();
    const free = await this.#takeTurn('A statement');
    const result = start();
    free();
    return result;
  }

  async #takeTurn(waiter: string): Promise<() => void> {
    this.#savepoints++;
    try {
      const free = await this.#turn.take(
        () =>
          `${waiter} waited ${this.#host.lockTimeoutMs} ms for a nested transaction to end. Inside a nested ` +
          'transaction, use the entity manager that its callback is given.',
      );
      return () => {
        this.#savepoints--;
        free();
      };
    } catch (error) {
      this.#savepoints--;
      throw error;
    }
  }
}

function closed(): BrackishError {
  return new BrackishError(
    'TRANSACTION_CLOSED',
    'This entity manager’s transaction has ended. Await all work inside the callback, and use db.em() after it.',
  );
}
