import {
  TransactionContext,
  type EntityName,
  type FindOptions,
  type ForkOptions,
  type TransactionOptions,
} from '@mikro-orm/core';
import { Kysely, MikroKyselyPlugin, SqlEntityManager, type GetKyselyOptions, type QueryBuilder } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import type { ProviderName } from '../model/options.ts';
import { aggregate, checkAggregateOptions } from './aggregate/aggregate.ts';
import type { AggregateOptions, AggregateResult } from './aggregate/types.ts';
import type { Transaction } from './executor.ts';
import type { PortableDriver } from './orm/driver.ts';
import type { DriverInternals } from './orm/internals.ts';
import { markChosen } from './queries/per-provider.ts';

/** A unit of work: MikroORM's `EntityManager`, with what Brackish adds to it. */
export interface EntityManager extends SqlEntityManager {
  /**
   * Counts the rows that match, and gives exact sums, averages, least and greatest values of their properties.
   *
   * @example
   * ```ts
   * const { count, sum } = await em.aggregate(Fish, { where: { length: { $gt: 2 } }, sum: ['length'] });
   * for (const { group, avg } of await em.aggregate(Fish, { groupBy: ['name'], avg: ['length'] })) {
   *   console.log(group.name, avg.length);
   * }
   * ```
   */
  aggregate<Entity extends object, const Options extends AggregateOptions<NoInfer<Entity>> = object>(
    entityName: EntityName<Entity>,
    options?: Options & AggregateOptions<NoInfer<Entity>>,
  ): Promise<AggregateResult<Entity, Options>>;

  /**
   * Picks this provider's version of a filter, an order, raw SQL or a query builder. What would be `NOT_PORTABLE`
   * elsewhere, such as `$re`, is allowed in it. A function is called only for its own provider.
   *
   * @example
   * ```ts
   * await em.find(Fish, em.perProvider({ postgres: { name: { $re: '^N[ae]' } }, sqlite: { name: { $like: 'N%' } } }));
   * ```
   */
  perProvider<P, S>(choices: { postgres: P | (() => P); sqlite: S | (() => S) }): P | S;
}

/** For each transaction's entity manager, the one that started it. */
const starters = new WeakMap<object, BrackishEntityManager>();
const ended = new WeakSet<object>();
/** For the snapshot of each watched query that is running, the entity managers that read from it. */
const readers = new WeakMap<object, BrackishEntityManager[]>();

export class BrackishEntityManager extends SqlEntityManager implements EntityManager {
  // Not initialised: the base class's constructor already calls `getContext`.
  declare private openTransactions: number | undefined;

  async aggregate(entityName: EntityName, options: AggregateOptions<Record<string, string>> = {}): Promise<never> {
    checkAggregateOptions(options);
    const em = this.getContext();
    const meta = em.getMetadata<object>(entityName);
    // As `count` prepares its query, so that filters on the entity and on its relations find the same rows.
    const find = em.prepareOptions<FindOptions<object>>({ filters: options.filters });
    await em.tryFlush(entityName, find);
    const where = await em.processWhere<object>(entityName, options.where ?? {}, find, 'read');
    find.populate = (await em.preparePopulate(entityName, find)) as never;
    find.populateFilter = await em.getJoinedFilters(meta, find);
    const matching = await (this.#driver as unknown as DriverInternals).createQueryBuilderFromOptions(meta, where, {
      ...find,
      ctx: em.getTransactionContext<unknown>(),
      em,
    });
    const rows = await aggregate(meta, matching, () => em.qb(entityName) as QueryBuilder, options);
    return (options.groupBy ? rows : rows[0]) as never;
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
    const current = this.getContext();
    if (current !== this) return current.transactional(callback, options);
    let own: this | undefined;
    this.openTransactions = (this.openTransactions ?? 0) + 1;
    try {
      // MikroORM writes the transaction into its options, which the caller may use again.
      return await super.transactional(
        (em) => {
          if (em !== this) starters.set((own = em), this);
          return callback(em);
        },
        { ...options },
      );
    } finally {
      this.openTransactions--;
      if (own) ended.add(own);
    }
  }

  /** Inside its own transaction's callback, an entity manager stands for that transaction's, and so cannot write past it. */
  override getContext(): this {
    if (!this.openTransactions) return this;
    const current = currentEntityManager(this.name);
    for (let em = current; em; em = starters.get(em)) if (em === this) return current as this;
    return this;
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

  get #driver(): PortableDriver {
    return this.getDriver() as unknown as PortableDriver;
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
