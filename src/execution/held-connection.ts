import { Mutex } from '../async/mutex.ts';
import type { Connection } from '../providers/pool.ts';
import { cancelled } from './cancellation.ts';

/** How long a clean-up may take before the connection is asked to stop, and is then cut off if it stays silent. */
const PATIENCE_MS = 1000;

/** A connection that is kept for many statements, which take turns on it. */
export class HeldConnection {
  readonly connection: Connection;
  /** Goes up when a turn starts and when it ends, so it is odd during one. */
  progress = 0;
  readonly #mutex = new Mutex();

  constructor(connection: Connection) {
    this.connection = connection;
  }

  get isBusy(): boolean {
    return this.progress % 2 === 1;
  }

  /** A signal ends the wait for the turn, and `work` is then not run. Once it runs, the signal is its own to heed. */
  inTurn<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    if (!signal) return this.#mutex.run(() => this.#count(work));
    return new Promise((resolve, reject) => {
      let hasLeft = false;
      const leave = (): void => {
        hasLeft = true;
        reject(cancelled(signal));
      };
      signal.addEventListener('abort', leave);
      void this.#mutex.run(() => {
        signal.removeEventListener('abort', leave);
        return hasLeft ? undefined : this.#count(work).then(resolve, reject);
      });
    });
  }

  async #count<T>(work: () => Promise<T>): Promise<T> {
    this.progress++;
    try {
      return await work();
    } finally {
      this.progress++;
    }
  }
}

/** Runs a clean-up that must end even if the server has gone silent. Tells whether it worked. */
export async function cleanUp(connection: Connection, work: () => Promise<unknown> | undefined): Promise<boolean> {
  const timer = setTimeout(() => connection.cancel(), PATIENCE_MS);
  try {
    await work();
    return true;
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
  }
}
