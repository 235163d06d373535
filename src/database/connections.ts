import { BrackishError, isBrackishError } from '../errors.ts';
import type { ChangeListener } from '../providers/change-dialect.ts';
import type { Hints, Link, Parameters, Pool, Result, Row } from '../providers/pool.ts';
import type { Connections, ReservedConnection, Transaction, TransactionSettings } from './executor.ts';
import type { Mapping } from './mapping.ts';
import { Line, LinkTransaction, type TransactionHost } from './transaction.ts';
import { translateError } from './translate-error.ts';
import { ChangeFeed } from './watch/change-feed.ts';
import { writeAlone } from './watch/write-alone.ts';

const FIRST_WORD = /^(?:\s|\(|--[^\n]*\n|\/\*[\s\S]*?\*\/)*(\w*)/;
const READING = ['select', 'with', 'values', 'explain'];
const ISOLATION_LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

/** Runs statements on a pool, each on whichever connection is free. */
export class PooledConnections implements Connections {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly changes: ChangeFeed;
  readonly #pool: Pool;
  readonly #host: TransactionHost;

  constructor(mapping: Mapping, pool: Pool, notify = true) {
    this.#pool = pool;
    this.changes = new ChangeFeed(mapping.provider, notify);
    this.lockTimeoutMs = pool.lockTimeoutMs;
    this.readOnly = pool.readOnly;
    this.#host = {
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

  async run(sql: string, parameters?: Parameters, hints?: Hints): Promise<Result> {
    const verb = sql.startsWith('select ') ? 'select' : (FIRST_WORD.exec(sql)?.[1]?.toLowerCase() ?? '');
    const writes = this.changes.writesOf(sql);
    const intent = READING.includes(verb) && writes.length === 0 ? 'read' : 'write';
    const link = await this.#acquire(intent, `${/^[aeiou]/.test(verb) ? 'an' : 'a'} ${verb} statement`);
    let isBroken = false;
    try {
      return await (writes.length === 0
        ? link.run(sql, parameters, hints)
        : writeAlone(this.changes, link, writes, sql, parameters));
    } catch (cause) {
      const error = this.#host.translate(cause);
      isBroken = isBrackishError(error, 'CONNECTION_LOST');
      throw error;
    } finally {
      link.release(isBroken);
    }
  }

  async *stream(sql: string, parameters: Parameters, chunkSize: number): AsyncIterable<Row[]> {
    const link = await this.#acquire('read', 'a stream');
    let isBroken = false;
    try {
      yield* link.stream(sql, parameters, { chunkSize, inTransaction: false });
    } catch (cause) {
      const error = this.#host.translate(cause);
      isBroken = isBrackishError(error, 'CONNECTION_LOST');
      throw error;
    } finally {
      link.release(isBroken);
    }
  }

  async begin(options: TransactionSettings = {}): Promise<Transaction> {
    const { isolationLevel, readOnly, observe } = options;
    if (isolationLevel !== undefined && !ISOLATION_LEVELS.includes(isolationLevel)) {
      throw new BrackishError('INVALID_ARGUMENT', `isolationLevel must be one of: ${ISOLATION_LEVELS.join(', ')}.`);
    }
    const actual = { isolationLevel, observe, readOnly: readOnly === true || this.readOnly };
    const link = await this.#acquire(actual.readOnly ? 'read' : 'write', 'a transaction');
    return LinkTransaction.begin(this.#host, new Line(link), actual, (isClean) => {
      link.release(!isClean);
    });
  }

  async reserve(waiter: string): Promise<ReservedConnection> {
    const link = await this.#acquire('write', waiter);
    const [line, host] = [new Line(link), this.#host];
    let isBroken = false;
    const translated = (cause: unknown): Error => {
      const error = host.translate(cause);
      isBroken ||= isBrackishError(error, 'CONNECTION_LOST');
      return error;
    };
    return {
      run: (sql, parameters) =>
        line.inTurn(() => link.run(sql, parameters)).catch((cause: unknown) => Promise.reject(translated(cause))),
      async *stream(sql, parameters, chunkSize) {
        try {
          yield* link.stream(sql, parameters, { chunkSize, inTransaction: false });
        } catch (cause) {
          throw translated(cause);
        }
      },
      begin: (options = {}) => LinkTransaction.begin(host, line, options, (isClean) => (isBroken ||= !isClean)),
      release: (broken = false) => {
        link.release(broken || isBroken);
      },
    };
  }

  listen(listener: ChangeListener): (() => Promise<void>) | undefined {
    return this.#pool.listen?.({
      ...listener,
      interrupted: (cause) => listener.interrupted(this.#host.translate(cause)),
    });
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  async #acquire(intent: 'read' | 'write', waiter: string): Promise<Link> {
    try {
      return await this.#pool.acquire(intent, waiter);
    } catch (cause) {
      throw this.#host.translate(cause);
    }
  }
}
