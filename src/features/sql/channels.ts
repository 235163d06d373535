import { BrackishError } from '../../errors.ts';
import { parameterOf, routinesOf } from '../../execution/parameters.ts';
import type { PoolExecutor } from '../../execution/pool-executor.ts';
import { databaseClosed } from '../../providers/pool-errors.ts';
import type { Provider } from '../../providers/provider.ts';
import { fitsInBytes } from '../../values/text.ts';
import type { SqlContext } from './context.ts';

export interface ListenOptions {
  /** Listening has begun again after a lost connection. What was sent meanwhile is gone. */
  onReconnect?: (() => unknown) | undefined;
  /** Gets each lost connection, and what a callback throws. By default they go to `console.error`. */
  onError?: ((error: unknown) => void) | undefined;
}

type Stop = () => Promise<void>;

export async function notify(context: SqlContext, channel: string, payload: string): Promise<void> {
  const { provider } = context.driver.mapping;
  const sql = routinesOf(provider, 'em.notify').notify;
  checkChannel(provider, channel);
  if (typeof payload !== 'string')
    throw new BrackishError('INVALID_ARGUMENT', 'A payload is text. Use JSON.stringify for more.');
  await context.executor().run(sql, [channel, parameterOf(provider, payload)], { signal: context.signal });
}

/** The channels that one database listens to. */
export class Channels {
  readonly #provider: Provider;
  readonly #pool: PoolExecutor;
  readonly #stops = new Set<Stop>();

  constructor(provider: Provider, pool: PoolExecutor) {
    this.#provider = provider;
    this.#pool = pool;
  }

  listen(
    channel: string,
    onMessage: (payload: string) => unknown,
    { onReconnect, onError = logError }: ListenOptions,
  ): Promise<Stop> {
    routinesOf(this.#provider, 'db.listen');
    checkChannel(this.#provider, channel);
    if (typeof onMessage !== 'function')
      throw new BrackishError('INVALID_ARGUMENT', 'Call db.listen(channel, (payload) => { … }).');
    const safely = (work: () => unknown): void => void (async () => work())().catch(onError).catch(logError);
    return new Promise((resolve, reject) => {
      let hasStarted = false;
      const stop: Stop = async () => {
        reject(databaseClosed());
        if (this.#stops.delete(stop)) await end?.();
      };
      const end = this.#pool.listen(
        {
          started() {
            if (hasStarted) safely(() => onReconnect?.());
            hasStarted = true;
            resolve(stop);
          },
          heard: (payload) => safely(() => this.#stops.has(stop) && onMessage(payload)),
          interrupted(error) {
            if (hasStarted) return safely(() => Promise.reject(error));
            reject(error);
            void stop();
          },
        },
        channel,
      );
      this.#stops.add(stop);
    });
  }

  async close(): Promise<void> {
    await Promise.all(Array.from(this.#stops, (stop) => stop()));
  }
}

function checkChannel({ naming }: Provider, channel: unknown): void {
  if (typeof channel === 'string' && /^[^\0]+$/.test(channel) && fitsInBytes(channel, naming.maxNameBytes)) return;
  throw new BrackishError('INVALID_ARGUMENT', `A channel’s name has 1 to ${naming.maxNameBytes} bytes.`);
}

function logError(error: unknown): void {
  console.error('Listening to a channel failed:', error);
}
