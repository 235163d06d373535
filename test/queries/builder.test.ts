import { LockMode } from '@mikro-orm/core';
import { defineEntity, p, raw } from 'brackish';
import { beforeEach, describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Reef = defineEntity({
  name: 'Reef',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    fish: () => p.oneToMany(Fish).mappedBy('reef'),
    fishCount: p.integer().persist(false),
  },
});
const Fish = defineEntity({
  name: 'Fish',
  filters: { tame: { cond: { name: { $ne: 'b' } }, default: false } },
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    length: p.integer().nullable(),
    size: p.enum(['small', 'large']).customOrder('small', 'large').default('small'),
    worth: p.decimal().precision(30).scale(2).default('0'),
    doc: p.json().nullable(),
    reef: () => p.manyToOne(Reef).nullable(),
    version: p.integer().version(),
  },
});
const Berth = defineEntity({
  name: 'Berth',
  properties: { pier: p.integer().primary(), no: p.integer().primary(), fee: p.integer() },
});
const Gear = defineEntity({
  name: 'Gear',
  discriminatorColumn: 'kind',
  properties: { id: p.integer().primary(), kind: p.string(), weight: p.integer() },
});
const Net = defineEntity({ name: 'Net', extends: Gear, properties: {} });
const Boat = defineEntity({
  name: 'Boat',
  inheritance: 'tpt',
  properties: { id: p.integer().primary(), name: p.string() },
});
const Yacht = defineEntity({ name: 'Yacht', extends: Boat, properties: { masts: p.integer() } });
const Census = defineEntity({
  name: 'Census',
  expression: (em) => em.qb(Reef, 'r').select(['r.name', countOf(em).as('total')]),
  properties: { name: p.string(), total: p.integer() },
});
const countOf = (em) =>
  em
    .qb(Fish, 'f')
    .count()
    .where({ reef: raw('??', ['r.id']) });
const entities = [Reef, Fish, Berth, Gear, Net, Boat, Yacht, Census];
const model = migratedModel({ entities });

