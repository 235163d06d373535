import { setTimeout as pause } from 'node:timers/promises';
import { BrackishError, isBrackishError, messageOf } from '../../../errors.ts';
import { mayPass } from './connect-error.ts';

const FIRST_PAUSE_MS = 50;
const LONGEST_PAUSE_MS = 2000;

/** Tries `connect` until it works, fails in a way that waiting will not mend, or `waitMs` have passed. */
export async function waitingForServer<T>(waitMs: number | undefined, connect: () => Promise<T>): Promise<T> {
  if (!waitMs) return connect();
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), waitMs);
  const late = new Promise<never>((_, reject) =>
    deadline.signal.addEventListener('abort', () => reject(new Error('It did not answer.'))),
  );
  let cause: unknown;
  try {
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(2 * pauseMs, LONGEST_PAUSE_MS)) {
      try {
        return await Promise.race([connect(), late]);
      } catch (error) {
        if (!deadline.signal.aborted && !(isBrackishError(error, 'CONNECTION_FAILED') && mayPass(error.cause)))
          throw error;
        cause = deadline.signal.aborted ? (cause ?? error) : error;
      }
      await pause(pauseMs * (0.5 + Math.random() / 2), undefined, { signal: deadline.signal }).catch(() => undefined);
      if (deadline.signal.aborted) break;
    }
  } finally {
    clearTimeout(timer);
  }
  throw new BrackishError(
    'CONNECTION_FAILED',
    `The server was not ready within waitForServerMs (${waitMs}). ${messageOf(cause)}`,
    { cause },
  );
}
