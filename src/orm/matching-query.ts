import { Utils, type EntityMetadata, type FindOptions } from '@mikro-orm/core';
import type { QueryBuilder, SqlEntityManager } from '@mikro-orm/sql';
import { joinsCollections } from '../queries/scope.ts';
import type { DriverInternals, EntityManagerInternals } from './internals.ts';

/** A query over the rows that `find` would give, each of them once, with the filters of the entity and its relations. */
export async function matchingQuery(
  em: SqlEntityManager,
  meta: EntityMetadata,
  where: unknown,
  { filters }: Pick<FindOptions<object>, 'filters'>,
): Promise<QueryBuilder> {
  const internals = em as unknown as EntityManagerInternals;
  const find = internals.prepareOptions({ filters });
  const condition = await internals.processWhere(meta.class, where ?? {}, find, 'read');
  find.populate = await internals.preparePopulate(meta.class, find);
  find.populateFilter = await internals.getJoinedFilters(meta, find);
  const driver = em.getDriver() as unknown as DriverInternals;
  const matching = await driver.createQueryBuilderFromOptions(meta, condition, {
    ...find,
    ctx: em.getTransactionContext<unknown>(),
    em,
  });
  // A join to a collection repeats rows.
  const query = joinsCollections(matching.state)
    ? (em.qb(meta.class) as QueryBuilder).where({
        [Utils.getPrimaryKeyHash(meta.primaryKeys)]: {
          $in: matching
            .select(meta.primaryKeys as never)
            .orderBy([])
            .toRaw(),
        },
      })
    : matching;
  query.ensureTPTJoins();
  return query;
}