async function fill(em) {
  await em.insertMany(Reef, [
    { id: 1, name: 'north' },
    { id: 2, name: 'east' },
  ]);
  await em.insertMany(Fish, [
    { id: 3, name: 'a', length: 1, reef: 1, doc: { rank: 10 }, worth: '10', size: 'large' },
    { id: 1, name: 'b', length: 5, reef: 1, doc: { rank: 9 }, worth: '9' },
    { id: 4, name: 'a', length: null, reef: 2, doc: {}, worth: '-1' },
    { id: 2, name: 'c', length: 3, reef: null, doc: { rank: 9 }, worth: '9' },
  ]);
}

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);
  const { em } = spec;
  beforeEach(() => fill(em()));
  const ids = async (entity, where = {}) =>
    (await em().find(entity, where, { orderBy: { id: 1 } })).map(({ id }) => id);

  describe('a write with a limit', () => {
    const PICKS = {
      'an order': [(query) => query.orderBy({ length: 'asc' }).limit(1), [3]],
      'nulls first': [(query) => query.orderBy({ length: 'desc' }).limit(2), [1, 4]],
      ties: [(query) => query.orderBy({ name: 'asc' }).limit(1), [3]],
      'no order': [(query) => query.limit(2), [1, 2]],
      'a limit of 0': [(query) => query.limit(0), []],
      'only an offset': [(query) => query.orderBy({ name: 'asc' }).offset(3), [2]],
      'only an order': [(query) => query.orderBy({ reef: { name: 'asc' } }), [1, 2, 3, 4]],
      'a filter': [
        (query) =>
          query
            .where({ name: { $ne: 'b' } })
            .orderBy({ id: 'asc' })
            .limit(1, 1),
        [3],
      ],
      'raw SQL': [
        (query) =>
          query
            .where('length > ?', [1])
            .orderBy({ [raw('length % 3')]: 'desc' })
            .limit(1),
        [1],
      ],
      'a JSON path': [(query) => query.orderBy({ doc: { rank: 'asc' } }).limit(1, 2), [3]],
      'a filter on a relation': [
        (query) =>
          query
            .where({ reef: { name: 'north' } })
            .orderBy({ length: 'asc' })
            .limit(1),
        [3],
      ],
      'an order by a relation': [(query) => query.orderBy({ reef: { name: 'asc' } }).limit(2), [1, 4]],
      'a collection': [
        (query) =>
          query
            .where({ reef: { fish: { id: { $gt: 0 } } } })
            .orderBy({ id: 'asc' })
            .limit(2),
        [1, 3],
      ],
      'an order by a collection': [(query) => query.orderBy({ reef: { fish: { length: 'asc' } } }).limit(2), [1, 3]],
      'a join of its own': [
        (query) => query.join('reef', 'r').where({ 'r.name': 'north' }).orderBy({ id: 'desc' }).limit(1),
        [3],
      ],
      'an inner join alone': [(query) => query.join('reef', 'r'), [1, 3, 4]],
    };
    test.each(Object.keys(PICKS))('picks its rows by %s', async (name) => {
      const [narrow, picked] = PICKS[name];
      for (const alias of [undefined, 'f']) {
        const { affectedRows } = await narrow(em().qb(Fish, alias).update({ size: 'large' })).execute('run');
        expect(affectedRows).toBe(picked.length);
      }
      expect(await ids(Fish, { version: 3 })).toEqual(picked);
      expect(await narrow(em().qb(Fish).delete()).execute()).toMatchObject({ affectedRows: picked.length });
      expect(await ids(Fish)).toEqual([1, 2, 3, 4].filter((id) => !picked.includes(id)));
    });

    test('follows filters, returns its rows, and keeps its limit in a copy', async () => {
      const query = em().qb(Fish).delete().orderBy({ id: 'asc' }).limit(1).returning(['id', 'worth']);
      await query.applyFilters(['tame']);
      expect(await query.execute('all')).toEqual([{ id: 2, worth: '9.00' }]);
      expect(await query.clone().execute('all')).toEqual([{ id: 3, worth: '10.00' }]);
      const update = em().qb(Fish).update({ length: 8 }).orderBy({ id: 'desc' }).limit(1).returning('id');
      expect(await update.execute('all')).toEqual([{ id: 4 }]);
      await em().qb(Fish).truncate().limit(1).execute();
      expect(await ids(Fish)).toEqual([4]);
      await failure(em().qb(Fish).delete().limit(-1).execute(), 'INVALID_VALUE');
    });

    test('is not given one by asking for its first row', async () => {
      const query = em()
        .qb(Fish)
        .update({ length: 8 })
        .where({ reef: { name: 'north' } });
      await query.returning('id').execute('get');
      expect(await ids(Fish, { length: 8 })).toEqual([1, 3]);
    });

    test('works on a composite key and on both kinds of inheritance', async () => {
      await em().insertMany(Berth, [
        { pier: 1, no: 1, fee: 5 },
        { pier: 1, no: 2, fee: 9 },
        { pier: 2, no: 2, fee: 1 },
      ]);
      await em().qb(Berth).delete().orderBy({ fee: 'desc' }).limit(1).execute();
      expect((await em().findAll(Berth, { orderBy: { fee: 1 } })).map(({ fee }) => fee)).toEqual([1, 5]);

      const unit = em();
      unit.create(Gear, { id: 1, weight: 1 });
      for (const id of [2, 3]) unit.create(Net, { id, weight: id });
      for (const [id, name] of [
        [1, 'z'],
        [2, 'y'],
      ])
        unit.create(Yacht, { id, name, masts: 1 });
      await unit.flush();
      await em().qb(Net).delete().orderBy({ weight: 'asc' }).limit(1).execute();
      expect(await ids(Gear)).toEqual([1, 3]);
      await em().qb(Yacht).update({ masts: 2 }).orderBy({ name: 'asc' }).limit(1).execute();
      expect(await ids(Yacht, { masts: 2 })).toEqual([2]);
      await em().qb(Yacht).delete().orderBy({ name: 'desc' }).limit(1).execute();
      expect(await ids(Yacht)).toEqual([2]);
    });

    test('gives writers that run at once a row each', async () => {
      const claim = (length) =>
        spec.db.transaction(async (own) => {
          const query = own.qb(Fish).update({ length }).where({ version: 1 }).orderBy({ id: 'asc' }).limit(1);
          if (length % 2) query.setLockMode(LockMode.PESSIMISTIC_PARTIAL_WRITE);
          return (await query.returning('id').execute('get')).id;
        });
      expect((await Promise.all([1, 2, 3, 4].map(claim))).sort()).toEqual([1, 2, 3, 4]);
    });

    test('inserts only so many rows of its source', async () => {
      const source = () =>
        em()
          .qb(Fish)
          .select(['id', 'name'])
          .where({ id: { $gt: 2 } });
      await em().qb(Reef).insertFrom(source()).orderBy({ id: 'desc' }).limit(1).execute();
      expect(await ids(Reef)).toEqual([1, 2, 4]);
      await em()
        .qb(Reef)
        .insertFrom(source().orderBy({ id: 'asc' }).limit(1))
        .limit(5)
        .execute();
      expect(await ids(Reef)).toEqual([1, 2, 3, 4]);
      await failure(
        em()
          .qb(Reef)
          .insert([{ name: 'x' }, { name: 'y' }])
          .limit(1)
          .execute(),
        'QUERY_INVALID',
      );
    });

    test('works in Kysely', async () => {
      const kysely = em().kysely({ Fish });
      const update = kysely
        .updateTable('Fish')
        .set({ length: 7 })
        .where('name', '=', 'a')
        .orderBy('worth', 'desc')
        .limit(1);
      expect(await update.returning('id').execute()).toEqual([{ id: 3 }]);
      await kysely.deleteFrom('Fish').orderBy('length', 'desc').limit(2).execute();
      expect(await ids(Fish)).toEqual([1, 2]);
    });
  });

  test('a count as a subquery is a number', async () => {
    const reefs = (count) => em().qb(Reef, 'r').select(['*', count]).orderBy({ fishCount: 'desc' });
    const counts = async (query) => (await query.getResultList()).map(({ fishCount }) => fishCount);
    const asSql = raw(`(${countOf(em()).getFormattedQuery()}) as "fish_count"`);
    for (const count of [() => countOf(em()).as(Reef, 'fishCount'), () => countOf(em()).as('fishCount'), () => asSql]) {
      expect(await counts(reefs(count()))).toEqual([2, 1]);
      expect(await counts(reefs(count()).leftJoinAndSelect('r.fish', 'own').limit(1, 1))).toEqual([1]);
    }
    expect(await em().qb(Reef, 'r').select(countOf(em()).as('n')).orderBy({ id: 1 }).execute()).toEqual([
      { n: 2 },
      { n: 1 },
    ]);
    expect(await em().findAll(Census, { orderBy: { total: 1 } })).toMatchObject([{ total: 1 }, { total: 2 }]);
  });

  test('distinct rows take any order', async () => {
    const whole = async (order) =>
      (await em().qb(Fish, 'f').select('*').distinct().orderBy(order).getResultList()).map(({ id }) => id);
    expect(await whole({ doc: { rank: 'asc' } })).toEqual([1, 2, 3, 4]);
    expect(await whole({ doc: { rank: 'desc' } })).toEqual([4, 3, 2, 1]);
    expect(await whole({ size: 'desc' })).toEqual([3, 4, 2, 1]);
    expect(await whole({ worth: 'asc' })).toEqual([4, 1, 2, 3]);
    expect(await whole({ reef: { name: 'asc' } })).toEqual([4, 1, 3, 2]);
    expect(await whole({ reef: { fish: { length: 'desc' } } })).toEqual([4, 2, 3, 1]);
    expect(await whole({ [raw('f.id > 2')]: 'desc' })).toEqual([4, 3, 2, 1]);

    const some = (field, order) => em().qb(Fish, 'f').select(field, true).orderBy(order);
    expect(await some('doc', { doc: { rank: 'asc' } }).execute()).toEqual(
      [{ rank: 9 }, { rank: 10 }, {}].map((doc) => ({ doc })),
    );
    const names = async (query) => (await query.execute()).map(({ name }) => name).join('');
    expect(await names(some('name', { length: 'asc' }))).toBe('acb');
    expect(await names(some('name', { length: 'desc' }))).toBe('abc');
    expect(await names(some('name', { [raw('0 - f.id')]: 'asc' }).limit(2))).toBe('ac');
    expect(await ids(Fish, { name: { $in: some('name', { length: 'desc' }).limit(1, 1) } })).toEqual([1]);
  });
});

