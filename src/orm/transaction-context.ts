import { helper, TransactionContext, TransactionPropagation, type TransactionOptions } from '@mikro-orm/core';
import { BrackishError, isBrackishError } from '../errors.ts';
import { asOperationOf, type Transaction } from '../execution/executor.ts';
import { secondTransactionWaited, transactionClosed } from '../execution/transaction-errors.ts';
import { isUndone, UndoneTransaction } from '../execution/undone-transaction.ts';
import { contextSurvivesAwait, outerEntityManagerUsed } from './async-context.ts';
import { currentEntityManager, live, scopes, type Scope } from './caller-context.ts';
import type { PortableConnection } from './connection.ts';
import { nameAsTransaction } from './context-names.ts';
import { entityManagers } from './custom-classes.ts';
import { foreignTo, implicitAround, type ImplicitTransaction } from './implicit-transaction.ts';

const { NESTED, NEVER, NOT_SUPPORTED, REQUIRES_NEW } = TransactionPropagation;

/** Tracks which transaction a caller is in. */
export class TransactionalEntityManager extends entityManagers.Base {
  // Not initialised: the base class's constructor already calls `getContext`.
  /** Whether some caller may belong to a transaction that this one began, even one that is long over. */
  declare protected hasBegun: boolean | undefined;
  /** Set for a moment in which it stands for no other. */
  declare protected isItself: boolean | undefined;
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
    const isApart = propagation === REQUIRES_NEW || propagation === NOT_SUPPORTED || propagation === NEVER;
    const around = isApart ? undefined : context;
    let scope: Scope | undefined;
    const run = async (em: this): Promise<T> => {
      if (em === this) return callback(em);
      nameAsTransaction(em);
      const transaction = em.getTransactionContext<Transaction>();
      scopes.set(em, (scope = { starter: this, outer, transaction, around, suspended: [], hasReturned: false }));
      const result = await (contextSurvivesAwait() ? callback(em) : this.#runGuarded(em, callback));
      // MikroORM would go on to hand its entities to this entity manager, as if they were stored.
      if (transaction?.state === 'rolled back' && !isUndone(transaction)) throw transactionClosed();
      return result;
    };
    const start = (): Promise<T> =>
      this.#unguarded(() => {
        // MikroORM writes the transaction into its options, which the caller may use again.
        const result = super.transactional(run, { ...options, signal });
        // It also takes this one out of its transaction, which would let other callers write past that.
        if (context) this.enterTransaction(context);
        return result;
      });
    this.hasBegun = true;
    try {
      return await asOperationOf(around, start, { undoesItself: propagation === NESTED });
    } catch (error) {
      const hasWaited = context && propagation === REQUIRES_NEW && !scope && isBrackishError(error, 'LOCK_TIMEOUT');
      throw hasWaited ? secondTransactionWaited(error) : error;
    } finally {
      if (scope) scope.hasReturned = true;
    }
  }

  /** Inside a callback it sets a savepoint, since MikroORM would leave the callback's transaction for good. */
  override async begin(options: Omit<TransactionOptions, 'ignoreNestedTransactions'> = {}): Promise<void> {
    const em = this.getContext(false);
    if (em !== this) return em.begin(options);
    const context: unknown = this.getTransactionContext();
    const foreign = foreignTo(context);
    if (foreign) return this.after(foreign, () => this.begin(options));
    const scope = context ? scopes.get(this) : undefined;
    await super.begin({ signal: this.signal, ...(scope && { ctx: context }), ...options });
    if (!this.isTransactionDisabled()) scope?.suspended.push(context);
  }

  override async commit(): Promise<void> {
    const em = this.getContext(false);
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
    const em = this.getContext(false);
    if (em !== this) return em.rollback();
    const scope = scopes.get(this);
    const isOwn = scope?.transaction?.state === 'open' && scope.suspended.length === 0 && !this.isTransactionDisabled();
    if (isOwn) return this.#undo(scope, scope.transaction as Transaction);
    await super.rollback();
    this.#resume();
  }

  override isInTransaction(): boolean {
    return super.isInTransaction() && !isUndone(this.getTransactionContext());
  }

  /**
   * Inside its own transaction's callback, an entity manager stands for that transaction's, and so cannot write past it.
   * Where the caller is unknown, joining could roll back a stranger's write, and not joining could let one escape.
   */
  override getContext(_validate?: boolean): this {
    if (!this.hasBegun || this.isItself) return this;
    const joined = this.#joined();
    if (joined) return joined;
    if (this.#callbacks > 0) throw outerEntityManagerUsed();
    const implicit = implicitAround(this)?.transaction;
    if (implicit?.state !== 'rolled back') return this;
    // A hook that has outlived its flush.
    const fork = this.#asItself(() => this.fork());
    fork.setTransactionContext(implicit);
    return fork;
  }

  /** Puts this very entity manager in a transaction, whichever it stands for. */
  protected enterTransaction(context: unknown): void {
    this.#asItself(() => this.setTransactionContext(context));
  }

  /** Takes this very entity manager out of a transaction, if it is in that one. */
  protected leaveTransaction(context: unknown): void {
    this.#asItself(() => this.getTransactionContext() === context && this.resetTransactionContext());
  }

  /** Waits for an implicit transaction that is not the caller's. */
  protected async after<T>({ ended, transaction }: ImplicitTransaction, again: () => Promise<T>): Promise<T> {
    await ended;
    if (this.getTransactionContext() === transaction) this.resetTransactionContext();
    return again();
  }

  /** How many `transactional` calls lie between this entity manager and one that is in none. */
  protected get depth(): number {
    const starter = scopes.get(this)?.starter as this | undefined;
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

  /** Rolls back a callback's own transaction. The callback goes on, and its result is given to the caller. */
  async #undo(scope: Scope, transaction: Transaction): Promise<void> {
    const connection = this.getConnection() as unknown as PortableConnection;
    scope.transaction = new UndoneTransaction(transaction, connection.executorOf(scope.around));
    try {
      await super.rollback();
    } finally {
      this.#resume();
      // Its entities are not as they are stored, so they must be neither flushed nor handed to the outer one.
      this.getUnitOfWork(false).clear();
    }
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

  #asItself<T>(work: () => T): T {
    const was = this.isItself;
    this.isItself = true;
    try {
      return work();
    } finally {
      this.isItself = was;
    }
  }
}
