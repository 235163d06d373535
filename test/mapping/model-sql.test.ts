import { defineEntity, defineModel, p } from 'brackish';
import { open } from 'brackish/node';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { formatFixedPoint } from '../../src/values/fixed-point.ts';
import { query } from '../schema/databases.ts';
import { postgres } from '../support/providers.ts';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const decimal = (precision, scale) => p.decimal().precision(precision).scale(scale);
const columns = () => ({
  id: p.integer().primary(),
  price: decimal(10, 2).nullable(),
  rate: decimal(6, 4),
  wide: decimal(20, 2),
  qty: p.integer(),
  ratio: p.double(),
  name: p.string().nullable(),
  flag: p.boolean(),
  day: p.date(),
  at: p.datetime(),
});
const thing = (properties, options?) =>
  defineEntity({ name: 'Thing', properties: { ...columns(), ...properties }, ...options });

const ROWS = fc
  .sample(
    fc.tuple(
      fc.oneof(fc.bigInt(-300n, 300n), fc.bigInt(-9999999999n, 9999999999n)),
      fc.oneof(fc.constantFrom(5000n, 2500n, -5000n, 30000n), fc.bigInt(1n, 999999n)),
      fc.bigInt(-(10n ** 16n), 10n ** 16n),
      fc.integer({ min: 1, max: 12 }),
      fc.integer({ min: -5000, max: 5000 }),
    ),
    { seed: 1, numRuns: 150 },
  )
  .map(([price, rate, wide, qty, ratio], at) => ({
    id: at + 1,
    price: at % 11 === 0 ? null : formatFixedPoint(price, 2),
    rate: formatFixedPoint(rate, 4),
    wide: formatFixedPoint(wide, 2),
    qty,
    ratio: ratio / [2, 1000, 7][at % 3],
    name: at % 4 === 0 ? null : ` ${ratio}`,
    flag: at % 2 === 0,
    day: '0987-02-03',
    at: new Date(ratio * 43_199_999),
  }));

/** Each has one scale on Postgres, so its text is what Postgres itself prints for it. */
const FORMULAS = [
  'price * 1.19',
  'price * qty - 0.005',
  '-price * rate + qty / 5',
  'wide * 1.5 + price',
  'price % 0.07',
  'coalesce(price, 0.00) * 3',
  'round(price * rate, 2)',
  'round(price / qty, 2)',
  'round(price - price / 1.19, 2)',
  'round(coalesce(price / rate, 0), 3)',
  'round(rate / qty * 100)',
  'round(price * qty / 100, 3)',
  'round(ratio::numeric, 2)',
  'floor(price / qty) + ceil(price) + floor(rate)',
  'greatest(price, 1.00, wide * 2) - least(price, qty * 1.00)',
  'case when price * 3 >= 0.3 then price * 2 else abs(price) end',
  '(select sum(o.price * o.qty) from thing o where o.qty = thing.qty)',
  '(select round(avg(price), 4) from thing o where o.id < 9)',
  '(select max(total) from (select sum(price) as total from thing o group by qty) as totals)',
  'cast(price * rate as numeric(13, 1))',
  'qty::numeric(6,2) * 0.1',
  `concat(name, ':', qty, '/', price, flag, day, null, wide)`,
  `concat_ws(', ', name, price * 2, 'x')`,
  `price || '!' || flag::text`,
  'cast(price as varchar(3))',
  'cast(rate as integer)::text',
  'cast(ratio as bigint)::text',
  '(name::int + flag::integer)::text',
  '(qty::double precision / 8 * 8)::int::text',
  'floor(ratio)::int::text',
  `(at::date)::text`,
  `(at > '1970-06-01T00:00:00Z'::timestamptz)::text`,
  `(price * 100 in (price * 10 * 10, '1') and (qty - 1)::boolean)::text`,
  `(name in (' 1') or price * 2 not in (0) and qty in (id) and name is not null)::text`,
  `(rate * 3 between 1.5 and '9')::text`,
];
const own = (sql) => (_, table) => sql.replaceAll('thing.', `${table.alias}.`);
const Computed = thing({
  ...Object.fromEntries(FORMULAS.map((sql, at) => [`f${at}`, p.string().formula(own(sql))])),
  cents: p.bigint('string').formula('round(price * 100)'),
  taxed: p.type('number').formula('price * 1.19'),
  gross: decimal(12, 2).formula((c) => `${c.price} * 1.19`),
  each: decimal(12, 2).formula('price / qty'),
  bare: p.decimal().formula('price * 1.19'),
  share: p.double().formula('rate / qty'),
  kept: decimal(14, 2).nullable().generated('(price * rate) stored'),
  keptWide: decimal(24, 3).generated('(wide * 1.5) stored'),
  label: p.text().generated(`(concat(name, '#', qty, day)) stored`),
});
const Totals = defineEntity({
  name: 'Totals',
  view: true,
  expression: `select t.qty, sum(t.price * t.qty) as total, avg(t.rate) mean, concat('q', t.qty) as label
    from thing t group by t.qty having sum(t.rate) > 0.1 order by total desc limit 5`,
  properties: { qty: p.integer().primary(), total: p.decimal(), mean: decimal(8, 3), label: p.string() },
});
const model = migratedModel({ entities: [Computed, Totals] });

