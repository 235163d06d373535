import type { ForkOptions } from '@mikro-orm/core';
import type { Transaction } from '../execution/executor.ts';
import { RequestEntityManager } from './request-entity-manager.ts';

/** One run of a watched query. */
interface Reading {
  snapshot: Transaction;
  /** Each entity manager that reads from it, with the snapshot or its savepoint. */
  readers: Map<SnapshotEntityManager, unknown>;
  isOver: boolean;
}

/** Keeps all that a watched query reads inside its snapshot, where it is seen. */
export class SnapshotEntityManager extends RequestEntityManager {
  #reading: Reading | undefined;

  /** Runs a watched query. Afterwards its entities are like any others: they can load relations and be flushed. */
  async readingFrom<T>(snapshot: Transaction, query: (em: this) => T | Promise<T>): Promise<T> {
    const reading: Reading = (this.#reading = { snapshot, readers: new Map([[this, snapshot]]), isOver: false });
    this.setTransactionContext(snapshot);
    try {
      return await query(this);
    } finally {
      reading.isOver = true;
      for (const [em, context] of reading.readers) em.leaveTransaction(context);
      reading.readers.clear();
    }
  }

  /** A fork inside a watched query stays in its snapshot, or what it reads would not be watched. */
  override fork(options?: ForkOptions): this {
    const fork = super.fork(options);
    const reading = this.#currentReading();
    if (reading) {
      fork.#reading = reading;
      const context: unknown = this.getTransactionContext() ?? reading.snapshot;
      fork.enterTransaction(context);
      reading.readers.set(fork, context);
    }
    return fork;
  }

  /** A cached result may be older than the commit that set the watch off, and names no table to watch. */
  override async tryCache(...args: unknown[]): Promise<never> {
    return (this.#currentReading() ? undefined : super.tryCache(...(args as [never, never, never]))) as never;
  }

  /** There is no `key` where the cache was passed by. */
  override async storeCache(config: unknown, key: unknown, data: unknown): Promise<void> {
    if (key) await super.storeCache(config as never, key as never, data);
  }

  #currentReading(): Reading | undefined {
    const reading = this.getContext(false).#reading;
    return reading?.isOver ? undefined : reading;
  }
}
