import type { ChangeListener } from '../change-dialect.ts';
import { databaseClosed } from '../pool-errors.ts';
import type { Intent, Link, Pool, PoolCounters } from '../pool.ts';
import { WaitQueue } from '../wait-queue.ts';
import { CHANGES_CHANNEL } from './changes.ts';
import type { PostgresDriver } from './driver.ts';
import { PostgresLink } from './link.ts';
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
  readonly #links = new Set<PostgresLink>();
  #closing: Promise<void> | undefined;

  constructor(driver: PostgresDriver, options: PostgresPoolOptions) {
    this.lockTimeoutMs = options.lockTimeoutMs;
    this.#driver = driver;
    this.#options = options;
    this.#queue = new WaitQueue(options.size, options.waitTimeoutMs);
  }

  async acquire(_intent: Intent, waiter: string): Promise<Link> {
    const free = await this.#queue.take(() => this.#timeoutMessage(waiter));
    try {
      const client = await this.#driver.connect();
      if (this.#closing) {
        client.release(true);
        throw databaseClosed();
      }
      const link = new PostgresLink(client, () => {
        this.#links.delete(link);
        free();
      });
      this.#links.add(link);
      return link;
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
      inUse: this.#links.size,
      idle: this.#driver.idleCount,
      waiting: this.#queue.waiting,
    };
  }

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    this.#queue.close(databaseClosed);
    await Promise.all([...this.#links].map((link) => link.revoke()));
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
