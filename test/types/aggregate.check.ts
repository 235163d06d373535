import { defineEntity, p, sortKey, type EntityManager } from 'brackish';
import { expectTypeOf } from 'vitest';

const Reef = defineEntity({ name: 'Reef', properties: { id: p.uuid().primary() } });
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.bigint().primary(),
    name: p.string(),
    nameKey: sortKey('name').index(),
    length: p.integer(),
    price: p.decimal().nullable(),
    seenAt: p.datetime(),
    reef: () => p.manyToOne(Reef),
  },
});
declare const em: EntityManager;

const totals = await em.aggregate(Fish, {
  where: { length: { $gt: 1 } },
  sum: ['id', 'length', 'price'],
  avg: ['id', 'length'],
  max: ['seenAt'],
});
expectTypeOf(totals.count).toEqualTypeOf<number>();
expectTypeOf(totals.sum).toEqualTypeOf<{ id: bigint | null; length: number | null; price: string | null }>();
expectTypeOf(totals.avg).toEqualTypeOf<{ id: string | null; length: number | null }>();
expectTypeOf(totals.max).toEqualTypeOf<{ seenAt: Date | null }>();

const groups = await em.aggregate(Fish, { groupBy: ['reef', 'price'] });
expectTypeOf(groups[0]!.group).toEqualTypeOf<{ reef: string; price: string | null }>();

// @ts-expect-error an instant has no sum
await em.aggregate(Fish, { sum: ['seenAt'] });
// @ts-expect-error there is no such property
await em.aggregate(Fish, { where: { size: 1 } });

// A sort key need not be given, and can be ordered by. A fork and a nested transaction keep what Brackish adds.
em.create(Fish, { name: 'Nemo', length: 1, seenAt: new Date(), reef: 'id' });
await em.findAll(Fish, { orderBy: { nameKey: 'asc' } });
await em.fork().transactional((inner) => inner.aggregate(Fish));
await em.find(Fish, em.perProvider({ postgres: { name: { $re: '^N' } }, sqlite: () => ({ name: { $like: 'N%' } }) }));