describe.each(targets)('a common table expression with its table’s name, on $name', (target) => {
  const NAMINGS = {
    'no schema or prefix': [{}, {}, true],
    'a prefix': [{}, { tablePrefix: 'own_' }, true],
    'a schema': [{ schema: 'own' }, {}, false],
  };
  test.each(Object.keys(NAMINGS))('reads the table, with %s', async (name) => {
    const [postgres, sqlite, hidesTable] = NAMINGS[name];
    await using db = await target.open(
      migratedModel({ entities: [Reef, Fish], postgres, sqlite }),
      await target.freshDatabase(),
    );
    const em = db.em();
    await fill(em);
    const ids = async (query) => (await query.orderBy({ id: 1 }).execute()).map(({ id }) => id);
    const named = (query) => query.with('fish', em.qb(Fish).select('*').where({ name: 'a' }));
    expect(await ids(named(em.qb(Fish)).select('*').from('fish', 'f'))).toEqual([3, 4]);
    expect(await ids(named(em.qb(Fish)).select('*'))).toEqual(hidesTable ? [3, 4] : [1, 2, 3, 4]);
    expect(
      await ids(
        named(em.qb(Reef))
          .select('*')
          .where({ fish: { name: 'b' } }),
      ),
    ).toEqual(hidesTable ? [] : [1]);
    for (const own of ['fish', 'Fish']) {
      const query = em.kysely({ Fish }).with(own, (all) => all.selectFrom('Fish').select('id').where('name', '=', 'b'));
      expect(await query.selectFrom(own).selectAll().execute()).toEqual([{ id: 1 }]);
    }
  });
});

