import { defineEntity, p, param } from 'brackish';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Reef = defineEntity({
  name: 'Reef',
  properties: { id: p.bigint().primary(), name: p.string(), fish: () => p.oneToMany(Fish).mappedBy('reef') },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    gone: p.boolean().default(false),
    twice: p.integer().formula((columns) => `${columns.id} * 2`),
    reef: () => p.manyToOne(Reef).nullable(),
  },
  filters: { present: { cond: { gone: false }, default: true } },
});
const Berth = defineEntity({ name: 'Berth', properties: { pier: p.string().primary(), place: p.integer().primary() } });
const Boat = defineEntity({ name: 'Boat', properties: { id: p.integer().primary(), berth: () => p.manyToOne(Berth) } });
const model = migratedModel({ entities: [Reef, Fish, Berth, Boat], postgres: {}, sqlite: {} });

const BIG = 2n ** 60n + 1n;
const ids = async (rows) => (await rows).map(({ id }) => id);

describe.each(targets)('prepared queries on $name', (target) => {
  const context = useDatabase(target, model);
  const { em } = context;
  const prepare = (entity, options) => context.db.prepare(entity, { orderBy: { id: 'asc' }, ...options });

  async function seed(count = 5) {
    await em().insert(Reef, { id: BIG, name: 'Coral' });
    await em().bulkInsert(
      Fish,
      Array.from({ length: count }, (_, n) => ({ name: `Fish ${n + 1}`, reef: n < 2 ? BIG : null, gone: n === 4 })),
    );
  }

  test('one gives a plain row or null, whatever the argument', async () => {
    await seed();
    const byId = prepare(Fish, { where: { id: param('id') } });
    expect(await byId.one({ id: 1 })).toStrictEqual({ id: 1, name: 'Fish 1', gone: false, twice: 2, reef: BIG });
    for (const id of [99, 1.5, 2 ** 40, null, 5]) expect(await byId.one({ id })).toBeNull();
    expect(await byId.one({ id: '3' })).toMatchObject({ id: 3, reef: null });
    await failure(byId.one({ id: { $gt: 0 } }), 'INVALID_VALUE');
    await failure(byId.one({ di: 1 }), 'INVALID_ARGUMENT');
    await failure(byId.one({ id: 1 }, em()), 'INVALID_ARGUMENT');
  });

  test('a relation is matched by key, entity or null, and through joins', async () => {
    await seed();
    const inReef = prepare(Fish, { where: { reef: param('reef') } });
    expect(await ids(inReef.all({ reef: BIG }))).toEqual([1, 2]);
    expect(await ids(inReef.all({ reef: await em().findOneOrFail(Reef, BIG) }))).toEqual([1, 2]);
    expect(await ids(inReef.all({ reef: null }))).toEqual([3, 4]);
    expect(await ids(prepare(Fish, { where: { reef: { name: param('name') } } }).all({ name: 'Coral' }))).toEqual([
      1, 2,
    ]);
    expect(await ids(prepare(Reef, { where: { fish: { id: { $lt: param('id') } } } }).all({ id: 9 }))).toEqual([BIG]);
  });

  test('a composite key is a tuple', async () => {
    await em().bulkInsert(Berth, [
      { pier: 'a', place: 1 },
      { pier: 'b', place: 2 },
    ]);
    await em().bulkInsert(Boat, [{ berth: ['a', 1] }, { berth: ['b', 2] }]);
    expect(await prepare(Boat, { where: { berth: param('at') } }).all({ at: ['b', 2] })).toEqual([
      { id: 2, berth: ['b', 2] },
    ]);
    const among = prepare(Boat, { where: { berth: { $in: param('at') } } });
    expect(await ids(among.all({ at: [['a', 1], ['a', 2], { place: 2, pier: 'b' }] }))).toEqual([1, 2]);
  });

  test('a list has any length, and limit and offset can be arguments', async () => {
    await seed();
    const page = prepare(Fish, { where: { id: { $in: param('ids') } }, limit: param('size'), offset: param('skip') });
    const many = Array.from({ length: 40_000 }, (_, n) => 40_000 - n);
    for (const [list, expected] of [
      [[], []],
      [
        [3, 1, 2],
        [2, 3],
      ],
      [many, [2, 3]],
    ]) {
      expect(await ids(page.all({ ids: list, size: 2, skip: 1 }))).toEqual(expected);
    }
    await failure(page.all({ ids: [], size: -1, skip: 0 }), 'INVALID_VALUE');
    expect(await ids(prepare(Fish, { offset: 2, filters: false }).all())).toEqual([3, 4, 5]);
  });

  test('arguments are bound, and never in the text', async () => {
    const logger = vi.fn();
    const db = await target.open(model, await target.freshDatabase(), {
      orm: { debug: ['query'], colors: false, logger },
    });
    onTestFinished(() => db.close());
    const query = db.prepare(Fish, { where: { name: { $like: param('name') }, id: { $in: param('ids') } } });
    logger.mockClear();
    await query.all({ name: '%secret', ids: [701, 702, 703] });
    await query.all({ name: '%other', ids: [704, 705, 706, 707] });
    expect(logger.mock.calls[0][0]).not.toMatch(/secret|701/);
    expect(logger.mock.calls[1]).toEqual(logger.mock.calls[0]);
  });

  test('it runs in a transaction, under its entity manager’s filters, and in a watch', async () => {
    const all = prepare(Fish, { fields: ['id'] });
    const seen = [];
    const stop = context.db.watch(
      (own) => all.all({}, { em: own }),
      (rows) => seen.push(rows),
    );
    await vi.waitFor(() => expect(seen).toEqual([[]]), 20_000);
    await context.db.transaction(async (own) => {
      await own.bulkInsert(Fish, [{ name: 'a' }, { name: 'b' }]);
      expect(await ids(all.all({}, { em: own }))).toEqual([1, 2]);
      expect(await ids(all.all())).toEqual([1, 2]);
      expect(await all.all({}, { em: em() })).toEqual([]);
      own.addFilter({ name: 'named', cond: { name: 'b' }, entity: Fish });
      expect(await ids(all.all({}, { em: own }))).toEqual([2]);
    });
    await vi.waitFor(() => expect(seen.at(-1)).toEqual([{ id: 1 }, { id: 2 }]), 20_000);
    stop();
  });

  test('a stream gives every row, and frees its connection when it is left', async () => {
    await seed(2100);
    const all = prepare(Fish, { where: { id: { $gt: param('after') } }, fields: ['id'] });
    expect(await Array.fromAsync(all.stream({ after: 5 }))).toEqual(await all.all({ after: 5 }));
    for (let round = 0; round < 20; round++) {
      for await (const row of all.stream({ after: 0 })) {
        expect(row).toEqual({ id: 1 });
        break;
      }
    }
  });

  test('it is still right after its table is rebuilt or retyped', async () => {
    const db = await target.open(model, await target.freshDatabase());
    onTestFinished(() => db.close());
    const byName = db.prepare(Reef, { where: { name: param('name') } });
    expect(await byName.all({ name: 'a' })).toEqual([]);
    await db.migrations.down();
    await failure(byName.all({ name: 'a' }), 'SCHEMA_MISMATCH');
    await db.migrations.up();
    const unit = db.em();
    await unit.execute(
      unit.perProvider({ postgres: 'alter table reef alter name type text', sqlite: 'alter table reef add extra' }),
    );
    await unit.insert(Reef, { name: 'a' });
    expect(await byName.all({ name: 'a' })).toEqual([{ id: 1n, name: 'a' }]);
  });

  test('a faulty definition is refused', async () => {
    await failure(() => prepare(Fish, { populate: ['reef'] }), 'INVALID_ARGUMENT');
    await failure(() => prepare(Reef, { fields: ['fish'] }), 'QUERY_INVALID');
    await failure(() => prepare('Whale', {}), 'INVALID_ARGUMENT');
    await failure(prepare(Reef, { orderBy: { fish: { name: 'asc' } } }).all(), 'QUERY_INVALID');
  });
});
