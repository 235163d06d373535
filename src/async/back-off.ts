export interface BackOffLimits {
  firstMs: number;
  longestMs: number;
  /** How much of a pause is left to chance, from 0 to 1, so that those who met once do not meet at every try. */
  jitter: number;
}

/** The pauses between the tries of one piece of work. Each may be twice as long as the one before. */
export class BackOff {
  readonly #limits: BackOffLimits;
  #tries = 0;

  constructor(limits: BackOffLimits) {
    this.#limits = limits;
  }

  nextMs(): number {
    const { firstMs, longestMs, jitter } = this.#limits;
    return Math.min(firstMs * 2 ** this.#tries++, longestMs) * (1 - jitter * Math.random());
  }

  /** Waits for the next pause to pass, or for the signal. */
  pause(signal?: AbortSignal): Promise<void> {
    if (signal?.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', end);
        resolve();
      };
      const timer = setTimeout(end, this.nextMs());
      signal?.addEventListener('abort', end);
    });
  }

  /** Starts again from the shortest pause, as after a success. */
  reset(): void {
    this.#tries = 0;
  }
}
