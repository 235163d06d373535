/** Work that is running, and whose callers can be told that it is over without waiting for it. */
export class Operations {
  readonly #rejects = new Set<(error: unknown) => void>();
  #onIdle: (() => void) | undefined;

  get size(): number {
    return this.#rejects.size;
  }

  run<T>(work: () => T | Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const ending =
        <Value>(settle: (value: Value) => void) =>
        (value: Value): void => {
          settle(value);
          this.#rejects.delete(reject);
          if (this.size === 0) this.#onIdle?.();
        };
      this.#rejects.add(reject);
      (async () => work())().then(ending(resolve), ending(reject));
    });
  }

  /** Fails the callers of all that is running. The work itself goes on, until it next needs the database. */
  abandon(error: () => Error): void {
    for (const reject of this.#rejects) reject(error());
    this.#rejects.clear();
    this.#onIdle?.();
  }

  /** Resolves once nothing is running, or after `ms`. Tells which. */
  idleWithin(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = ms < 2 ** 31 ? setTimeout(() => resolve(false), ms) : undefined;
      this.#onIdle = () => {
        clearTimeout(timer);
        resolve(true);
      };
    });
  }
}
