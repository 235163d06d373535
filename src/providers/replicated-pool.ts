import { isBrackishError } from '../errors.ts';
import type { ChangeListener } from './change-dialect.ts';
import type { Intent, Connection, Pool, PoolCounters } from './pool.ts';

/** How long a replica that could not be reached is passed over. */
const REST_MS = 5000;

/** A primary and its read replicas, which take turns. With none that answers, the primary reads. */
export class ReplicatedPool implements Pool {
  readonly lockTimeoutMs: number;
  readonly readOnly: boolean;
  readonly #primary: Pool;
  readonly #replicas: { pool: Pool; restsUntil: number }[];
  #turn = 0;

  constructor(primary: Pool, replicas: readonly Pool[]) {
    this.lockTimeoutMs = primary.lockTimeoutMs;
    this.readOnly = primary.readOnly;
    this.#primary = primary;
    this.#replicas = replicas.map((pool) => ({ pool, restsUntil: 0 }));
  }

  async acquire(intent: Intent, waiter: string, signal?: AbortSignal): Promise<Connection> {
    const ready = intent === 'lagging read' ? this.#replicas.filter(({ restsUntil }) => restsUntil <= Date.now()) : [];
    const first = ready.length > 0 ? this.#turn++ % ready.length : 0;
    for (const replica of [...ready.slice(first), ...ready.slice(0, first)]) {
      try {
        return await replica.pool.acquire(intent, waiter, signal);
      } catch (error) {
        // A wrong password or a full pool must be seen, not moved to the primary.
        if (!isBrackishError(error, 'CONNECTION_FAILED')) throw error;
        replica.restsUntil = Date.now() + REST_MS;
      }
    }
    return this.#primary.acquire(intent, waiter, signal);
  }

  listen(listener: ChangeListener, channel?: string): (() => Promise<void>) | undefined {
    return this.#primary.listen?.(listener, channel);
  }

  counters(): PoolCounters {
    return { ...this.#primary.counters(), replicas: this.#replicas.map(({ pool }) => pool.counters()) };
  }

  async close(): Promise<void> {
    await Promise.all([this.#primary.close(), ...this.#replicas.map(({ pool }) => pool.close())]);
  }
}
