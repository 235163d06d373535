import {
  helper,
  TransactionContext,
  type EntityName,
  type ForkOptions,
  type TransactionOptions,
} from '@mikro-orm/core';
import { SqlEntityManager } from '@mikro-orm/sql';
import { WaitQueue } from '../async/wait-queue.ts';
import type { Transaction } from '../execution/executor.ts';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import { contextSurvivesAwait, outerEntityManagerUsed } from './async-context.ts';
import type { PortableDriver } from './driver.ts';

/** For each transaction's entity manager, the one that started it. */
const starters = new WeakMap<object, TransactionalEntityManager>();
const ended = new WeakSet<object>();
/** For the snapshot of each watched query that is running, the entity managers that read from it. */
const readers = new WeakMap<object, TransactionalEntityManager[]>();

/** Tracks which transaction a caller is in. */
export class TransactionalEntityManager extends SqlEntityManager {
  // Not initialised: the base class's constructor already calls `getContext`.
  declare private openTransactions: number | undefined;
  /** Without AsyncLocalStorage: how many callbacks of this entity manager's transactions are running. */
  #callbacks = 0;
  #flushes = 0;
  #flushTurn: WaitQueue | undefined;

  /** The signal that it was forked with. */
  get ownSignal(): AbortSignal | undefined {
    return this.signal;
  }

  override async transactional<T>(callback: (em: this) => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    const current = this.#joined() ?? this;
    if (current !== this) return current.transactional(callback, options);
    let own: this | undefined;
    const run = (em: this): T | Promise<T> => {
      if (em === this) return callback(em);
      starters.set((own = em), this);
      return contextSurvivesAwait() ? callback(em) : this.#runGuarded(em, callback);
    };
    this.openTransactions = (this.openTransactions ?? 0) + 1;
    try {
      // MikroORM writes the transaction into its options, which the caller may use again.
      return await this.#unguarded(() => super.transactional(run, { ...options }));
    } finally {
      this.openTransactions--;
      if (own) ended.add(own);
    }
  }

  /**
   * Inside its own transaction's callback, an entity manager stands for that transaction's, and so cannot write past it.
   * Where the caller is unknown, joining could roll back a stranger's write, and not joining could let one escape.
   */
  override getContext(): this {
    if (!this.openTransactions) return this;
    const joined = this.#joined();
    if (!joined && this.#callbacks > 0) throw outerEntityManagerUsed();
    return joined ?? this;
  }

  /** A hook that flushes would wait for its own flush. MikroORM sees that only through AsyncLocalStorage. */
  override async flush(): Promise<void> {
    if (contextSurvivesAwait() || !this.#mayHaveHooks()) return super.flush();
    const em = this.getContext();
    if (em !== this) return em.flush();
    const { lockTimeoutMs } = (this.getDriver() as unknown as PortableDriver).connection.executorOf(
      undefined,
    ) as PoolExecutor;
    const free = await (this.#flushTurn ??= new WaitQueue(1, lockTimeoutMs)).take(
      () => `A flush waited ${lockTimeoutMs} ms for an earlier one of its entity manager. Do not flush inside a hook.`,
    );
    this.#flushes++;
    try {
      await super.flush();
    } finally {
      this.#flushes--;
      free();
    }
  }

  /** A query in a hook must not start a flush, for the same reason. */
  override async tryFlush<Entity extends object>(entityName: EntityName<Entity>, options: object): Promise<void> {
    if (this.getContext().#flushes === 0) await super.tryFlush(entityName, options);
  }

  /** Runs a watched query. Afterwards its entities are like any others: they can load relations and be flushed. */
  async readingFrom<T>(snapshot: Transaction, query: (em: this) => T | Promise<T>): Promise<T> {
    const all = [this];
    readers.set(snapshot, all);
    this.setTransactionContext(snapshot);
    try {
      return await query(this);
    } finally {
      readers.delete(snapshot);
      for (const em of all) if (em.getTransactionContext() === snapshot) em.resetTransactionContext();
    }
  }

  /** A fork inside a watched query stays in its snapshot, or what it reads would not be watched. */
  override fork(options?: ForkOptions): this {
    const fork = super.fork(options);
    const snapshot = this.getTransactionContext<object>();
    const all = snapshot && readers.get(snapshot);
    if (all) {
      fork.setTransactionContext(snapshot);
      all.push(fork);
    }
    return fork;
  }

  /** The entity manager of the caller's transaction, if that is this one or was started from it. */
  #joined(): this | undefined {
    const current = this.openTransactions ? currentEntityManager(this) : undefined;
    for (let em: object | undefined = current; em; em = starters.get(em)) if (em === this) return current;
    return undefined;
  }

  /** Runs a transaction's callback, and meanwhile has `getContext` refuse callers that it cannot place. */
  async #runGuarded<T>(own: this, callback: (em: this) => T | Promise<T>): Promise<T> {
    // Entities load their relations through the entity manager that they came from.
    const lent = Array.from(own.getUnitOfWork(false).getIdentityMap(), (entity) => helper(entity)).filter(
      (state) => state.__em === this,
    );
    for (const state of lent) state.__em = own;
    this.#callbacks++;
    try {
      // Up to its first `await`, the callback can be told from other callers.
      return await TransactionContext.create(own, () => callback(own));
    } finally {
      this.#callbacks--;
      for (const state of lent) if (state.__em === own) state.__em = this;
    }
  }

  /** A further transaction may always start: it waits for its turn, or ends in `LOCK_TIMEOUT`. */
  #unguarded<T>(start: () => T): T {
    const callbacks = this.#callbacks;
    this.#callbacks -= callbacks;
    try {
      return start();
    } finally {
      this.#callbacks += callbacks;
    }
  }

  #mayHaveHooks(): boolean {
    // MikroORM adds one subscriber of its own for each level of transaction.
    let subscribers = this.getEventManager().getSubscribers().size;
    for (let em = starters.get(this); em; em = starters.get(em)) subscribers--;
    const entities = Array.from(this.getMetadata().getAll().values());
    return subscribers > 0 || entities.some(({ hooks }) => Object.values(hooks).some((list) => list.length > 0));
  }
}

/**
 * The entity manager of the innermost transaction that the caller runs in. A timer that was set inside a transaction
 * keeps its context for ever, so ended ones are passed over.
 */
export function currentEntityManager<Em extends TransactionalEntityManager>({ name }: Em): Em | undefined {
  let em = TransactionContext.getEntityManager(name) as TransactionalEntityManager | undefined;
  while (em && ended.has(em)) em = starters.get(em);
  return em as Em | undefined;
}
