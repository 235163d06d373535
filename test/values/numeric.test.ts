import { Type } from '@mikro-orm/core';
import { defineEntity, defineModel, p, raw } from 'brackish';
import { describe, expect, test } from 'vitest';
import { Evolving } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const numeric = () => p.decimal().columnType('numeric');
const LONG = `${'9'.repeat(40)}.${'0'.repeat(30)}1`;
const ASCENDING = [
  `-${LONG}`,
  '-100',
  '-10.0',
  '-1.55',
  '-1.50',
  '-1',
  '-0.001',
  '0.00',
  '0.1',
  '1',
  '1.050',
  '9.9',
  '10',
  '100.00',
  LONG,
];

class Hex extends Type {
  override convertToDatabaseValue = (text) => (typeof text === 'string' ? Buffer.from(text, 'hex') : text);
  override convertToJSValue = (bytes) => (typeof bytes === 'string' ? bytes : Buffer.from(bytes).toString('hex'));
  override getColumnType = () => 'binary(4)';
}
const Owner = defineEntity({ name: 'Owner', properties: { id: p.type(Hex).primary() } });
const Sum = defineEntity({
  name: 'Sum',
  properties: {
    id: p.integer().primary(),
    value: numeric().nullable().unique(),
    rank: p.decimal('number').columnType('decimal').default(0).check('rank >= 0'),
    label: p.text().formula(`concat('#', value)`),
    half: numeric().generated('(id * 0.50) stored'),
    owner: () => p.manyToOne(Owner).nullable(),
  },
});
const Seen = defineEntity({
  name: 'Seen',
  view: true,
  expression: 'select id, value from sum',
  properties: { id: p.integer().primary(), value: numeric() },
});
const Whole = defineEntity({
  name: 'Whole',
  view: true,
  expression: 'select * from sum',
  properties: { id: p.integer().primary(), value: numeric() },
});
const model = migratedModel({ entities: [Sum, Seen, Whole, Owner] });
const rows = () => ASCENDING.map((value, at) => ({ id: ((at * 7) % 15) + 1, value }));

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);
  const valuesOf = async (where, entity = Sum) =>
    (await em().find(entity, where, { orderBy: { value: 'asc' } })).map(({ value }) => value);

  test('a numeric keeps every digit and its scale, and is ordered and filtered by value', async () => {
    await em().insertMany(Sum, rows());
    for (const entity of [Sum, Seen, Whole]) {
      expect(await valuesOf({}, entity)).toEqual(ASCENDING);
      expect(await valuesOf({ value: ['-1.5', '100', 0, '1.0500'] }, entity)).toEqual([
        '-1.50',
        '0.00',
        '1.050',
        '100.00',
      ]);
    }
    for (const [at, value] of ASCENDING.entries()) {
      const longer = value.includes('.') ? `${value}0` : `${value}.0`;
      expect(await valuesOf({ value: { $gt: longer } })).toEqual(ASCENDING.slice(at + 1));
      expect(await valuesOf({ value: { $lte: longer } })).toEqual(ASCENDING.slice(0, at + 1));
    }
    const page = await em().findByCursor(Sum, { orderBy: { value: 'asc' }, first: 5 });
    const next = await em().findByCursor(Sum, { orderBy: { value: 'asc' }, first: 20, after: page.endCursor });
    expect([...page.items, ...next.items].map(({ value }) => value)).toEqual(ASCENDING);
    expect(await em().findOneOrFail(Sum, { value: 100 })).toMatchObject({ label: '#100.00', half: '1.00', rank: 0 });
    expect(await em().kysely({ Sum }).selectFrom('Sum').select('value').where('value', '=', '-1.5').execute()).toEqual([
      { value: '-1.50' },
    ]);
  });

  test('a numeric is unique by value, and refuses what is no number', async () => {
    await em().insert(Sum, { value: '1.10' });
    await failure(em().insert(Sum, { value: '1.1' }), 'UNIQUE_VIOLATION');
    await em().upsert(Sum, { value: '1.100', rank: 2.5 }, { onConflictFields: ['value'] });
    expect(await em().findAll(Sum)).toMatchObject([{ value: '1.10', rank: 2.5 }]);
    for (const value of ['NaN', 'x', '1e1000', Infinity]) await failure(em().insert(Sum, { value }), 'INVALID_VALUE');
    await failure(em().insert(Sum, { rank: -0.5 }), 'CHECK_VIOLATION');
    await em().nativeUpdate(Sum, {}, { rank: raw('value') });
    await em().bulkInsert(Sum, [{ value: '-0.0' }, { value: 1e21 }, { value: '+.50' }]);
    expect(await valuesOf({})).toEqual(['0.0', '0.50', '1.10', `1${'0'.repeat(21)}`]);
  });

  test('aggregates of a numeric are exact', async () => {
    await em().insertMany(
      Sum,
      rows().filter(({ value }) => !value.includes(LONG)),
    );
    const all = ['value'];
    expect(await em().aggregate(Sum, { sum: all, avg: all, min: all, max: all })).toMatchObject({
      sum: { value: '7.999' },
      avg: { value: '0.6153076923076923077' },
      min: { value: '-100' },
      max: { value: '100.00' },
    });
    const near = await em().aggregate(Sum, { where: { value: ['1', '1.05'] }, min: all, max: all, sum: ['rank'] });
    expect(near).toMatchObject({ min: { value: '1' }, max: { value: '1.050' }, sum: { rank: 0 } });
  });

  test('a numeric is a key by value', async () => {
    const Rate = defineEntity({ name: 'Rate', properties: { value: numeric().primary() } });
    const Loan = defineEntity({
      name: 'Loan',
      properties: { id: p.integer().primary(), rate: () => p.manyToOne(Rate) },
    });
    await using db = await target.open(migratedModel({ entities: [Rate, Loan] }), await target.freshDatabase());
    await db.em().insert(Rate, { value: '1.50' });
    await db.em().insertMany(Loan, [{ rate: '1.50' }, { rate: '1.5' }]);
    expect(await db.em().aggregate(Loan, { groupBy: ['rate'] })).toMatchObject([{ count: 2 }]);
    const loan = await db.em().findOneOrFail(Loan, 1, { populate: ['rate'], strategy: 'joined' });
    expect(loan.rate.value).toBe('1.50');
    await failure(db.em().nativeDelete(Rate, '1.500'), 'FOREIGN_KEY_VIOLATION');
  });

  test('binary(n) holds up to n bytes, also as a key', async () => {
    const own = em();
    own.create(Sum, { owner: own.create(Owner, { id: 'cafe0001' }) });
    await own.flush();
    expect((await em().findOneOrFail(Sum, { owner: 'cafe0001' }, { populate: ['owner'] })).owner.id).toBe('cafe0001');
    await failure(em().insert(Owner, { id: 'cafe000102' }), 'INVALID_VALUE');
    expect(await em().count(Owner, 'cafe000102')).toBe(0);
  });
});

