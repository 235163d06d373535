import { BrackishError, isBrackishError } from '../errors.ts';
import type { Link, Parameters, Pool, Result, Row } from '../providers/pool.ts';
import type { BeginOptions } from '../providers/transaction-dialect.ts';
import type { Connections, ReservedConnection, Transaction } from './executor.ts';
import type { Mapping } from './mapping.ts';
import { Line, LinkTransaction, type TransactionHost } from './transaction.ts';
import { translateError } from './translate-error.ts';

const FIRST_WORD = /^(?:\s|\(|--[^\n]*\n|\/\*[\s\S]*?\*\/)*(\w*)/;
const ISOLATION_LEVELS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable'];

/** Runs statements on a pool, each on whichever connection is free. */
export class PooledConnections implements Connections {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly #pool: Pool;
  readonly #host: TransactionHost;

  constructor(mapping: Mapping, pool: Pool) {
    this.#pool = pool;
    this.lockTimeoutMs = pool.lockTimeoutMs;
    this.readOnly = pool.readOnly;
    this.#host = {
      dialect: mapping.provider.transactions,
      lockTimeoutMs: pool.lockTimeoutMs,
      translate: (error) => translateError(mapping, error),
    };
  }

  async run(sql: string, parameters?: Parameters): Promise<Result> {
    const verb = FIRST_WORD.exec(sql)?.[1]?.toLowerCase() ?? '';
    if (!['select', 'with', 'values', 'explain'].includes(verb)) return this.#runOn('write', verb, sql, parameters);
    try {
      return await this.#runOn('read', verb, sql, parameters);
    } catch (error) {
      // `with` can lead to a write, which a reader refuses before it does anything.
      if (verb !== 'with' || this.readOnly || !isBrackishError(error, 'READ_ONLY')) throw error;
      return this.#runOn('write', verb, sql, parameters);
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

  async begin(options: BeginOptions = {}): Promise<Transaction> {
    const { isolationLevel, readOnly } = options;
    if (isolationLevel !== undefined && !ISOLATION_LEVELS.includes(isolationLevel)) {
      throw new BrackishError('INVALID_ARGUMENT', `isolationLevel must be one of: ${ISOLATION_LEVELS.join(', ')}.`);
    }
    const actual = { isolationLevel, readOnly: readOnly === true || this.readOnly };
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

  async #runOn(intent: 'read' | 'write', verb: string, sql: string, parameters?: Parameters): Promise<Result> {
    const link = await this.#acquire(intent, `${/^[aeiou]/.test(verb) ? 'an' : 'a'} ${verb} statement`);
    let isBroken = false;
    try {
      return await link.run(sql, parameters);
    } catch (cause) {
      const error = this.#host.translate(cause);
      isBroken = isBrackishError(error, 'CONNECTION_LOST');
      throw error;
    } finally {
      link.release(isBroken);
    }
  }
}
