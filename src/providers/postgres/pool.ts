import { WaitQueue } from '../../async/wait-queue.ts';
import type { ChangeListener } from '../change-dialect.ts';
import { databaseClosed } from '../pool-errors.ts';
import type { Intent, Connection, Pool, PoolCounters } from '../pool.ts';
import { CHANGES_CHANNEL } from './changes.ts';
import { PostgresConnection } from './connection.ts';
import type { PostgresDriver } from './driver.ts';
import { Listener } from './listener.ts';

export interface PostgresPoolOptions {
  readonly lockTimeoutMs: number;
  /** The most connections that are open at once. */
  readonly size: number;
  /** How long to wait for one of them; may be `Infinity`. */
  readonly waitTimeoutMs: number;
  /** Makes a driver for a listener, whose connection does not count towards `size`. */
  readonly listenerDriver: () => PostgresDriver;
}

/** Callers queue here and not in the driver, which cannot tell a full pool from a slow server. */
export class PostgresPool implements Pool {
  readonly lockTimeoutMs: number;
  readonly readOnly = false;
  readonly #driver: PostgresDriver;
  readonly #options: PostgresPoolOptions;
  readonly #queue: WaitQueue;
  readonly #connections = new Set<PostgresConnection>();
  #closing: Promise<void> | undefined;

  constructor(driver: PostgresDriver, options: PostgresPoolOptions) {
    this.lockTimeoutMs = options.lockTimeoutMs;
    this.#driver = driver;
    this.#options = options;
    this.#queue = new WaitQueue(options.size, options.waitTimeoutMs);
  }

  async acquire(_intent: Intent, waiter: string, signal?: AbortSignal): Promise<Connection> {
    const free = await this.#queue.take(() => this.#timeoutMessage(waiter), signal);
    try {
      const client = await this.#driver.connect();
      if (this.#closing) {
        client.release(true);
        throw databaseClosed();
      }
      const connection = new PostgresConnection(client, () => {
        this.#connections.delete(connection);
        free();
      });
      this.#connections.add(connection);
      return connection;
    } catch (error) {
      free();
      throw this.#closing ? databaseClosed() : error;
    }
  }

  listen(listener: ChangeListener, channel = CHANGES_CHANNEL): () => Promise<void> {
    const listening = new Listener(this.#options.listenerDriver(), channel, listener);
    return () => listening.stop();
  }

  counters(): PoolCounters {
    return {
      max: this.#options.size,
      inUse: this.#connections.size,
      idle: this.#driver.idleCount,
      waiting: this.#queue.waiting,
    };
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#queue.close(databaseClosed);
    await Promise.all([...this.#connections].map((connection) => connection.revoke()));
    await this.#driver.end();
  }

  #timeoutMessage(waiter: string): string {
    const { size, waitTimeoutMs } = this.#options;
    return (
      `The wait of ${waiter} ended after ${waitTimeoutMs} ms: every connection of the pool (${size}) is in use. ` +
      'Keep transactions and streams short, or raise max_pool_size or pool_timeout in the connection string.'
    );
  }
}