describe.each(targets)('70 relations on $name', (target) => {
  const names = Array.from({ length: 70 }, (_, at) => `to${at}`);
  const Spot = defineEntity({
    name: 'Spot',
    properties: {
      id: p.integer().primary(),
      name: p.string(),
      next: () => p.manyToOne(Spot).nullable(),
      near: () => p.manyToMany(Spot),
    },
  });
  const Chart = defineEntity({
    name: 'Chart',
    properties: {
      id: p.integer().primary(),
      ...Object.fromEntries(names.map((name) => [name, () => p.manyToOne(Spot).nullable()])),
      marks: () => p.manyToMany(Spot),
    },
  });
  const { em } = useDatabase(target, migratedModel({ entities: [Spot, Chart] }));

  test('are populated, side by side or in a chain', async () => {
    await em().insertMany(
      Spot,
      [...names, 'end'].map((name, at) => ({ id: at + 1, name, next: at < 70 ? at + 2 : null })),
    );
    await em().insert(Chart, { id: 1, marks: [71], ...Object.fromEntries(names.map((name, at) => [name, at + 1])) });
    const strategy = 'joined';
    const options = { populate: [...names, 'marks'], strategy };
    const [[chart], count] = await em().findAndCount(Chart, { to0: { name: 'to0' } }, options);

    expect(names.map((name) => chart[name].name)).toEqual(names);
    expect([count, chart.marks.map(({ name }) => name)]).toEqual([1, ['end']]);
    const first = await em().findOne(Spot, 1, { populate: [names.map(() => 'next').join('.')], strategy });
    expect(names.reduce((spot) => spot.next, first).name).toBe('end');
  });
});
