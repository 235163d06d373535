import { defineEntity, p, param, type Database } from 'brackish';
import { expectTypeOf } from 'vitest';

const Reef = defineEntity({ name: 'Reef', properties: { id: p.bigint().primary(), name: p.string() } });
const Fish = defineEntity({
  name: 'Fish',
  properties: { id: p.integer().primary(), seenAt: p.datetime().nullable(), reef: () => p.manyToOne(Reef) },
});
declare const db: Database;

const query = db.prepare(Fish, {
  where: { id: { $in: param('ids') }, $or: [{ seenAt: param('at') }, { reef: { name: { $like: param('name') } } }] },
  limit: param('count'),
});
expectTypeOf(query.all)
  .parameter(0)
  .toEqualTypeOf<{ ids: readonly number[]; at: Date | null; name: string; count: number }>();
expectTypeOf(query.all).returns.resolves.toEqualTypeOf<{ id: number; seenAt: Date | null; reef: bigint }[]>();
expectTypeOf(await db.prepare(Fish, { fields: ['id'] }).one()).toEqualTypeOf<{ id: number } | null>();
expectTypeOf(await db.em().bulkInsert(Fish, [{ reef: 1n }])).toEqualTypeOf<{ inserted: number }>();
