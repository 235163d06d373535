import { BackOff } from '../../async/back-off.ts';
import { BrackishError } from '../../errors.ts';
import type { ChangeListener } from '../change-dialect.ts';
import type { PostgresClient, PostgresDriver } from './driver.ts';
import { quote } from './sql-text.ts';

/** A connection that died with no goodbye, as on a laptop that slept, shows only when it is used. */
const HEARTBEAT_MS = 10_000;

/** Listens to one channel on a connection of its own, and keeps connecting again until it is stopped. */
export class Listener {
  readonly #driver: PostgresDriver;
  readonly #done: Promise<void>;
  #isStopped = false;
  #interrupt: ((cause?: unknown) => void) | undefined;

  constructor(driver: PostgresDriver, channel: string, listener: ChangeListener) {
    this.#driver = driver;
    this.#done = this.#keepListening(channel, listener);
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#interrupt?.();
    await Promise.all([this.#driver.end(), this.#done]);
  }

  async #keepListening(channel: string, listener: ChangeListener): Promise<void> {
    const backOff = new BackOff({ firstMs: 100, longestMs: 5000, jitter: 0.5 });
    while (!this.#isStopped) {
      let client: PostgresClient | undefined;
      try {
        client = await this.#driver.connect();
        if (client.localSettings !== undefined) {
          throw new BrackishError(
            'CONFIG_INVALID',
            'Nothing can be heard through a pooler. Give open() a directConnection that reaches the server itself.',
          );
        }
        client.on('notification', ({ payload = '' }) => listener.heard(payload));
        client.on('error', (error) => this.#interrupt?.(error));
        await this.#wait(HEARTBEAT_MS, client.query(`listen ${quote(channel)}`));
        backOff.reset();
        listener.started();
        for (;;) {
          await this.#wait(HEARTBEAT_MS);
          await this.#wait(HEARTBEAT_MS, client.query('select 1'));
        }
      } catch (cause) {
        client?.release(true);
        if (this.#isStopped) return;
        listener.interrupted(cause as Error);
      }
      await this.#wait(backOff.nextMs()).catch(() => undefined);
    }
  }

  /** Waits for the answer, for at most `ms`; with none, for that long. A stop or a lost connection fails it. */
  #wait(ms: number, answer?: Promise<unknown>): Promise<unknown> {
    let timer: ReturnType<typeof setTimeout>;
    return new Promise((resolve, reject) => {
      this.#interrupt = reject;
      timer = setTimeout(answer ? () => reject(new Error('Connection terminated: no answer')) : resolve, ms);
      answer?.then(resolve, reject);
      if (this.#isStopped) this.#interrupt();
    }).finally(() => clearTimeout(timer));
  }
}
