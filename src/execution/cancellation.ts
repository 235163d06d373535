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
/** For a signal with a deadline: fires it if that has passed. */
const clocks = new WeakMap<AbortSignal, () => void>();

/** Whether a signal has fired, or would have if its timer had been given a turn. */
export function hasFired(signal: AbortSignal | undefined): boolean {
  if (!signal) return false;
  clocks.get(signal)?.();
  return signal.aborted;
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancelled(signal);
}

export function cancelled(signal: AbortSignal, cause: unknown = signal.reason): BrackishError {
  const timeoutMs = timeouts.get(signal);
  const message =
    timeoutMs === undefined
      ? 'The work was cancelled by its signal.'
      : `The work was cancelled, since it took longer than its timeoutMs of ${timeoutMs}.`;
  return new BrackishError('QUERY_CANCELLED', message, { cause });
}

/**
 * One signal for both options, if either is given. Call `end` when the work is over. For work that may be abandoned, and then never
 * ends, the timer does not keep the process alive.
 */
export function signalOf(
  { signal, timeoutMs }: CancelOptions,
  mayBeAbandoned = false,
): { signal: AbortSignal | undefined; end: () => void } {
  if (signal !== undefined && typeof (signal as Partial<AbortSignal> | null)?.addEventListener !== 'function') {
    throw new BrackishError('INVALID_ARGUMENT', 'The signal option must be an AbortSignal.');
  }
  if (timeoutMs === undefined) return { signal, end: () => {} };
  if (!(timeoutMs > 0 && timeoutMs < 2 ** 31))
    throw new BrackishError('INVALID_ARGUMENT', 'The timeoutMs option must be a number above 0.');
  const controller = new AbortController();
  const follow = (): void => controller.abort(signal?.reason);
  const expire = (): void => {
    if (!controller.signal.aborted) timeouts.set(controller.signal, timeoutMs);
    controller.abort();
  };
  const [timer, deadline] = [setTimeout(expire, timeoutMs), performance.now() + timeoutMs];
  if (mayBeAbandoned) (timer as unknown as { unref?: () => void }).unref?.();
  clocks.set(controller.signal, () => (hasFired(signal) || performance.now() < deadline ? undefined : expire()));
  if (signal?.aborted) follow();
  signal?.addEventListener('abort', follow);
  return {
    signal: controller.signal,
    end() {
      clearTimeout(timer);
      clocks.delete(controller.signal);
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
  if (hasFired(signal)) return Promise.reject(cancelled(signal));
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
export function cancellable<T>(
  connection: Connection,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  if (!signal) return work();
  if (hasFired(signal)) return Promise.reject(cancelled(signal));
  const cancel = (): void => connection.cancel();
  signal.addEventListener('abort', cancel);
  return work()
    .catch((error: unknown) => {
      throw signal.aborted && !isBrackishError(error, 'COMMIT_UNKNOWN') ? cancelled(signal, error) : error;
    })
    .finally(() => signal.removeEventListener('abort', cancel));
}
