import { LockMode, raw, Type } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

class HexType extends Type {
  override convertToDatabaseValue = (value) => (typeof value === 'string' ? Buffer.from(value, 'hex') : value);
  override convertToJSValue = (value) => (typeof value === 'string' ? value : Buffer.from(value).toString('hex'));
  override getColumnType = () => 'bytea';
}
class SetType extends Type {
  override convertToDatabaseValue(value) {
    return value && JSON.stringify([...value]);
  }
  override convertToJSValue(value) {
    return value && new Set(typeof value === 'string' ? JSON.parse(value) : value);
  }
  override getColumnType = () => 'jsonb';
}

const id = () => p.integer().primary();
const Survey = defineEntity({ name: 'Survey', embeddable: true, properties: { at: p.datetime() } });
const Size = defineEntity({
  name: 'Size',
  embeddable: true,
  properties: { beam: p.integer().nullable(), twice: p.integer().formula((_, { alias }) => `${alias}.beam * 2`) },
});
const Flag = defineEntity({ name: 'Flag', properties: { id: id() } });
const Boat = defineEntity({
  name: 'Boat',
  filters: { afloat: { cond: { name: { $ne: 'wreck' } }, default: true } },
  properties: {
    id: id(),
    name: p.string(),
    loud: p.string().generated('(upper(name)) stored').nullable(),
    papers: p.json().nullable().unique(),
    crew: p.array().nullable(),
    fee: p.decimal().precision(6).scale(2).nullable(),
    lights: p.type(SetType).nullable(),
    survey: () => p.embedded(Survey).object().nullable(),
    surveys: () => p.embedded(Survey).array().nullable(),
    size: () => p.embedded(Size).prefix(false).nullable(),
    flags: () => p.manyToMany(Flag),
  },
});
const Buoy = defineEntity({ name: 'Buoy', properties: { id: p.type(HexType).primary() } });
const Mast = defineEntity({ name: 'Mast', properties: { id: id(), mark: p.type(HexType), height: p.bigint() } });
const Lamp = defineEntity({ name: 'Lamp', properties: { buoy: () => p.manyToOne(Buoy).primary(), no: id() } });
const Gear = defineEntity({
  name: 'Gear',
  discriminatorColumn: 'kind',
  discriminatorValue: 'gear',
  properties: { id: id(), kind: p.string(), label: p.string().nullable() },
});
const Net = defineEntity({ name: 'Net', extends: Gear, discriminatorValue: 'net', properties: {} });
const model = migratedModel({ entities: [Survey, Size, Flag, Boat, Buoy, Mast, Lamp, Gear, Net], postgres: {} });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  test('an upsert in a transaction keeps an embeddable that is stored as JSON', async () => {
    const survey = { at: new Date(5) };
    await em().insert(Boat, { id: 1, name: 'a' });
    await em().transactional(async (inner) => {
      expect((await inner.upsert(Boat, { id: 1, name: 'a', survey })).survey).toEqual(survey);
      await inner.upsertMany(Boat, [{ id: 2, name: 'b', survey }]);
    });
    expect((await em().findAll(Boat)).map((boat) => boat.survey)).toEqual([survey, survey]);
  });

  test('an update sets the collections of the rows that its filter matches, and of no others', async () => {
    await em().insertMany(Flag, [{ id: 1 }, { id: 2 }]);
    await em().insertMany(
      Boat,
      ['a', 'a', 'wreck', 'b'].map((name, at) => ({ id: at + 1, name, flags: [1] })),
    );
    expect(await em().nativeUpdate(Boat, { name: 'a', flags: 1 }, { name: 'c', flags: [2] })).toBe(2);
    await em().nativeUpdate(Boat, 3, { flags: [] });
    await em().nativeUpdate(Boat, 4, { flags: [] });
    const boats = await em().findAll(Boat, { populate: ['flags'], filters: false, orderBy: { id: 'asc' } });
    expect(boats.map(({ flags }) => flags.getIdentifiers())).toEqual([[2], [2], [1], []]);
  });

  test('a row of plain values gets the discriminator of its entity, and a stored subtype keeps its own', async () => {
    await em().insert(Net, { id: 1 });
    await em().insertMany(Net, [{ id: 2 }]);
    await em().qb(Net).insert({ id: 3 }).execute();
    expect((await em().upsert(Net, { id: 4, label: 'x' })).kind).toBe('net');
    await em().upsertMany(Gear, [
      { id: 1, label: 'y' },
      { id: 5, label: 'y' },
    ]);
    const rows = await em().findAll(Gear, { orderBy: { id: 'asc' } });
    expect(rows.map(({ kind }) => kind)).toEqual(['net', 'net', 'net', 'net', 'gear']);
  });

  test('rows that an upsert leaves alone are read through their types', async () => {
    await em().insert(Mast, { id: 1, mark: 'a1', height: 5n });
    const rows = [1, 2].map((key) => ({ id: key, mark: 'b2', height: 6n }));
    expect(await em().upsertMany(Mast, rows, { onConflictAction: 'ignore' })).toMatchObject([
      { mark: 'a1', height: 5n },
      { mark: 'b2', height: 6n },
    ]);
  });

  test('an upsert may go by a whole document', async () => {
    await em().insertMany(Boat, [
      { id: 1, name: 'more', papers: { no: 1, page: 2 } },
      { id: 2, name: 'same', papers: { no: 1 } },
    ]);
    const options = { onConflictFields: ['papers'], onConflictAction: 'ignore' };
    const [boat] = await em().upsertMany(Boat, [{ name: 'new', papers: { no: 1 } }], options);
    expect(boat).toMatchObject({ id: 2, name: 'same' });
  });

  test('an upsert and a clone leave out what the database computes', async () => {
    await em().upsert(Boat, { id: 1, name: 'a', size: { beam: 2 } });
    expect(await em().clone(Boat, { id: 1 }, { name: 'b' })).toMatchObject({ loud: 'B', size: { twice: 4 } });
  });

  test('an insert from a query with no filter may have a conflict clause', async () => {
    await em().insertMany(Boat, [{ name: 'a' }, { name: 'b' }]);
    await em().insert(Flag, { id: 1 });
    await em().qb(Flag).insertFrom(em().qb(Boat).select('id')).onConflict('id').ignore().execute();
    expect(await em().count(Flag)).toBe(2);
  });

  test('a lock finds a key of a custom type', async () => {
    await em().transactional(async (inner) => {
      const lamp = inner.create(Lamp, { buoy: inner.create(Buoy, { id: 'a1' }), no: 1 });
      await inner.flush();
      await expect(inner.lock(lamp.buoy, LockMode.PESSIMISTIC_WRITE)).resolves.toBeUndefined();
      await expect(inner.lock(lamp, LockMode.PESSIMISTIC_WRITE)).resolves.toBeUndefined();
    });
  });

  test('a filter finds the JSON text that a custom type gives', async () => {
    await em().insertMany(
      Boat,
      [[1], [1, 2], [3]].map((lights) => ({ name: 'a', lights: new Set(lights) })),
    );
    const one = new Set([1]);
    const filters = [one, { $ne: one }, { $in: [one, new Set([3])] }, { $contains: one }];
    expect(await Promise.all(filters.map((lights) => em().count(Boat, { lights })))).toEqual([1, 2, 2, 2]);
  });

  test('an empty group on a list of embeddables finds every row, unless it is an $or of nothing', async () => {
    await em().insertMany(Boat, [{ name: 'a', surveys: [{ at: new Date(5) }] }, { name: 'b' }]);
    for (const surveys of [{ $and: [] }, { $or: [{}] }, { $not: {} }])
      expect(await em().count(Boat, { surveys })).toBe(2);
    expect(await em().count(Boat, { surveys: { $or: [] } })).toBe(0);
  });

  test('a distinct query may select a window function', async () => {
    await em().insertMany(Boat, [{ name: 'a' }, { name: 'a' }, { name: 'b' }]);
    const query = em()
      .qb(Boat, 'b')
      .select(['b.name', raw('cast(count(*) over () as integer) as total')]);
    expect(
      await query
        .distinct()
        .orderBy({ [raw('b.name')]: 'desc' })
        .execute(),
    ).toEqual([
      { name: 'b', total: 3 },
      { name: 'a', total: 3 },
    ]);
  });

  test('getKysely converts arrays and documents, and map reads a raw row', async () => {
    const values = { id: 1, name: 'a', papers: { no: 1 }, crew: ['x, "y"', 'z'] };
    const options = { tableNamingStrategy: 'entity', columnNamingStrategy: 'property', convertValues: true };
    const insert = em().getKysely(options).insertInto('Boat').values(values);
    expect(await insert.returning(['id', 'name', 'papers', 'crew']).execute()).toEqual([values]);
    await em().nativeUpdate(Boat, 1, { fee: '1.5' });
    const [row] = await em().execute(em().qb(Boat).getFormattedQuery());
    expect(em().map(Boat, row)).toMatchObject({ ...values, fee: '1.50' });
  });
});
