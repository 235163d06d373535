import { BrackishError, isBrackishError } from '../errors.ts';
import type { ChangeListener } from '../providers/change-dialect.ts';
import type { Intent, Link, Parameters, Pool, PoolCounters, Result, Row } from '../providers/pool.ts';
import { asyncIteratorOf } from './async-iterator.ts';
import { cancellable, untilAborted } from './cancellation.ts';
import type { Connections, ReservedConnection, RunOptions, Transaction, TransactionSettings } from './executor.ts';
import { Line } from './line.ts';
import type { Mapping } from './mapping.ts';
import { commitFailure } from './retry.ts';
import { LinkTransaction, type TransactionHost } from './transaction.ts';
import { translateError } from './translate-error.ts';
import { ChangeFeed } from './watch/change-feed.ts';
import { writeAlone } from './watch/write-alone.ts';
import type { Write } from './watch/writes.ts';

const FIRST_WORD = /^(?:\s|\(|--[^\n]*\n|\/\*[\s\S]*?\*\/)*(\w*)/;
const READING = ['select', 'with', 'values', 'explain'];
const ISOLATION_LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

/** Runs statements on a pool, each on whichever connection is free. */
export class PooledConnections implements Connections {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly keepsStatements: boolean;
  readonly changes: ChangeFeed;
  readonly #pool: Pool;
  readonly #host: TransactionHost;

  constructor(mapping: Mapping, pool: Pool, notify = true) {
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
      const link = await this.#acquire(isRead ? readIntent(options) : 'write', statementNamed(verb), signal);
      const run = (): Promise<Result> => this.#runOn(link, writes, sql, parameters, options);
      try {
        return await (signal ? cancellable(link, [signal], run) : run());
      } catch (error) {
        if (!isRead || !options?.read || !mayTryAnother(error, tries)) throw error;
      } finally {
        link.release();
      }
    }
  }

  async *stream(sql: string, parameters: Parameters, chunkSize: number, options?: RunOptions): AsyncIterable<Row[]> {
    const link = await this.#acquire(readIntent(options), 'a stream', options?.signal);
    try {
      yield* this.#streamOn(link, sql, parameters, chunkSize, options);
    } finally {
      link.release();
    }
  }

  async begin(options: TransactionSettings = {}): Promise<Transaction> {
    const { isolationLevel, readOnly, signal } = options;
    if (isolationLevel !== undefined && !ISOLATION_LEVELS.includes(isolationLevel)) {
      throw new BrackishError('INVALID_ARGUMENT', `isolationLevel must be one of: ${ISOLATION_LEVELS.join(', ')}.`);
    }
    const actual = { ...options, readOnly: readOnly === true || this.readOnly };
    for (let tries = 0; ; tries++) {
      const link = await this.#acquire(actual.readOnly ? 'read' : 'write', 'a transaction', signal);
      try {
        return await LinkTransaction.begin(this.#host, new Line(link), actual, (isClean) => link.release(!isClean));
      } catch (error) {
        if (!mayTryAnother(error, tries)) throw error;
      }
    }
  }

  async reserve(waiter: string): Promise<ReservedConnection> {
    const link = await this.#acquire('write', waiter);
    const line = new Line(link);
    let isBroken = false;
    return {
      isShared: link.isShared ?? false,
      run: (sql, parameters) => line.inTurn(() => this.#runOn(link, this.changes.writesOf(sql), sql, parameters)),
      stream: (sql, parameters, chunkSize) => this.#streamOn(link, sql, parameters, chunkSize),
      begin: (options = {}) => LinkTransaction.begin(this.#host, line, options, (isClean) => (isBroken ||= !isClean)),
      release: (broken = false) => {
        link.release(broken || isBroken);
      },
    };
  }

  counters(): PoolCounters {
    return this.#pool.counters();
  }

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

  async #acquire(intent: Intent, waiter: string, signal?: AbortSignal): Promise<Link> {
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
    link: Link,
    writes: readonly Write[],
    sql: string,
    parameters?: Parameters,
    options?: RunOptions,
  ): Promise<Result> {
    try {
      if (writes.length === 0) return await link.run(sql, parameters, options?.positional ? options : undefined);
      return await writeAlone(this.changes, link, writes, sql, parameters);
    } catch (cause) {
      const error = this.#host.translate(cause);
      // A write outside a transaction is its own commit.
      throw writes.length === 0 ? error : commitFailure(error);
    }
  }

  async *#streamOn(
    link: Link,
    sql: string,
    parameters: Parameters,
    chunkSize: number,
    { signal, positional }: RunOptions = {},
  ): AsyncIterable<Row[]> {
    const chunks = asyncIteratorOf(link.stream(sql, parameters, { chunkSize, inTransaction: false, positional }));
    try {
      for (;;) {
        const chunk = await cancellable(link, signal ? [signal] : [], () => chunks.next());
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
