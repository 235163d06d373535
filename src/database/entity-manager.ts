import {
  EntitySchema,
  helper,
  TransactionContext,
  type EntityMetadata,
  type EntityName,
  type ForkOptions,
  type TransactionOptions,
} from '@mikro-orm/core';
import { Kysely, MikroKyselyPlugin, SqlEntityManager, type GetKyselyOptions } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import type { ProviderName } from '../model/options.ts';
import { WaitQueue } from '../providers/wait-queue.ts';
import { aggregate, checkAggregateOptions } from './aggregate/aggregate.ts';
import type { AggregateOptions } from './aggregate/types.ts';
import { contextSurvivesAwait, outerEntityManagerUsed } from './async-context.ts';
import type { BulkCall } from './bulk/bulk-write.ts';
import { bulkInsert } from './bulk/insert.ts';
import type { BulkInsertOptions, BulkInsertResult, BulkUpsertResult } from './bulk/types.ts';
import { bulkUpsert } from './bulk/upsert.ts';
import type { EntityManager } from './entity-manager-api.ts';
import type { Connections, Transaction } from './executor.ts';
import type { PortableDriver } from './orm/driver.ts';
import { matchingQuery } from './queries/matching.ts';
import { markChosen } from './queries/per-provider.ts';
import { notify } from './sql/channels.ts';
import { modelKysely } from './sql/kysely.ts';
import { TemplateQuery, type RawQuery } from './sql/raw-query.ts';
import { callCursors, callFunction, callProcedure, type RoutineArguments } from './sql/routines.ts';
import type { SqlSession } from './sql/session.ts';

/** For each transaction's entity manager, the one that started it. */
const starters = new WeakMap<object, BrackishEntityManager>();
const ended = new WeakSet<object>();
/** For the snapshot of each watched query that is running, the entity managers that read from it. */
const readers = new WeakMap<object, BrackishEntityManager[]>();

export class BrackishEntityManager extends SqlEntityManager implements EntityManager {
  /** Whether `addFilter` has given it filters that a query compiled for the database would not know. */
  hasOwnFilters = false;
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

  async aggregate(entityName: EntityName, options: AggregateOptions<Record<string, string>> = {}): Promise<never> {
    checkAggregateOptions(options);
    const em = this.getContext();
    const meta = em.getMetadata<object>(entityName);
    await em.tryFlush(entityName, {});
    const rows = await aggregate(meta, await matchingQuery(em, meta, options.where, options), options);
    return (options.groupBy ? rows : rows[0]) as never;
  }

  async bulkInsert(entityName: EntityName, rows: unknown, options?: BulkInsertOptions): Promise<BulkInsertResult> {
    return bulkInsert(this.#bulkCall('bulkInsert', entityName), rows, options);
  }

  async bulkUpsert(entityName: EntityName, rows: unknown, options?: object): Promise<BulkUpsertResult> {
    return bulkUpsert(this.#bulkCall('bulkUpsert', entityName), rows, options);
  }

  sql(parts: TemplateStringsArray, ...values: unknown[]): RawQuery {
    return new TemplateQuery(this.#session(), parts, values);
  }

  kysely(entities: Record<string, unknown>): never {
    return modelKysely(this.#session(), entities) as never;
  }

  async callFunction(name: string, args: RoutineArguments = []): Promise<never[]> {
    return (await callFunction(this.#session(), name, args)) as never[];
  }

  async callProcedure(name: string, args: RoutineArguments = {}): Promise<never> {
    return (await callProcedure(this.#session(), name, args)) as never;
  }

  async callCursors(name: string, args: RoutineArguments = []): Promise<never> {
    return (await callCursors(this.#session(), name, args)) as never;
  }

  async notify(channel: string, payload = ''): Promise<void> {
    await notify(this.#session(), channel, payload);
  }

  override addFilter(filter: never): void {
    super.addFilter(filter);
    this.getContext().hasOwnFilters = true;
  }

  perProvider<P, S>(choices: { postgres: P | (() => P); sqlite: S | (() => S) }): P | S {
    const missing = (['postgres', 'sqlite'] satisfies ProviderName[]).find((name) => !(name in Object(choices)));
    if (missing) throw new BrackishError('INVALID_ARGUMENT', `em.perProvider needs a choice for ${missing} too.`);
    const choice: unknown = choices[this.#driver.mapping.provider.name];
    return markChosen(typeof choice === 'function' ? (choice as () => unknown)() : choice) as P | S;
  }

  /** MikroORM gives a stale entity for each earlier row with the same key. */
  override async upsertMany(...args: never[]): Promise<never[]> {
    const entities = await super.upsertMany<object>(...(args as unknown as [object[]]));
    const identityMap = this.getUnitOfWork().getIdentityMap();
    return Array.from(new Set(entities.map((entity) => identityMap.getByEntity(entity) ?? entity))) as never[];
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
    const { lockTimeoutMs } = this.#driver.connection.executorOf(undefined) as Connections;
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
  async readingFrom<T>(snapshot: Transaction, query: (em: EntityManager) => T | Promise<T>): Promise<T> {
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
    fork.hasOwnFilters = this.hasOwnFilters;
    const snapshot = this.getTransactionContext<object>();
    const all = snapshot && readers.get(snapshot);
    if (all) {
      fork.setTransactionContext(snapshot);
      all.push(fork);
    }
    return fork;
  }

  // `never` fits the base class's result, which is what callers see.
  override getKysely(options?: GetKyselyOptions): never {
    const kysely = new Kysely({ dialect: this.#driver.connection.createKyselyDialect(this.getTransactionContext()) });
    return (options ? kysely.withPlugin(new MikroKyselyPlugin(this, options)) : kysely) as never;
  }

  #session(): SqlSession {
    const driver = this.#driver;
    return {
      driver,
      signal: this.signal,
      executor: () => driver.connection.executorOf(this.getContext().getTransactionContext()),
      metaOf: (value) =>
        typeof value === 'function' || EntitySchema.is(value) ? metadataOf(this, value as EntityName) : undefined,
    };
  }

  #bulkCall(method: string, entityName: EntityName): BulkCall {
    const em = this.getContext();
    return {
      method,
      driver: this.#driver,
      meta: metadataOf(em, entityName),
      em,
      transaction: em.getTransactionContext<Transaction>(),
      signal: em.signal,
    };
  }

  /** The entity manager of the caller's transaction, if that is this one or was started from it. */
  #joined(): this | undefined {
    const current = this.openTransactions ? currentEntityManager(this.name) : undefined;
    for (let em = current; em; em = starters.get(em)) if (em === this) return current as this;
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

  get #driver(): PortableDriver {
    return this.getDriver() as unknown as PortableDriver;
  }
}

export function metadataOf(em: SqlEntityManager, entityName: EntityName): EntityMetadata {
  try {
    return em.getMetadata().get(entityName);
  } catch (cause) {
    throw new BrackishError('INVALID_ARGUMENT', 'The first argument must be one of the model’s entities.', { cause });
  }
}

/**
 * The entity manager of the innermost transaction that the caller runs in. A timer that was set inside a transaction
 * keeps its context for ever, so ended ones are passed over.
 */
export function currentEntityManager(contextName: string): BrackishEntityManager | undefined {
  let em = TransactionContext.getEntityManager(contextName) as BrackishEntityManager | undefined;
  while (em && ended.has(em)) em = starters.get(em);
  return em;
}
