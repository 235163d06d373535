import { WaitQueue } from '../async/wait-queue.ts';
import { untilAborted } from './cancellation.ts';

/** Savepoints of one transaction cannot overlap, and a statement run during one would be undone with it. So they queue. */
export class SavepointTurns {
  readonly #queue: WaitQueue;
  readonly #timeoutMs: number;
  /** Those who have the turn or wait for it. */
  #takers = 0;

  constructor(timeoutMs: number) {
    this.#queue = new WaitQueue(1, timeoutMs);
    this.#timeoutMs = timeoutMs;
  }

  get isTaken(): boolean {
    return this.#takers > 0;
  }

  /** Resolves with the function that gives the turn up. */
  async take(waiter: string, signal: AbortSignal | undefined): Promise<() => void> {
    const message = (): string =>
      `${waiter} waited ${this.#timeoutMs} ms for a nested transaction to end. Inside a nested transaction, use the ` +
      'entity manager that its callback is given.';
    this.#takers++;
    try {
      const free = await untilAborted(
        signal,
        () => this.#queue.take(message, signal),
        (late) => late(),
      );
      return () => {
        this.#takers--;
        free();
      };
    } catch (error) {
      this.#takers--;
      throw error;
    }
  }

  close(error: () => Error): void {
    this.#queue.close(error);
  }
}
