import { Type } from '@mikro-orm/core';
import { defineEntity, p, param } from 'brackish';
import { copy } from 'brackish/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failure, migratedModel, nodeTargets, targets, useDatabase } from '../support/spec.ts';

class PointType extends Type {
  override convertToDatabaseValue = (point) => (typeof point === 'object' && point ? `${point.x},${point.y}` : point);
  override convertToJSValue = (text) => text && { x: Number(text.split(',')[0]), y: Number(text.split(',')[1]) };
  override getColumnType = () => 'text';
}

const Place = defineEntity({
  name: 'Place',
  embeddable: true,
  properties: { sea: p.string(), since: p.datetime().nullable() },
});
const Animal = defineEntity({
  name: 'Animal',
  discriminatorColumn: 'kind',
  properties: {
    id: p.integer().primary(),
    kind: p.string(),
    at: p.type(PointType).nullable(),
    notes: p.json().nullable(),
    home: () => p.embedded(Place).nullable(),
    visits: () => p.embedded(Place).array().nullable(),
  },
  filters: { from: { cond: ({ id }) => ({ id: { $gte: id } }) } },
});
const Shark = defineEntity({ name: 'Shark', extends: Animal, properties: { teeth: p.integer() } });
const Boat = defineEntity({
  name: 'Boat',
  inheritance: 'tpt',
  properties: { id: p.bigint().primary(), name: p.string() },
});
const Yacht = defineEntity({ name: 'Yacht', extends: Boat, properties: { masts: p.integer() } });
const Berth = defineEntity({ name: 'Berth', properties: { pier: p.uuid().primary(), day: p.date().primary() } });
const Fee = defineEntity({ name: 'Fee', properties: { id: p.integer().primary(), berth: () => p.manyToOne(Berth) } });
const model = migratedModel({ entities: [Place, Animal, Shark, Boat, Yacht, Berth, Fee] });

const PLACE = { sea: 'Red', since: new Date(5) };
const JAWS = { id: 1, at: { x: 1, y: 2 }, notes: { size: { metres: 7 } }, home: PLACE, visits: [PLACE], teeth: 300 };

describe.each(targets)('the fast paths on $name', (target) => {
  const context = useDatabase(target, model);
  const { em } = context;
  const prepare = (entity, options?) => context.db.prepare(entity, options);

  test('follow single-table inheritance, custom types, documents and embeddables', async () => {
    await em().bulkInsert(Shark, [JAWS]);
    await em().bulkInsert(Animal, [{ id: 2 }]);
    expect(await em().findAll(Shark)).toMatchObject([JAWS]);
    expect(await prepare(Shark).all()).toEqual([{ ...JAWS, kind: 'shark' }]);
    expect(await prepare(Animal, { where: { id: 2 }, fields: ['home', 'visits', 'at'] }).one()).toEqual({
      home: null,
      visits: null,
      at: null,
    });
    const where = {
      at: param('at'),
      notes: { size: { metres: { $gt: param('metres') } } },
      visits: { sea: param('sea') },
    };
    const found = prepare(Animal, { where, fields: ['id'] });
    expect(await found.all({ at: JAWS.at, metres: 6.5, sea: 'Red' })).toEqual([{ id: 1 }]);
    expect(await found.all({ at: JAWS.at, metres: 7, sea: 'Red' })).toEqual([]);
    expect(await em().bulkUpsert(Shark, [JAWS, { ...JAWS, home: null }])).toEqual({
      inserted: 0,
      updated: 1,
      unchanged: 1,
    });
  });

  test('ask a filter that is a function at each call', async () => {
    await em().bulkInsert(Animal, [{}, {}]);
    const [query, unit] = [prepare(Animal, { fields: ['id'], orderBy: { id: 'asc' }, filters: ['from'] }), em()];
    for (const [id, count] of [
      [1, 2],
      [2, 1],
    ]) {
      unit.setFilterParams('from', { id });
      expect(await query.all({}, { em: unit })).toHaveLength(count);
    }
  });

  test('read an entity that spans tables, and refuse to write one', async () => {
    await context.db.transaction((own) => own.create(Yacht, { name: 'Swan', masts: 2 }));
    expect(await prepare(Yacht, { where: { name: param('name') } }).all({ name: 'Swan' })).toEqual([
      { id: 1n, name: 'Swan', masts: 2 },
    ]);
    await failure(em().bulkInsert(Yacht, [{ name: 'Gull', masts: 1 }]), 'INVALID_ARGUMENT');
  });
});

test('embeddables and composite keys are copied there and back', async () => {
  const [first, second] = nodeTargets;
  const dbs = await Promise.all(
    [first, second, first].map(async (target) => target.open(model, await target.freshDatabase())),
  );
  onTestFinished(() => Promise.all(dbs.map((db) => db.close())));
  const berth = ['0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d', '2024-02-29'];
  await dbs[0].em().bulkInsert(Shark, [JAWS]);
  await dbs[0].em().bulkInsert(Berth, [{ pier: berth[0], day: berth[1] }]);
  await dbs[0].em().bulkInsert(Fee, [{ berth }]);
  for (const at of [1, 2]) {
    await copy(dbs[at - 1], dbs[at]);
    expect(await dbs[at].prepare(Shark).one()).toMatchObject(JAWS);
    expect(await dbs[at].prepare(Fee).all()).toEqual([{ id: 1, berth }]);
  }
});
