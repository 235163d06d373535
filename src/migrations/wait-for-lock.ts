import { BackOff } from '../async/back-off.ts';
import { BrackishError, isBrackishError } from '../errors.ts';
import type { Settings } from './options.ts';

/** What an attempt gives when another process holds the lock. */
export const BUSY = Symbol('busy');

/** Turns the end of a connection's own short wait for a lock into `BUSY`. */
export function busyOnTimeout(error: unknown): typeof BUSY {
  if (isBrackishError(error, 'LOCK_TIMEOUT')) return BUSY;
  throw error;
}

/**
 * Repeats an attempt while it is `BUSY`. It polls, since a statement that waits on Postgres holds a snapshot, and a
 * `create index concurrently` of the lock's holder would wait for that snapshot in turn.
 */
export async function whenFree<T>(settings: Settings, attempt: () => Promise<T | typeof BUSY>): Promise<T> {
  const deadline = Date.now() + settings.migrationLockTimeoutMs;
  const backOff = new BackOff({ firstMs: 10, longestMs: 500, jitter: 0.5 });
  for (let tries = 0; ; tries++) {
    const result = await attempt();
    if (result !== BUSY) return result;
    if (Date.now() >= deadline) {
      throw new BrackishError(
        'LOCK_TIMEOUT',
        `Another migration or transaction has kept the database locked for over ${settings.migrationLockTimeoutMs} ms. ` +
          'Try again when it has ended, or raise the option migrationLockTimeoutMs.',
      );
    }
    if (tries === 0) settings.report({ type: 'waiting' });
    await backOff.pause();
  }
}