describe.each(providers)('$name', (provider) => {
  const of = (value) => ({
    entities: [defineEntity({ name: 'Sum', properties: { id: p.integer().primary(), value: value.index() } })],
  });

  test('migrations convert to and from a numeric', async () => {
    const seed = `insert into sum (id, value) values (1, '-1.250'), (2, '20.00'), (3, '-0')`;
    const database = await Evolving.start(provider, of(p.text()), seed);
    const steps = [
      [numeric(), ['-1.250', '20.00', '0']],
      [p.text(), ['-1.250', '20.00', '0']],
      [numeric(), ['-1.250', '20.00', '0']],
      [p.double(), [-1.25, 20, 0]],
      [numeric(), ['-1.25', '20', '0']],
      [p.decimal().precision(5).scale(1), ['-1.3', '20.0', '0.0']],
      [numeric(), ['-1.3', '20.0', '0.0']],
      [p.integer(), [-1, 20, 0]],
      [numeric(), ['-1', '20', '0']],
    ];
    for (const [type, values] of steps) {
      await database.migrate(of(type), { allowDataLoss: true });
      await using db = await database.open();
      expect((await db.em().findAll('Sum', { orderBy: { id: 'asc' } })).map(({ value }) => value)).toEqual(values);
    }
  });

  test('a migration fails if bytes do not fit their new length', async () => {
    const bytes = (type) => of(p.uint8array().columnType(type));
    const database = await Evolving.start(provider, bytes('longblob'), `insert into sum (id, value) values (1, 'abc')`);
    await expect(database.migrate(bytes('varbinary(2)'))).rejects.toThrow(/must fit/);
    await database.migrate(bytes('binary(3)'));
  });
});

test('arithmetic on a numeric is NOT_PORTABLE, since its scale is not known', () => {
  const properties = { id: p.integer().primary(), value: numeric(), twice: numeric().formula('value * 2') };
  expect(() => defineModel({ entities: [defineEntity({ name: 'Sum', properties })] })).toThrow(/give it a precision/);
});
