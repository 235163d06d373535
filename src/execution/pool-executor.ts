import { asyncIteratorOf } from '../async/async-iterator.ts';
import { Mutex } from '../async/mutex.ts';
import { BrackishError, isBrackishError } from '../errors.ts';
import type { ChangeListener } from '../providers/change-dialect.ts';
import type { Intent, Connection, Parameters, Pool, PoolCounters, Result, Row } from '../providers/pool.ts';
import { writeAlone } from './autocommit.ts';
import { cancellable, untilAborted } from './cancellation.ts';
import { ChangeFeed } from './change-feed.ts';
import type { Write } from './changed-tables.ts';
import type { Executor, ReservedConnection, RunOptions, Transaction, TransactionSettings } from './executor.ts';
import { commitFailure } from './retry.ts';
import { ConnectionTransaction, type TransactionHost } from './transaction.ts';
import { translateError, type ErrorContext } from './translate-error.ts';

const FIRST_WORD = /^(?:\s|\(|--[^\n]*\n|\/\*[\s\S]*?\*\/)*(\w*)/;
const READING = ['select', 'with', 'values', 'explain'];
const ISOLATION_LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

/** The whole database. It runs statements on a pool, each on whichever connection is free. */
export class PoolExecutor implements Executor {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly keepsStatements: boolean;
  readonly changes: ChangeFeed;
  readonly #pool: Pool;
  readonly #host: TransactionHost;

  constructor(mapping: ErrorContext, pool: Pool, notify = true) {
    this.#pool = pool;
    this.changes = new ChangeFeed(mapping.provider, notify);
    this.lockTimeoutMs = pool.lockTimeoutMs;
    this.readOnly = pool.readOnly;
    this.keepsStatements = pool.keepsStatements ?? false;
    this.#host = {
      keepsStatements: this.keepsStatements,
      dialect: mapping.provider.transactions,
      changes: this.changes,
      lockTimeoutMs: pool.lockTimeoutMs,
      translate: (error) => translateError(mapping, error),
    };
  }

  readNow(sql: string, parameters: Parameters, isFirstOnly?: boolean): Row[] | undefined {
    try {
      return this.#pool.readNow?.(sql, parameters, isFirstOnly);
    } catch (cause) {
      throw this.#host.translate(cause);
    }
  }

  async run(sql: string, parameters?: Parameters, options?: RunOptions): Promise<Result> {
    const verb = sql.startsWith('select ') ? 'select' : (FIRST_WORD.exec(sql)?.[1]?.toLowerCase() ?? '');
    const writes = this.changes.writesOf(sql);
    const isRead = READING.includes(verb) && writes.length === 0;
    const signal = options?.signal;
    for (let tries = 0; ; tries++) {
      const connection = await this.#acquire(isRead ? readIntent(options) : 'write', statementNamed(verb), signal);
      const run = (): Promise<Result> => this.#runOn(connection, writes, sql, parameters, options);
      try {
        return await (signal ? cancellable(connection, [signal], run) : run());
      } catch (error) {
        if (!isRead || !options?.read || !mayTryAnother(error, tries)) throw error;
      } finally {
        connection.release();
      }
    }
  }

  async *stream(sql: string, parameters: Parameters, chunkSize: number, options?: RunOptions): AsyncIterable<Row[]> {
    const connection = await this.#acquire(readIntent(options), 'a stream', options?.signal);
    try {
      yield* this.#streamOn(connection, sql, parameters, chunkSize, options);
    } finally {
      connection.release();
    }
  }

  async begin(options: TransactionSettings = {}): Promise<Transaction> {
    const { isolationLevel, readOnly, signal } = options;
    if (isolationLevel !== undefined && !ISOLATION_LEVELS.includes(isolationLevel)) {
      throw new BrackishError('INVALID_ARGUMENT', `isolationLevel must be one of: ${ISOLATION_LEVELS.join(', ')}.`);
    }
    const actual = { ...options, readOnly: readOnly === true || this.readOnly };
    for (let tries = 0; ; tries++) {
      const connection = await this.#acquire(actual.readOnly ? 'read' : 'write', 'a transaction', signal);
      try {
        return await ConnectionTransaction.begin(this.#host, { connection, mutex: new Mutex() }, actual, (isClean) =>
          connection.release(!isClean),
        );
      } catch (error) {
        if (!mayTryAnother(error, tries)) throw error;
      }
    }
  }

  async reserve(waiter: string): Promise<ReservedConnection> {
    const connection = await this.#acquire('write', waiter);
    const mutex = new Mutex();
    let isBroken = false;
    return {
      isShared: connection.isShared ?? false,
      run: (sql, parameters) => mutex.run(() => this.#runOn(connection, this.changes.writesOf(sql), sql, parameters)),
      stream: (sql, parameters, chunkSize) => this.#streamOn(connection, sql, parameters, chunkSize),
      begin: (options = {}) =>
        ConnectionTransaction.begin(this.#host, { connection, mutex }, options, (isClean) => (isBroken ||= !isClean)),
      release: (broken = false) => {
        connection.release(broken || isBroken);
      },
    };
  }

  counters(): PoolCounters {
    return this.#pool.counters();
  }

  /** Gives the function that ends it, or nothing if the provider cannot hear other processes. */
  listen(listener: ChangeListener, channel?: string): (() => Promise<void>) | undefined {
    return this.#pool.listen?.(
      {
        ...listener,
        interrupted: (cause) => listener.interrupted(this.#host.translate(cause)),
      },
      channel,
    );
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #acquire(intent: Intent, waiter: string, signal?: AbortSignal): Promise<Connection> {
    try {
      return await untilAborted(
        signal,
        () => this.#pool.acquire(intent, waiter),
        (late) => late.release(),
      );
    } catch (cause) {
      throw this.#host.translate(cause);
    }
  }

  async #runOn(
    connection: Connection,
    writes: readonly Write[],
    sql: string,
    parameters?: Parameters,
    options?: RunOptions,
  ): Promise<Result> {
    try {
      if (writes.length === 0) return await connection.run(sql, parameters, options?.positional ? options : undefined);
      return await writeAlone(this.changes, connection, writes, sql, parameters);
    } catch (cause) {
      const error = this.#host.translate(cause);
      // A write outside a transaction is its own commit.
      throw writes.length === 0 ? error : commitFailure(error);
    }
  }

  async *#streamOn(
    connection: Connection,
    sql: string,
    parameters: Parameters,
    chunkSize: number,
    { signal, positional }: RunOptions = {},
  ): AsyncIterable<Row[]> {
    const chunks = asyncIteratorOf(connection.stream(sql, parameters, { chunkSize, inTransaction: false, positional }));
    try {
      for (;;) {
        const chunk = await cancellable(connection, signal ? [signal] : [], () => chunks.next());
        if (chunk.done) return;
        yield chunk.value;
      }
    } catch (cause) {
      throw this.#host.translate(cause);
    } finally {
      await chunks.return?.();
    }
  }
}

function statementNamed(verb: string): string {
  if (verb === 'select') return 'a select statement';
  return `${/^[aeiou]/.test(verb) ? 'an' : 'a'} ${verb} statement`;
}

function readIntent(options: RunOptions | undefined): Intent {
  return options?.read === 'lagging' ? 'lagging read' : 'read';
}

/** An idle connection may have died without showing it. The driver tests the next one before it hands it out. */
function mayTryAnother(error: unknown, tries: number): boolean {
  return tries === 0 && isBrackishError(error, 'CONNECTION_LOST');
}