let oracle;
beforeAll(async () => {
  const connection = await postgres.freshDatabase();
  await using db = await open(migratedModel({ entities: [thing({})], postgres: {} }), connection);
  await db.em().insertMany('Thing', structuredClone(ROWS));
  oracle = (sql) => query(connection, sql);
});

describe.each(targets)('$name', (target) => {
  describe('SQL that computes', () => {
    let db;
    beforeAll(async () => {
      db = await target.open(model, await target.freshDatabase());
      await db.em().insertMany(Computed, structuredClone(ROWS));
      return () => db.close();
    });
    const valuesOf = async (property, options?) =>
      (await db.em().findAll(Computed, { fields: [property], orderBy: { id: 'asc' }, ...options })).map(
        (row) => row[property],
      );
    // The server's zone and style of dates are not those of Brackish's sessions.
    const expected = async (sql, rest = 'order by id') => {
      const inUtc = sql.replace('at::date', `to_char(at at time zone 'UTC', 'YYYY-MM-DD')`);
      const iso = inUtc.replace(/\bday\b/, `to_char(day, 'YYYY-MM-DD')`);
      return (await oracle(`select (${iso})::text as value from thing ${rest}`)).map(({ value }) => value);
    };

    test.each(FORMULAS)('%s gives what Postgres does', async (sql) => {
      expect(await valuesOf(`f${FORMULAS.indexOf(sql)}`)).toEqual(await expected(sql));
    });

    test.each([
      ['gross', 'round(price * 1.19, 2)'],
      ['each', 'round(price / qty, 2)'],
      ['bare', 'price * 1.19'],
      ['cents', 'round(price * 100)'],
      ['f0', 'price * 1.19'],
      ['f3', 'wide * 1.5 + price'],
      ['kept', 'round(price * rate, 2)'],
      ['keptWide', 'wide * 1.5'],
    ])('%s is read, ordered, filtered and summed as %s', async (property, sql) => {
      const sorted = await expected(sql, `order by ${sql}, id`);
      expect(await valuesOf(property, { orderBy: { [property]: 'asc' } })).toEqual(sorted);
      for (const [operator, sign] of [
        ['$eq', '='],
        ['$gt', '>'],
      ]) {
        expect(await valuesOf(property, { where: { [property]: { [operator]: sorted[60] } } })).toEqual(
          await expected(sql, `where ${sql} ${sign} ${sorted[60]} order by id`),
        );
      }
      const { sum } = await db.em().aggregate(Computed, { sum: [property] });
      expect([sum[property]]).toEqual(await expected(`sum(${sql})`, ''));
    });

    test('a quotient that is read as a number is the nearest one', async () => {
      expect(await valuesOf('share')).toEqual((await expected('round(rate, 40) / qty')).map(Number));
    });

    test('a product that is read as a number is the nearest one', async () => {
      expect(await valuesOf('taxed')).toEqual((await expected('price * 1.19')).map((text) => text && Number(text)));
    });

    test('a generated column can hold concat()', async () => {
      expect(await valuesOf('label')).toEqual(await expected(`concat(name, '#', qty, day)`));
    });

    test('a view computes with decimals', async () => {
      const rows = await oracle(`select qty, sum(price * qty)::text as total, round(avg(rate), 3)::text as mean,
        'q' || qty as label from thing group by qty order by sum(price * qty) desc limit 5`);
      expect((await db.em().findAll(Totals, { orderBy: { total: 'desc' } })).map((row) => ({ ...row }))).toEqual(rows);
    });
  });

  describe('at the edges', () => {
    const Line = defineEntity({
      name: 'Line',
      properties: {
        id: p.integer().primary(),
        price: decimal(15, 2),
        qty: p.integer(),
        total: decimal(15, 2).nullable(),
        code: p.string().default('1'),
        small: decimal(4, 2).nullable().generated('(case when qty = 2 then price * qty end) stored'),
        tag: p.string().columnType(`varchar(20) generated always as (concat(qty, 'x')) stored`),
        number: p.integer().formula('code::integer').lazy(),
        cube: p.string().formula('price * qty * qty').lazy(),
      },
      checks: [{ name: 'adds_up', expression: 'total = price * qty' }],
      indexes: [
        { name: 'by_code', expression: `create unique index by_code on line (concat(code, '/', price * qty))` },
        { name: 'by_qty', expression: 'create index by_qty on line (qty desc, cast(qty as text)) where price * 2 > 1' },
      ],
    });
    const { em } = useDatabase(target, migratedModel({ entities: [Line] }));

    test('a check and an index are exact where doubles are not', async () => {
      await em().insert(Line, { price: '0.10', qty: 3, total: '0.30' });
      await failure(em().insert(Line, { price: '0.10', qty: 4, total: '0.41' }), 'CHECK_VIOLATION');
      await failure(em().insert(Line, { price: '0.30', qty: 1 }), 'UNIQUE_VIOLATION');
    });

    test('a column type may hold the expression of a generated column', async () => {
      const own = em();
      const line = own.create(Line, { price: '1', qty: 3 });
      await own.flush();
      expect(line.tag).toBe('3x');
    });

    test('a result that does not fit its column or its cast is INVALID_VALUE', async () => {
      await failure(em().insert(Line, { price: '50', qty: 2 }), 'INVALID_VALUE');
      for (const code of ['1x', '', '1.5', '3000000000']) {
        const id = await em().insert(Line, { price: '1', qty: 1, code });
        await failure(em().findOne(Line, id, { populate: ['number'] }), 'INVALID_VALUE');
      }
    });

    test('a result of more than 64 bits is exact or refused', async () => {
      const id = await em().insert(Line, { price: '9999999999999.99', qty: 1001 });
      const found = em().findOneOrFail(Line, id, { populate: ['cube'] });
      if (target.provider === 'sqlite') await failure(found, 'INVALID_VALUE');
      else expect((await found).cube).toBe('10020009999999989979.99');
    });
  });

  test('a formula computes with the column of a parent’s table', async () => {
    const properties = { id: p.integer().primary(), price: decimal(8, 2) };
    const Item = defineEntity({ name: 'Item', inheritance: 'tpt', properties });
    const Book = defineEntity({
      name: 'Book',
      extends: Item,
      properties: { pages: p.integer(), each: decimal(8, 3).formula((c) => `${c.price} / ${c.pages}`) },
    });
    await using db = await target.open(migratedModel({ entities: [Item, Book] }), await target.freshDatabase());
    await db.transaction((em) => em.create(Book, { price: '10', pages: 3 }));
    expect(await db.em().findAll(Book)).toMatchObject([{ each: '3.333' }]);
  });

  test('formulas compute in subtypes, embeddables and joins', async () => {
    const Money = defineEntity({
      name: 'Money',
      embeddable: true,
      properties: { net: decimal(8, 2), gross: p.string().formula('cost_net * 1.19') },
    });
    const Item = defineEntity({
      name: 'Item',
      discriminatorColumn: 'kind',
      properties: {
        id: p.integer().primary(),
        kind: p.string(),
        price: decimal(8, 2),
        cost: () => p.embedded(Money),
        gross: p.string().formula((c) => `${c.price} * 1.19`),
      },
    });
    const Book = defineEntity({
      name: 'Book',
      extends: Item,
      properties: { half: p.string().formula((c) => `${c.price} / 2`) },
    });
    const Sale = defineEntity({
      name: 'Sale',
      properties: { id: p.integer().primary(), item: () => p.manyToOne(Item) },
    });
    await using db = await target.open(
      migratedModel({ entities: [Money, Item, Book, Sale] }),
      await target.freshDatabase(),
    );
    await db.transaction((em) => em.create(Sale, { item: em.create(Book, { price: '10.05', cost: { net: '1' } }) }));
    const values = { gross: '11.9595', half: '5.025', cost: { gross: '1.1900' } };
    const sale = await db
      .em()
      .findOneOrFail(Sale, { item: { gross: { $gt: '9' } } }, { populate: ['item'], strategy: 'joined' });
    expect(sale.item).toMatchObject(values);
    expect(await db.em().findOneOrFail(Book, { half: '5.025' })).toMatchObject(values);
  });
});

