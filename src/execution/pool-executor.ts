import { BackOff } from '../async/back-off.ts';
import { BrackishError, isBrackishError } from '../errors.ts';
import type { ChangeListener } from '../providers/change-dialect.ts';
import { databaseClosed } from '../providers/pool-errors.ts';
import type { Backups, Connection, Intent, Parameters, Pool, PoolCounters, Result, Row } from '../providers/pool.ts';
import { command, factsOf, type Facts } from '../sql/facts.ts';
import { cancellable, untilAborted } from './cancellation.ts';
import { ChangeFeed } from './change-feed.ts';
import type { Executor, ReservedConnection, RunOptions, Transaction, TransactionSettings } from './executor.ts';
import { HeldConnection } from './held-connection.ts';
import { commitFailure } from './retry.ts';
import { streamOn } from './stream.ts';
import { beginTransaction, type Ending, type TransactionHost } from './transaction-bounds.ts';
import { controlOutside } from './transaction-errors.ts';
import { ConnectionTransaction } from './transaction.ts';
import { translateError, type ErrorContext } from './translate-error.ts';

const MOST_RESENDS = 10;
const ISOLATION_LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

/** The whole database. It runs statements on a pool, each on whichever connection is free. */
export class PoolExecutor implements Executor {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly keepsStatements: boolean;
  readonly changes: ChangeFeed;
  readonly #pool: Pool;
  readonly #host: TransactionHost;
  readonly #closing = new AbortController();

  constructor(mapping: ErrorContext, pool: Pool, notify = true) {
    this.#pool = pool;
    this.changes = new ChangeFeed(mapping.provider, notify, (announcement) => void this.#resend(announcement));
    this.lockTimeoutMs = pool.lockTimeoutMs;
    this.readOnly = pool.readOnly;
    this.keepsStatements = pool.keepsStatements ?? false;
    this.#host = {
      keepsStatements: this.keepsStatements,
      dialect: mapping.provider.transactions,
      changes: this.changes,
      lockTimeoutMs: pool.lockTimeoutMs,
      open: new Set(),
      factsOf: (sql) => factsOf(sql, mapping.provider.syntax),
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

  async run(sql: string, parameters?: Parameters, options: RunOptions = {}): Promise<Result> {
    const { signal, facts = this.#host.factsOf(sql) } = options;
    if (facts.control === 'partial') throw controlOutside();
    const isRead = facts.kind === 'read';
    for (let tries = 0; ; tries++) {
      const connection = await this.#acquire(
        isRead ? readIntent(options) : 'write',
        statementNamed(facts.verb),
        signal,
      );
      try {
        return await cancellable(connection, signal, () => this.#runOn(connection, facts, sql, parameters, options));
      } catch (error) {
        if (!isRead || !options.read || !mayTryAnother(error, tries)) throw error;
      } finally {
        connection.release();
      }
    }
  }

  async *stream(sql: string, parameters: Parameters, chunkSize: number, options?: RunOptions): AsyncIterable<Row[]> {
    const connection = await this.#acquire(readIntent(options), 'a stream', options?.signal);
    const how = { ...options, chunkSize, translate: this.#host.translate, onEnd: () => connection.release() };
    yield* streamOn(connection, sql, parameters, how);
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
        return await this.#beginOn(new HeldConnection(connection), actual, (isClean) => connection.release(!isClean));
      } catch (error) {
        if (!mayTryAnother(error, tries)) throw error;
      }
    }
  }

  async reserve(waiter: string): Promise<ReservedConnection> {
    const connection = await this.#acquire('write', waiter);
    const held = new HeldConnection(connection);
    let isBroken = false;
    return {
      isShared: connection.isShared ?? false,
      run: (sql, parameters) => held.inTurn(() => this.#runOn(connection, this.#host.factsOf(sql), sql, parameters)),
      stream: (sql, parameters, chunkSize) =>
        streamOn(connection, sql, parameters, { chunkSize, translate: this.#host.translate }),
      begin: (options = {}) => this.#beginOn(held, options, (isClean) => (isBroken ||= !isClean)),
      release: (broken = false) => {
        connection.release(broken || isBroken);
      },
    };
  }

  /** Runs `work` on the backups, with its errors coded. Gives nothing for a database that is no file. */
  withBackups<T>(work: (backups: Backups) => Promise<T>): Promise<T> | undefined {
    const { backups } = this.#pool;
    return backups && work(backups).catch((cause: unknown) => Promise.reject(this.#host.translate(cause)));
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
    const closed = this.#pool.close();
    this.#closing.abort();
    for (const transaction of this.#host.open) transaction.interrupt(databaseClosed());
    return closed;
  }

  async #acquire(intent: Intent, waiter: string, signal?: AbortSignal): Promise<Connection> {
    try {
      return await untilAborted(
        signal,
        () => this.#pool.acquire(intent, waiter, signal),
        (late) => late.release(),
      );
    } catch (cause) {
      throw this.#host.translate(cause);
    }
  }

  async #beginOn(held: HeldConnection, settings: TransactionSettings, done: Ending['done']): Promise<Transaction> {
    const ending = await beginTransaction(this.#host, held, settings, done);
    const transaction = new ConnectionTransaction(this.#host, held, ending, settings);
    if (this.#closing.signal.aborted) transaction.interrupt(databaseClosed());
    return transaction;
  }

  async #runOn(
    connection: Connection,
    facts: Facts,
    sql: string,
    parameters?: Parameters,
    options?: RunOptions,
  ): Promise<Result> {
    const { writes } = facts;
    try {
      if (writes.length === 0 && options?.facts) return await connection.run(sql, parameters, options);
      const announcement = this.changes.announcement(writes);
      const result = await connection.run(sql, parameters, { ...options, facts, announcement });
      if (result.affected > 0 || !facts.isCounted) this.changes.committed(writes, result.isUnannounced);
      return result;
    } catch (cause) {
      const error = this.#host.translate(cause);
      // A write outside a transaction is its own commit, and a text with commits of its own may have got past some.
      const told = writes.length === 0 ? error : commitFailure(error);
      if (told !== error || (facts.parts && (facts.control || facts.standsAlone))) this.changes.committed(writes, true);
      throw told;
    }
  }

  /** Nobody waits for this, since the commit that it tells of has its outcome already. */
  async #resend(announcement: string): Promise<void> {
    const [{ signal }, backOff] = [this.#closing, new BackOff({ firstMs: 100, longestMs: 5000, jitter: 0.5 })];
    for (let tries = 0; tries < MOST_RESENDS && !signal.aborted; tries++) {
      try {
        return void (await this.run(announcement, [], { facts: command('notify') }));
      } catch {
        await backOff.pause(signal);
      }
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
