import { Type } from '@mikro-orm/core';
import { defineEntity, p, raw } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

class Shouted extends Type<string, string> {
  override convertToDatabaseValue = (value) => value?.toUpperCase();
  override convertToJSValue = (value) => value?.toLowerCase();
  override getColumnType = () => 'text';
}
const Crate = defineEntity({
  name: 'Crate',
  embeddable: true,
  properties: { goodsName: p.string(), weight: p.integer(), mark: p.type(Shouted).nullable() },
});
const Hold = defineEntity({
  name: 'Hold',
  embeddable: true,
  properties: { deck: p.integer(), crates: () => p.embedded(Crate).array().nullable() },
});
const Cargo = defineEntity({ name: 'Cargo', embeddable: true, properties: { hold: () => p.embedded(Hold).object() } });
const Ship = defineEntity({
  name: 'Ship',
  properties: {
    id: p.integer().primary(),
    size: p.string().customOrder('small', 'large'),
    hold: () => p.embedded(Hold).object(),
    cargo: () => p.embedded(Cargo),
    escort: () => p.manyToOne(Ship).nullable(),
  },
});
const model = migratedModel({ entities: [Crate, Hold, Cargo, Ship] });

describe.each(targets)('$name', (target) => {
  const { em: fork } = useDatabase(target, model);
  const tea = { goodsName: 'tea', weight: 1, mark: 'a' };
  const rum = { goodsName: 'rum', weight: 2 };

  async function seed() {
    const em = fork();
    for (const [at, crates] of [[tea, rum], [{ ...tea, weight: 2, mark: 'b' }], null].entries()) {
      const hold = () => ({ deck: at, crates: structuredClone(crates) });
      const size = at === 1 ? 'small' : 'large';
      em.create(Ship, { id: at + 1, size, hold: hold(), cargo: { hold: hold() }, escort: at || null });
    }
    await em.flush();
  }
  const ids = async (where) => (await fork().find(Ship, where, { orderBy: { id: 'asc' } })).map(({ id }) => id);

  test('a list inside a document matches by one element that meets the whole condition', async () => {
    await seed();
    for (const [crates, expected] of [
      [{ goodsName: 'tea' }, [1, 2]],
      [{ goodsName: 'tea', weight: { $gt: 1 } }, [2]],
      [{ goodsName: ['rum', 'salt'] }, [1]],
      [{ mark: 'b' }, [2]],
      [{ $or: [{ weight: 1 }, { goodsName: 'salt' }] }, [1]],
      [{ $not: { goodsName: 'rum' } }, [2, 3]],
      [null, [3]],
    ] as const) {
      const name = JSON.stringify(crates);
      expect(await ids({ hold: { crates } }), name).toEqual(expected);
      expect(await ids({ cargo: { hold: { crates } } }), name).toEqual(expected);
      const escorted = expected.filter((id) => id < 3).map((id) => id + 1);
      expect(await ids({ escort: { id: { $gt: 0 }, hold: { crates } } }), name).toEqual(escorted);
    }
    expect(await ids({ hold: { deck: 0, crates: { goodsName: 'tea' } } })).toEqual([1]);
    expect(await ids({ $not: { hold: { crates: { goodsName: 'rum' } } } })).toEqual([2, 3]);
  });

  test('the query builder and writes filter by a list inside a document', async () => {
    await seed();
    const where = { hold: { crates: { goodsName: 'rum' } } };
    expect(await fork().qb(Ship, 's').where(where).getCount()).toBe(1);
    expect(await fork().qb(Ship, 's').join('s.escort', 'e').where({ escort: where }).getCount()).toBe(1);
    expect(await fork().nativeUpdate(Ship, where, { size: 'small' })).toBe(1);
  });

  test('distinct rows with a window function take a custom order', async () => {
    await seed();
    const query = fork()
      .qb(Ship, 's')
      .select(['s.size', raw('cast(count(*) over (partition by s.size) as integer) as ships')])
      .distinct()
      .orderBy({ size: 'asc' });
    expect(await query.execute()).toEqual([
      { size: 'small', ships: 1 },
      { size: 'large', ships: 2 },
    ]);
  });
});
