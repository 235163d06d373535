import { BrackishError } from '../errors.ts';

type Timer = ReturnType<typeof setTimeout>;

interface Waiter {
  readonly resolve: (free: () => void) => void;
  readonly reject: (error: Error) => void;
  readonly timeoutMessage: () => string;
  readonly forget: () => void;
  timer?: Timer;
  overdue?: boolean;
}

/**
 * Hands out a fixed number of slots, first come first served. A long queue that moves is not a fault, so a waiter
 * fails only when no slot has changed hands for `timeoutMs`, which may be `Infinity`.
 */
export class WaitQueue {
  readonly #timeoutMs: number;
  readonly #waiters = new Set<Waiter>();
  #free: number;
  /** Set from the last hand-over until `timeoutMs` after it. */
  #moving: Timer | undefined;
  #closed: (() => Error) | undefined;

  constructor(slots: number, timeoutMs: number) {
    this.#free = slots;
    this.#timeoutMs = timeoutMs;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Resolves with the function that frees the slot. Calling that twice frees it once. A signal leaves the queue. */
  take(timeoutMessage: () => string, signal?: AbortSignal): Promise<() => void> {
    if (this.#closed) return Promise.reject(this.#closed());
    if (this.#free > 0) {
      this.#free--;
      return Promise.resolve(this.#slot());
    }
    return new Promise((resolve, reject) => {
      const leave = (): void =>
        this.#remove(waiter).reject(new BrackishError('QUERY_CANCELLED', 'The wait was cancelled.'));
      const forget = (): void => signal?.removeEventListener('abort', leave);
      const waiter: Waiter = { resolve, reject, timeoutMessage, forget };
      waiter.timer = this.#afterTimeout(() => {
        waiter.overdue = true;
        if (this.#moving === undefined) this.#timeOut(waiter);
      });
      this.#waiters.add(waiter);
      if (signal?.aborted) leave();
      else signal?.addEventListener('abort', leave);
    });
  }

  /** Fails all who wait, and all who come later. */
  close(error: () => Error): void {
    this.#closed = error;
    for (const waiter of this.#waiters) this.#remove(waiter).reject(error());
  }

  #slot(): () => void {
    let held = true;
    return () => {
      if (held) this.#handOver();
      held = false;
    };
  }

  #handOver(): void {
    const [next] = this.#waiters;
    if (next === undefined) {
      this.#free++;
      return;
    }
    clearTimeout(this.#moving);
    this.#moving = this.#afterTimeout(() => {
      this.#moving = undefined;
      for (const waiter of this.#waiters) if (waiter.overdue) this.#timeOut(waiter);
    });
    this.#remove(next).resolve(this.#slot());
  }

  #timeOut(waiter: Waiter): void {
    this.#remove(waiter).reject(new BrackishError('LOCK_TIMEOUT', waiter.timeoutMessage()));
  }

  #remove(waiter: Waiter): Waiter {
    clearTimeout(waiter.timer);
    waiter.forget();
    this.#waiters.delete(waiter);
    if (this.#waiters.size === 0) {
      clearTimeout(this.#moving);
      this.#moving = undefined;
    }
    return waiter;
  }

  #afterTimeout(action: () => void): Timer | undefined {
    // A timer whose delay does not fit in 32 bits fires at once.
    return this.#timeoutMs < 2 ** 31 ? setTimeout(action, this.#timeoutMs) : undefined;
  }
}
