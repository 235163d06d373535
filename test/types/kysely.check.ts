import { defineEntity, p, type EntityManager } from 'brackish';
import { expectTypeOf } from 'vitest';

const Reef = defineEntity({ name: 'Reef', properties: { id: p.bigint().primary() } });
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    seenAt: p.datetime().nullable(),
    reef: () => p.manyToOne(Reef),
  },
});
declare const em: EntityManager;

const sql = em.kysely({ Fish, Reef });
const rows = await sql
  .selectFrom('Fish')
  .innerJoin('Reef', 'Reef.id', 'Fish.reef')
  .select(['seenAt', 'Reef.id'])
  .execute();
expectTypeOf(rows).toEqualTypeOf<{ seenAt: Date | null; id: bigint }[]>();
sql.insertInto('Fish').values({ name: 'Nemo', reef: 1n });
// @ts-expect-error A fish needs a name.
sql.insertInto('Fish').values({ reef: 1n });
