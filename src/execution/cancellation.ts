import { BrackishError, isBrackishError } from '../errors.ts';
import type { Connection } from '../providers/pool.ts';

/** Two ways to end work early. Either makes it `QUERY_CANCELLED`, and stops its statement on a Postgres server. */
export interface CancelOptions {
  signal?: AbortSignal | undefined;
  /** How long the whole call may take, waits and retries included. */
  timeoutMs?: number | undefined;
}

/** React Native's signals carry no reason. */
const timeouts = new WeakMap<AbortSignal, number>();

export function cancelled(signal: AbortSignal, cause: unknown = signal.reason): BrackishError {
  const timeoutMs = timeouts.get(signal);
  const message =
    timeoutMs === undefined
      ? 'The work was cancelled by its signal.'
      : `The work was cancelled, since it took longer than its timeoutMs of ${timeoutMs}.`;
  return new BrackishError('QUERY_CANCELLED', message, { cause });
}

/** One signal for both options, if either is given. Call `end` when the work is over. */
export function signalOf({ signal, timeoutMs }: CancelOptions): { signal: AbortSignal | undefined; end: () => void } {
  if (signal !== undefined && typeof (signal as Partial<AbortSignal> | null)?.addEventListener !== 'function') {
    throw new BrackishError('INVALID_ARGUMENT', 'The signal option must be an AbortSignal.');
  }
  if (timeoutMs === undefined) return { signal, end: () => {} };
  if (!(timeoutMs > 0 && timeoutMs < 2 ** 31))
    throw new BrackishError('INVALID_ARGUMENT', 'The timeoutMs option must be a number above 0.');
  const controller = new AbortController();
  const follow = (): void => controller.abort(signal?.reason);
  const timer = setTimeout(() => {
    if (!controller.signal.aborted) timeouts.set(controller.signal, timeoutMs);
    controller.abort();
  }, timeoutMs);
  if (signal?.aborted) follow();
  signal?.addEventListener('abort', follow);
  return {
    signal: controller.signal,
    end() {
      clearTimeout(timer);
      signal?.removeEventListener('abort', follow);
    },
  };
}

export async function withSignal<T>(
  options: CancelOptions,
  work: (signal: AbortSignal | undefined) => Promise<T>,
): Promise<T> {
  const { signal, end } = signalOf(options);
  try {
    return await work(signal);
  } finally {
    end();
  }
}

/** Stops waiting when the signal fires. `discard` gets what the work yields after that. */
export function untilAborted<T>(
  signal: AbortSignal | undefined,
  start: () => Promise<T>,
  discard?: (late: T) => void,
): Promise<T> {
  if (!signal) return start();
  if (signal.aborted) return Promise.reject(cancelled(signal));
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(cancelled(signal));
    signal.addEventListener('abort', abort);
    (async () => start())()
      .then((result) => (signal.aborted ? discard?.(result) : resolve(result)), reject)
      .finally(() => signal.removeEventListener('abort', abort))
      .catch(() => undefined);
  });
}

/** Stops the connection's statement when a signal fires, and waits to learn whether it took effect all the same. */
export async function cancellable<T>(
  connection: Connection,
  signals: readonly AbortSignal[],
  work: () => Promise<T>,
): Promise<T> {
  const fired = (): AbortSignal | undefined => signals.find(({ aborted }) => aborted);
  const before = fired();
  if (before) throw cancelled(before);
  const cancel = (): void => connection.cancel();
  for (const signal of signals) signal.addEventListener('abort', cancel);
  try {
    return await work();
  } catch (error) {
    const signal = fired();
    throw signal && !isBrackishError(error, 'COMMIT_UNKNOWN') ? cancelled(signal, error) : error;
  } finally {
    for (const signal of signals) signal.removeEventListener('abort', cancel);
  }
}
