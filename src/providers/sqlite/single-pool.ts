import { WaitQueue } from '../../async/wait-queue.ts';
import { databaseClosed } from '../pool-errors.ts';
import type { Intent, Connection, Pool, PoolCounters } from '../pool.ts';
import { SqliteConnection } from './connection.ts';
import type { SqliteClient } from './driver.ts';
import { connected, setUp, type SqlitePoolOptions } from './pool.ts';

/** A connection that can be made fit for the next caller without closing it, which would end a database in memory. */
export interface ResettableClient extends SqliteClient {
  /** Waits for running statements, ends unfinished iterations and rolls back. */
  reset(): Promise<void>;
}

export interface SinglePoolOptions extends SqlitePoolOptions {
  /** Shared by the pools of one file, where the file system has no locks of its own. */
  readonly fileLock?: WaitQueue | undefined;
}

/** For a database that cannot have a second connection: one in memory, or in a browser. */
export function openSinglePool(connect: () => Promise<ResettableClient>, options: SinglePoolOptions): Promise<Pool> {
  return connected(new SinglePool(connect, options));
}

/** Readers and writers take turns on one connection, so that none sees another's open transaction. */
class SinglePool implements Pool {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly #connect: () => Promise<ResettableClient>;
  readonly #options: SinglePoolOptions;
  readonly #queue: WaitQueue;
  #client: ResettableClient | undefined;
  #connection: SqliteConnection | undefined;
  #holder = '';
  #queryOnly: boolean | undefined;
  #needsReset = false;
  /** The work between two holders, which `close` waits for. */
  #pending: Promise<unknown> = Promise.resolve();
  #closed = false;
  #closing: Promise<void> | undefined;

  constructor(connect: () => Promise<ResettableClient>, options: SinglePoolOptions) {
    this.lockTimeoutMs = options.lockTimeoutMs;
    this.readOnly = options.readOnly;
    this.#connect = connect;
    this.#options = options;
    this.#queue = new WaitQueue(1, options.lockTimeoutMs);
  }

  async acquire(intent: Intent, waiter: string, signal?: AbortSignal): Promise<Connection> {
    const free = await this.#takeTurn(waiter, signal);
    try {
      const client = await this.#track(this.#prepare(intent !== 'write' || this.readOnly));
      if (this.#closed) throw databaseClosed();
      return (this.#connection = new SqliteConnection(client, (broken) => {
        this.#connection = undefined;
        this.#needsReset = broken;
        // At once, since another pool may have the next turn at the file.
        if (broken) this.#track(this.#reset(client)).then(free, free);
        else free();
      }));
    } catch (error) {
      free();
      throw this.#closed ? databaseClosed() : error;
    }
  }

  counters(): PoolCounters {
    const inUse = this.#connection ? 1 : 0;
    return { max: 1, inUse, idle: this.#closed ? 0 : 1 - inUse, waiting: this.#queue.waiting };
  }

  close(): Promise<void> {
    this.#closed = true;
    return (this.#closing ??= this.#close());
  }

  async #takeTurn(waiter: string, signal: AbortSignal | undefined): Promise<() => void> {
    const timeout = (holder: string): string =>
      `The wait of ${waiter} ended after ${this.lockTimeoutMs} ms: this SQLite database has one connection, and ` +
      `${holder} is still using it. Inside a transaction, read and write through its own entity manager, and nest ` +
      'with em.transactional(); finish a stream before other work; otherwise raise lockTimeoutMs.';
    const free = await this.#queue.take(() => timeout(this.#holder), signal);
    this.#holder = waiter;
    try {
      const unlock = await this.#options.fileLock?.take(() => timeout('another open() of the same file'), signal);
      return () => {
        unlock?.();
        free();
      };
    } catch (error) {
      free();
      throw error;
    }
  }

  async #prepare(queryOnly: boolean): Promise<ResettableClient> {
    if (this.#closed) throw databaseClosed();
    const client = (this.#client ??= await setUp(await this.#connect(), this.#options));
    if (this.#needsReset) await this.#reset(client);
    if (this.#queryOnly !== queryOnly) await client.run(`pragma query_only = ${queryOnly ? 'on' : 'off'}`, []);
    this.#queryOnly = queryOnly;
    return client;
  }

  /** A migration or a read-only savepoint that was cut short may have left its pragmas behind. */
  async #reset(client: ResettableClient): Promise<void> {
    this.#queryOnly = undefined;
    await client.reset();
    for (const pragma of ['foreign_keys = on', 'legacy_alter_table = off', 'ignore_check_constraints = off']) {
      await client.run(`pragma ${pragma}`, []);
    }
    this.#needsReset = false;
  }

  async #close(): Promise<void> {
    this.#queue.close(databaseClosed);
    this.#connection?.revoke();
    await this.#pending;
    await this.#client?.close().catch(() => undefined);
  }

  #track<T>(work: Promise<T>): Promise<T> {
    this.#pending = work.catch(() => undefined);
    return work;
  }
}
