import {
  helper,
  TransactionContext,
  TransactionPropagation,
  type ForkOptions,
  type TransactionOptions,
} from '@mikro-orm/core';
import { SqlEntityManager } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { asOperationOf, type Transaction } from '../execution/executor.ts';
import { transactionClosed } from '../execution/transaction-errors.ts';
import { contextSurvivesAwait, outerEntityManagerUsed } from './async-context.ts';
import { foreignTo, implicitAround, type ImplicitTransaction } from './implicit-transaction.ts';

/** Where the entity manager of a `transactional` callback stands. */
interface Scope {
  /** The one whose `transactional` was called. */
  starter: TransactionalEntityManager;
  /** The one of the callback in which that happened. */
  outer: TransactionalEntityManager | undefined;
  /** None where the propagation asks for none. */
  transaction: Transaction | undefined;
  /** What `begin` has set aside, innermost last. */
  suspended: unknown[];
  hasReturned: boolean;
}

const scopes = new WeakMap<object, Scope>();
/** For the snapshot of each watched query that is running, the entity managers that read from it. */
const readers = new WeakMap<object, TransactionalEntityManager[]>();

const { NESTED, NEVER, NOT_SUPPORTED, REQUIRES_NEW } = TransactionPropagation;

/** Tracks which transaction a caller is in. */
export class TransactionalEntityManager extends SqlEntityManager {
  // Not initialised: the base class's constructor already calls `getContext`.
  /** Whether some caller may belong to a transaction that this one began, even one that is long over. */
  declare protected hasBegun: boolean | undefined;
  /** Without AsyncLocalStorage: how many callbacks of this entity manager's transactions are running. */
  #callbacks = 0;

  /** The signal that it was forked with. */
  get ownSignal(): AbortSignal | undefined {
    return this.signal;
  }

  override async transactional<T>(
    callback: (em: this) => T | Promise<T>,
    options: TransactionOptions = {},
  ): Promise<T> {
    const current = this.#joined() ?? this;
    if (current !== this) return current.transactional(callback, options);
    const context = this.#unguarded(() => this.getTransactionContext<unknown>());
    const foreign = foreignTo(context);
    if (foreign) return this.after(foreign, () => this.transactional(callback, options));

    const { propagation = NESTED, signal = this.signal } = options;
    const outer = currentEntityManager(this);
    let scope: Scope | undefined;
    const run = async (em: this): Promise<T> => {
      if (em === this) return callback(em);
      const transaction = em.getTransactionContext<Transaction>();
      scopes.set(em, (scope = { starter: this, outer, transaction, suspended: [], hasReturned: false }));
      const result = await (contextSurvivesAwait() ? callback(em) : this.#runGuarded(em, callback));
      // MikroORM would go on to hand its entities to this entity manager, as if they were stored.
      if (transaction?.state === 'rolled back') throw transactionClosed();
      return result;
    };
    const start = (): Promise<T> =>
      this.#unguarded(() => {
        // MikroORM writes the transaction into its options, which the caller may use again.
        const result = super.transactional(run, { ...options, signal });
        // It also takes this one out of its transaction, which would let other callers write past that.
        if (context) this.#unjoined(() => this.setTransactionContext(context));
        return result;
      });
    this.hasBegun = true;
    const isApart = propagation === REQUIRES_NEW || propagation === NOT_SUPPORTED || propagation === NEVER;
    try {
      return await asOperationOf(isApart ? undefined : context, start, { undoesItself: propagation === NESTED });
    } finally {
      if (scope) scope.hasReturned = true;
    }
  }

  /** Inside a callback it sets a savepoint, since MikroORM would leave the callback's transaction for good. */
  override async begin(options: Omit<TransactionOptions, 'ignoreNestedTransactions'> = {}): Promise<void> {
    const em = this.getContext();
    if (em !== this) return em.begin(options);
    const context: unknown = this.getTransactionContext();
    const foreign = foreignTo(context);
    if (foreign) return this.after(foreign, () => this.begin(options));
    const scope = context ? scopes.get(this) : undefined;
    await super.begin({ signal: this.signal, ...(scope && { ctx: context }), ...options });
    if (!this.isTransactionDisabled()) scope?.suspended.push(context);
  }

  override async commit(): Promise<void> {
    const em = this.getContext();
    if (em !== this) return em.commit();
    const scope = scopes.get(this);
    if (scope?.transaction && scope.suspended.length === 0 && !this.isTransactionDisabled()) {
      throw new BrackishError(
        'INVALID_ARGUMENT',
        'em.commit() has no em.begin() here. A callback’s transaction commits when the callback resolves.',
      );
    }
    await super.commit();
    this.#resume();
  }

  override async rollback(): Promise<void> {
    const em = this.getContext();
    if (em !== this) return em.rollback();
    await super.rollback();
    this.#resume();
  }

  /**
   * Inside its own transaction's callback, an entity manager stands for that transaction's, and so cannot write past it.
   * Where the caller is unknown, joining could roll back a stranger's write, and not joining could let one escape.
   */
  override getContext(): this {
    if (!this.hasBegun) return this;
    const joined = this.#joined();
    if (joined) return joined;
    if (this.#callbacks > 0) throw outerEntityManagerUsed();
    const implicit = implicitAround(this)?.transaction;
    if (implicit?.state !== 'rolled back') return this;
    // A hook that has outlived its flush.
    const fork = this.#unjoined(() => this.fork());
    fork.setTransactionContext(implicit);
    return fork;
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

  /** Waits for an implicit transaction that is not the caller's. */
  protected async after<T>({ ended, transaction }: ImplicitTransaction, again: () => Promise<T>): Promise<T> {
    await ended;
    if (this.getTransactionContext() === transaction) this.resetTransactionContext();
    return again();
  }

  /** How many `transactional` calls lie between this entity manager and one that is in none. */
  protected get depth(): number {
    const starter = scopes.get(this)?.starter;
    return starter ? starter.depth + 1 : 0;
  }

  /** The entity manager of the caller's innermost transaction that is this one, or was started from it. */
  #joined(): this | undefined {
    if (!this.hasBegun) return undefined;
    for (
      let current = currentEntityManager(this);
      current;
      current = live(scopes.get(current)?.outer) as this | undefined
    ) {
      for (let em: object | undefined = current; em; em = scopes.get(em)?.starter) if (em === this) return current;
    }
    return undefined;
  }

  #resume(): void {
    const scope = scopes.get(this);
    const context = this.isTransactionDisabled() ? undefined : (scope?.suspended.pop() ?? scope?.transaction);
    if (context) this.setTransactionContext(context);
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

  #unjoined<T>(work: () => T): T {
    this.hasBegun = false;
    try {
      return work();
    } finally {
      this.hasBegun = true;
    }
  }
}

/** The entity manager of the innermost transaction that the caller runs in. */
export function currentEntityManager<Em extends TransactionalEntityManager>({ name }: Em): Em | undefined {
  return live(TransactionContext.getEntityManager(name) as TransactionalEntityManager | undefined) as Em | undefined;
}

/**
 * A timer that was set inside a transaction keeps its context for ever. If the transaction committed, the timer's work
 * belongs to what is around that. If it was rolled back the work stays with it, and is refused.
 */
function live(em: TransactionalEntityManager | undefined): TransactionalEntityManager | undefined {
  const scope = em && scopes.get(em);
  const isOver = scope?.transaction ? scope.transaction.state === 'committed' : scope?.hasReturned;
  return scope && isOver ? live(scope.starter) : em;
}
