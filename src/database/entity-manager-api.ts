import type { EntityName } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Kysely } from 'kysely';
import type { AggregateOptions, AggregateResult } from '../features/aggregate/types.ts';
import type {
  BulkInsertOptions,
  BulkInsertResult,
  BulkRows,
  BulkUpsertOptions,
  BulkUpsertResult,
} from '../features/bulk/types.ts';
import type { KyselyTables } from '../features/sql/kysely-types.ts';
import type { RawQuery } from '../features/sql/raw-query.ts';
import type { RoutineArguments } from '../features/sql/routines.ts';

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
   * Inserts many rows, all or none, without making entities of them. A refused row's error has its `position`.
   *
   * @example
   * ```ts
   * const { inserted } = await em.bulkInsert(Fish, [{ name: 'Nemo', length: 1 }], { onConflict: 'skip' });
   * ```
   */
  bulkInsert<Entity extends object>(
    entityName: EntityName<Entity>,
    rows: BulkRows<NoInfer<Entity>>,
    options?: BulkInsertOptions,
  ): Promise<BulkInsertResult>;

  /**
   * Inserts the rows that are new, and sets the given properties of those that are stored and differ. All or none.
   *
   * @example
   * ```ts
   * const { inserted, updated, unchanged } = await em.bulkUpsert(Habitat, rows, { on: ['name'] });
   * ```
   */
  bulkUpsert<Entity extends object>(
    entityName: EntityName<Entity>,
    rows: BulkRows<NoInfer<Entity>>,
    options?: BulkUpsertOptions<NoInfer<Entity>>,
  ): Promise<BulkUpsertResult>;

  /**
   * Typed SQL over entities and their properties, with each provider's own names and stored forms filled in.
   *
   * @example
   * ```ts
   * await em.kysely({ Fish }).selectFrom('Fish').select('name').where('sightedAt', '>', since).execute();
   * ```
   */
  kysely<Entities extends Record<string, object>>(entities: Entities): Kysely<KyselyTables<Entities>>;

  /**
   * Raw SQL. A value in it is a bound parameter, and an entity is its table.
   *
   * @example
   * ```ts
   * const count = await em.sql`select count(*) from ${Fish} where length > ${metres}`.scalar<number>();
   * ```
   */
  sql(parts: TemplateStringsArray, ...values: unknown[]): RawQuery;

  /** On Postgres: the rows of a stored function, which may return a table. */
  callFunction<Row = Record<string, unknown>>(name: string, args?: RoutineArguments): Promise<Row[]>;

  /** On Postgres: calls a procedure, and gives its OUT and INOUT parameters by name. */
  callProcedure<Out = Record<string, unknown>>(name: string, args?: RoutineArguments): Promise<Out>;

  /** On Postgres: calls a function that returns one refcursor or several, and gives the rows of each. */
  callCursors<Sets extends unknown[][] = Record<string, unknown>[][]>(
    name: string,
    args?: RoutineArguments,
  ): Promise<Sets>;

  /** On Postgres: sends a message to those who `db.listen`. In a transaction it goes with the commit. */
  notify(channel: string, payload?: string): Promise<void>;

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