test.each([
  ['price / qty', /round it first/],
  ['round(price / qty * 3, 2)', /round it first/],
  ['rate * rate * rate * rate * price', /16 digits after the point/],
  ['concat(ratio)', /makes text of a value of the type float/],
  ['at::text', /makes text of a value of the type instant/],
  ['name::inet', /casts to inet/],
  ['name::float8', /casts a value of the type text to float8/],
  [`'soon'::date`, /casts 'soon'/],
  ['day::date + 1', /computes with a value of the type date/],
  ['(select q * 2 from (select price / qty as q from thing) as t)', /round it first/],
  ['(select t.price * 2 from (select * from thing) as t)', /reads price through/],
  ['concat(name', /breaks off/],
])('the formula %s is NOT_PORTABLE', (sql, message) => {
  const define = () => defineModel({ entities: [thing({ a: p.string().formula(sql) })] });
  expect(define).toThrow(expect.objectContaining({ code: 'NOT_PORTABLE', message: expect.stringMatching(message) }));
});

test('SQL that both engines read alike stays in the schema word for word', () => {
  const expression = 'coalesce(price,0)*2 >= qty * 1.5';
  const defined = defineModel({ entities: [thing({}, { checks: [{ name: 'c', expression }] })] });
  for (const provider of ['postgres', 'sqlite'])
    expect(mappingOf(defined, provider).schema.tables[0].checks[0].expression).toBe(expression);
});
