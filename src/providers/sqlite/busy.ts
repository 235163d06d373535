import { classify } from './classify.ts';

const LONGEST_PAUSE_MS = 25;

/** Tries `attempt` until another connection's lock is gone or `timeoutMs` has passed, without blocking the thread. */
export async function retryWhileBusy<T>(
  timeoutMs: number,
  attempt: () => T | Promise<T>,
  givesUp?: () => boolean,
): Promise<T> {
  const deadline = Date.now() + timeoutMs;
  for (let pauseMs = 2; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
    try {
      return await attempt();
    } catch (error) {
      if (classify(error).code !== 'LOCK_TIMEOUT' || Date.now() >= deadline) throw error;
      // Jitter keeps processes that met once from meeting at every try.
      await new Promise((resolve) => setTimeout(resolve, 1 + Math.random() * pauseMs));
      if (givesUp?.()) throw error;
    }
  }
}
