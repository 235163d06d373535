import { BackOff } from '../../../async/back-off.ts';
import { BrackishError, isBrackishError, messageOf } from '../../../errors.ts';
import { mayPass } from './connect-error.ts';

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
    const backOff = new BackOff({ firstMs: 50, longestMs: 2000, jitter: 0.5 });
    for (;;) {
      try {
        return await Promise.race([connect(), late]);
      } catch (error) {
        if (!deadline.signal.aborted && !(isBrackishError(error, 'CONNECTION_FAILED') && mayPass(error.cause)))
          throw error;
        cause = deadline.signal.aborted ? (cause ?? error) : error;
      }
      await backOff.pause(deadline.signal);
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
