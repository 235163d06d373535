import { Type } from '@mikro-orm/core';
import { defineEntity, p, param, wrap } from 'brackish';
import { copy } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, nodeTargets, targets, useDatabase } from '../support/spec.ts';

const prefixing = (prefix: string) =>
  class extends Type<string, string> {
    override convertToDatabaseValue = (value: string) => (value === null ? value : prefix + value);
    override convertToJSValue = (stored: string) => {
      if (!stored.startsWith(prefix)) throw new Error(`not of ${prefix}`);
      return stored.slice(prefix.length);
    };
  };

const embeddable = (name: string, properties, rest = {}) =>
  defineEntity({ name, embeddable: true, properties, ...rest });
const base = (name: string) => embeddable(name, { kind: p.string() }, { abstract: true, discriminatorColumn: 'kind' });
const variant = (parent, name: string, properties) =>
  embeddable(name, properties, { extends: parent, discriminatorValue: name.toLowerCase() });

const Reading = base('Reading');
const Label = embeddable('Label', { x: p.string() });
const Count = embeddable('Count', { x: p.bigint() });
const Tally = embeddable('Tally', { x: p.integer() });
const Code = variant(Reading, 'Code', {
  value: p.string(),
  note: p.string().length(9).nullable(),
  mark: p.type(prefixing('c:')).nullable(),
  keyed: p.string().fieldName('k1').nullable(),
  inner: () => p.embedded(Label).nullable(),
});
const Moment = variant(Reading, 'Moment', { value: p.datetime() });
const Price = variant(Reading, 'Price', { value: p.decimal().precision(8).scale(2) });
const Flag = variant(Reading, 'Flag', { value: p.boolean() });
const Doc = variant(Reading, 'Doc', { value: p.json() });
const List = variant(Reading, 'List', { value: p.integer().array() });
const Depth = variant(Reading, 'Depth', {
  value: p.integer(),
  note: p.string().length(3).nullable(),
  mark: p.type(prefixing('d:')).nullable(),
  keyed: p.string().fieldName('k2').nullable(),
  inner: () => p.embedded(Count).nullable(),
});
const readings = [Code, Moment, Price, Flag, Doc, List, Depth];
const Box = embeddable('Box', { heldReading: () => p.embedded(readings) });
const Log = defineEntity({
  name: 'Log',
  properties: {
    id: p.integer().primary(),
    version: p.integer().version(),
    one: () => p.embedded(readings).object().nullable(),
    many: () => p.embedded(readings).array().nullable(),
    box: () => p.embedded(Box).object().nullable(),
  },
});

// Inline, a column has the type of the last variant.
const Cell = base('Cell');
const Word = variant(Cell, 'Word', {
  narrow: p.string().nullable(),
  wide: p.integer().nullable(),
  inner: () => p.embedded(Label).object().nullable(),
});
const Truth = variant(Cell, 'Truth', { wide: p.boolean().nullable(), proof: p.string().nullable() });
const Figure = variant(Cell, 'Figure', {
  narrow: p.integer().nullable(),
  wide: p.string().nullable(),
  inner: () => p.embedded(Tally).object().nullable(),
});
const Sheet = defineEntity({
  name: 'Sheet',
  properties: {
    id: p.integer().primary(),
    version: p.integer().version(),
    cell: () => p.embedded([Word, Truth, Figure]),
  },
});

const Gauge = defineEntity({
  name: 'Gauge',
  abstract: true,
  discriminatorColumn: 'type',
  properties: { id: p.integer().primary(), type: p.string(), version: p.integer().version() },
});
const subtype = (name: string, properties) => defineEntity({ name, extends: Gauge, properties });
const Dial = subtype('Dial', {
  shown: p.string().nullable(),
  level: p.decimal().precision(6).scale(1).nullable(),
  title: p.string().fieldName('other').nullable(),
  data: () => p.embedded(Tally).object().nullable(),
  code: p.string().length(9).nullable(),
});
const Meter = subtype('Meter', {
  shown: p.integer().nullable(),
  level: p.double().nullable(),
  isOn: p.boolean().fieldName('other').nullable(),
  data: () => p.embedded(Label).object().nullable(),
  code: p.string().length(3).nullable(),
});

