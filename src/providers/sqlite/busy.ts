import { BackOff } from '../../async/back-off.ts';
import { classify } from './classify.ts';

const PAUSES = { firstMs: 3, longestMs: 25, jitter: 1 };

/** Tries `attempt` until another connection's lock is gone or `timeoutMs` has passed, without blocking the thread. */
export async function retryWhileBusy<T>(
  timeoutMs: number,
  attempt: () => T | Promise<T>,
  givesUp?: () => boolean,
): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (let backOff: BackOff | undefined; ;) {
    try {
      return await attempt();
    } catch (error) {
      if (classify(error).code !== 'LOCK_TIMEOUT' || Date.now() >= deadline) throw error;
      await (backOff ??= new BackOff(PAUSES)).pause();
      if (givesUp?.()) throw error;
    }
  }
}