const entities = [
  Reading,
  Label,
  Count,
  Tally,
  ...readings,
  Box,
  Log,
  Cell,
  Word,
  Truth,
  Figure,
  Sheet,
  Gauge,
  Dial,
  Meter,
];
const model = migratedModel({ entities });

const VALUES = [
  { kind: 'code', value: '007', note: 'long note', mark: 'a', keyed: 'k', inner: { x: '01' } },
  { kind: 'depth', value: 7, note: 'abc', mark: 'b', keyed: 'l', inner: { x: 9007199254740993n } },
  { kind: 'moment', value: new Date('2024-02-29T09:05:00Z') },
  { kind: 'price', value: '10.50' },
  { kind: 'flag', value: true },
  { kind: 'doc', value: { a: ['1'] } },
  { kind: 'list', value: [1, 2] },
  { kind: 'code', value: 'abc' },
];
const logs = () => VALUES.map((one, at) => ({ id: at + 1, one, many: VALUES, box: { heldReading: one } }));
const sheets = () =>
  [
    { kind: 'word', narrow: '7', wide: 10 },
    { kind: 'figure', narrow: 8, wide: '010' },
    { kind: 'truth', wide: false },
  ].map((cell, at) => ({ id: at + 1, cell }));

const WRITES = {
  flush: (em, entity, rows) => (rows.map((row) => em.create(entity, row)), em.flush()),
  insert: async (em, entity, rows) => {
    for (const row of rows) await em.insert(entity, row);
  },
  insertMany: (em, entity, rows) => em.insertMany(entity, rows),
  upsert: async (em, entity, rows) => {
    for (const row of rows) expect(await em.upsert(entity, row)).toMatchObject(row);
    await em.flush();
  },
  upsertMany: async (em, entity, rows) => {
    expect(await em.upsertMany(entity, rows)).toMatchObject(rows);
    await em.flush();
  },
  builder: (em, entity, rows) => em.qb(entity).insert(rows).execute(),
  bulkInsert: (em, entity, rows) => em.bulkInsert(entity, rows),
};

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);
  const ids = async (entity, where, orderBy = { id: 'asc' }) =>
    (await spec.em().find(entity, where, { orderBy })).map(({ id }) => id);

  /** Reads the rows back, and sees that a flush then has nothing to write. */
  async function expectStored(entity, rows) {
    const em = spec.em();
    expect(await em.findAll(entity, { orderBy: { id: 'asc' } })).toMatchObject(rows);
    await em.findAll(entity);
    em.getUnitOfWork().computeChangeSets();
    expect(
      em
        .getUnitOfWork()
        .getChangeSets()
        .map(({ payload }) => payload),
    ).toEqual([]);
    expect(await spec.db.prepare(entity, { orderBy: { id: 'asc' } }).all({})).toMatchObject(rows);
  }

  test.each(Object.entries(WRITES))('each variant and subtype keeps its own type through %s', async (_, write) => {
    const dials = [{ id: 1, type: 'dial', shown: '007', level: '1.5', title: 'true', data: { x: 7 } }];
    const meters = [{ id: 2, type: 'meter', shown: 7, level: 2.5, isOn: false, data: { x: '007' } }];
    for (const [entity, rows] of [
      [Log, logs()],
      [Sheet, sheets()],
      [Dial, dials],
      [Meter, meters],
    ]) {
      await write(spec.em(), entity, structuredClone(rows));
      await expectStored(entity, rows);
    }
    expect(await spec.em().findAll(Gauge, { orderBy: { id: 'asc' } })).toMatchObject([...dials, ...meters]);
  });

  test('updates keep each type too', async () => {
    const em = spec.em();
    const [log, sheet] = [em.create(Log, logs()[0]), em.create(Sheet, sheets()[0])];
    const meter = em.create(Meter, { id: 1, shown: 1 });
    await em.flush();
    log.one.value = '08';
    log.many[1].value = 8;
    sheet.cell.wide = 11;
    meter.shown = 2;
    await em.flush();
    await expectStored(Log, [{ one: { value: '08' }, many: VALUES.with(1, { ...VALUES[1], value: 8 }) }]);
    await expectStored(Sheet, [{ cell: { kind: 'word', wide: 11 } }]);
    await expectStored(Meter, [{ shown: 2 }]);

    await em.nativeUpdate(Log, 1, { one: VALUES[1], box: { heldReading: VALUES[0] } });
    await em.nativeUpdate(Sheet, 1, { cell: { wide: 12 } });
    await em.nativeUpdate(Meter, 1, { shown: 3 });
    await expectStored(Log, [{ one: VALUES[1], box: { heldReading: VALUES[0] } }]);
    await expectStored(Sheet, [{ cell: { kind: 'word', wide: 12 } }]);
    await expectStored(Meter, [{ shown: 3 }]);
    expect(wrap(await em.refresh(log)).toObject().box.heldReading.value).toBe('007');
  });

  test('finding an entity again brings in what changed in its inline variant', async () => {
    const em = spec.em();
    await em.insert(Sheet, { id: 1, cell: { kind: 'truth', wide: false, proof: 'old' } });
    const sheet = await em.findOneOrFail(Sheet, 1);
    await spec.em().nativeUpdate(Sheet, 1, { cell: { wide: true, proof: 'new' } });
    await em.findAll(Sheet);
    await em.flush();
    expect(sheet.cell).toMatchObject({ wide: true, proof: 'new' });
    await expectStored(Sheet, [{ cell: { wide: true, proof: 'new' } }]);
  });

  test('Kysely writes and reads each variant', async () => {
    const kysely = spec.em().kysely({ Log });
    await kysely.insertInto('Log').values(logs()).execute();
    await expectStored(Log, logs());
    expect(await kysely.selectFrom('Log').selectAll().orderBy('id').execute()).toMatchObject(logs());
  });

  test('a value is held to the rules of its own variant', async () => {
    for (const one of [
      { kind: 'depth', value: 'abc' },
      { kind: 'code', value: 7 },
      { kind: 'depth', value: 1, note: 'four' },
    ]) {
      for (const write of [WRITES.flush, WRITES.insert, WRITES.bulkInsert])
        expect((await failure(() => write(spec.em(), Log, [{ id: 1, one }]), 'INVALID_VALUE')).entity).toBe('Log');
    }
  });

  test('an embeddable that does not say its variant is refused', async () => {
    const error = await failure(spec.em().insert(Log, { one: { value: 7 } }), 'INVALID_VALUE');
    expect(error.properties).toEqual(['one.kind']);
  });

  test('a value that a shared column would bend is refused, with the way out', async () => {
    for (const [entity, row, advice] of [
      [Sheet, { cell: { kind: 'word', narrow: '007' } }, /Sheet.cell.narrow .* its own name/],
      [Sheet, { cell: { kind: 'word', narrow: 'abc' } }, /Sheet.cell.narrow .* its own name/],
      [Meter, { type: 'meter', level: 1.25 }, /Meter.level .* its own fieldName/],
      [Dial, { type: 'dial', code: 'too long' }, /code .* its own fieldName/],
    ]) {
      for (const write of [WRITES.flush, WRITES.insert, WRITES.upsert, WRITES.bulkInsert]) {
        const error = await failure(() => write(spec.em(), entity, [{ id: 1, ...row }]), 'INVALID_VALUE');
        expect(error.message).toMatch(advice);
      }
    }
    await failure(() => spec.em().nativeUpdate(Sheet, {}, { cell: { narrow: '007' } }), 'INVALID_VALUE');
  });

  test('a filter compares each variant with the operands of its type', async () => {
    await spec.em().insertMany(
      Log,
      logs().map((log) => ({ ...log, many: [log.one] })),
    );
    for (const [condition, expected] of [
      [{ value: '007' }, [1]],
      [{ value: 7 }, [2]],
      [{ value: 'abc' }, [8]],
      [{ value: true }, [5]],
      [{ value: VALUES[2].value }, [3]],
      [{ value: { $gt: 6 } }, [2, 4]],
      [{ value: { $in: ['abc', 7] } }, [2, 8]],
      [{ value: { $ne: 7 } }, [1, 3, 4, 5, 6, 7, 8]],
      [{ value: { $like: '0%' } }, [1]],
      [{ value: null }, []],
      [{ note: 'long note' }, [1]],
      [{ mark: 'b' }, [2]],
      [{ keyed: 'k' }, [1]],
      [{ inner: { x: '01' } }, [1]],
      [{ inner: { x: 9007199254740993n } }, [2]],
    ]) {
      for (const where of [{ one: condition }, { many: condition }, { box: { heldReading: condition } }])
        expect([where, await ids(Log, where)]).toEqual([where, expected]);
    }
    const prepared = spec.db.prepare(Log, { where: { one: { value: param('value') } }, fields: ['id'] });
    expect(await prepared.all({ value: '007' })).toEqual([{ id: 1 }]);
    expect(await prepared.all({ value: 7 })).toEqual([{ id: 2 }]);
  });

  test('members of several types sort as numbers, then text, then the rest', async () => {
    await spec.em().insertMany(Log, [...logs(), { id: 9 }]);
    const where = { id: { $nin: [6, 7] } };
    expect(await ids(Log, where, { one: { value: 'asc' } })).toEqual([2, 4, 1, 8, 3, 5, 9]);
    expect(await ids(Log, where, { one: { value: 'desc' } })).toEqual([9, 5, 3, 8, 1, 4, 2]);
  });

  test('a member whose variant is told outside its document is compared as JSON', async () => {
    await spec.em().insertMany(Sheet, [
      { id: 1, cell: { kind: 'word', inner: { x: '007' } } },
      { id: 2, cell: { kind: 'figure', inner: { x: 7 } } },
    ]);
    await expectStored(Sheet, [{ cell: { inner: { x: '007' } } }, { cell: { inner: { x: 7 } } }]);
    expect(await ids(Sheet, { cell: { inner: { x: '007' } } })).toEqual([1]);
    expect(await ids(Sheet, {}, { cell: { inner: { x: 'asc' } } })).toEqual([2, 1]);
  });

  test('a shared column is filtered by value, and never in the order of another type', async () => {
    await spec.em().insertMany(Sheet, sheets());
    await spec.em().insertMany(Meter, [
      { id: 1, type: 'meter', shown: 10, level: 1.5, isOn: true },
      { id: 2, type: 'meter', shown: 9, level: 10 },
    ]);
    expect(await ids(Sheet, { cell: { wide: 10 } })).toEqual([1]);
    expect(await ids(Sheet, { cell: { wide: ['010', false] } })).toEqual([2, 3]);
    expect(await ids(Meter, { shown: 10, isOn: true })).toEqual([1]);
    expect(await ids(Meter, { level: { $gt: 1.49 } }, { level: 'desc' })).toEqual([2, 1]);
    expect(await spec.db.prepare(Meter, { where: { shown: param('n') }, fields: ['id'] }).all({ n: 9 })).toEqual([
      { id: 2 },
    ]);
    await failure(ids(Sheet, { cell: { wide: { $gt: 9 } } }), 'QUERY_INVALID');
    await failure(ids(Meter, { shown: { $gt: 9 } }), 'QUERY_INVALID');
    await failure(ids(Meter, {}, { shown: 'asc' }), 'QUERY_INVALID');
  });
});

test('a copy keeps the type of each variant', async () => {
  const [from, to] = nodeTargets;
  await using source = await from.open(model, await from.freshDatabase());
  await using target = await to.open(model, await to.freshDatabase());
  await source.em().insertMany(Log, logs());
  await source.em().insertMany(Sheet, sheets());
  await copy(source, target);
  expect(await target.em().findAll(Log, { orderBy: { id: 'asc' } })).toMatchObject(logs());
  expect(await target.em().findAll(Sheet, { orderBy: { id: 'asc' } })).toMatchObject(sheets());
});
