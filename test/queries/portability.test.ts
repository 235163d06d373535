import { Type } from '@mikro-orm/core';
import { defineEntity, defineModel, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets } from '../support/spec.ts';

const thing = (properties, options) =>
  defineEntity({ name: 'Thing', properties: { id: p.integer().primary(), ...properties }, ...options });
const price = p.decimal().precision(8).scale(2);

test.each([
  ['a raw column type', thing({ a: p.string().columnType('inet') }), /Thing\.a has the column type "inet"/],
  ['an interval', thing({ a: p.interval() }), /"interval"/],
  ['a decimal that is too wide', thing({ a: p.string().columnType('numeric(1001)') }), /precision of 1 to 1000/],
  ['a collation', thing({ a: p.string().collation('nocase') }), /sortKey/],
  ['a SQL default', thing({ a: p.datetime().defaultRaw(`now() + interval '1 day'`) }), /Thing\.a has the default/],
  ['a formula', thing({ a: p.string().formula(`to_char(id, '999')`) }), /function to_char/],
  ['a formula that goes on from a quotient', thing({ price, a: price.formula('price / 3 * 1.19') }), /round it first/],
  ['a generated column', thing({ a: p.text().generated('(md5(id::text)) stored') }), /function md5/],
  ['a check', thing({ a: p.text().check(`a ~ '^x'`) }), /operator ~/],
  ['a check on an instant', thing({ a: p.datetime().check(`a > '2020-01-01'`) }), /instant column a with text/],
  [
    'an index type',
    thing({ a: p.json() }, { indexes: [{ name: 'by_a', properties: 'a', type: 'gin' }] }),
    /indexes: \{ by_a/,
  ],
  [
    'a trigger',
    thing({}, { triggers: [{ name: 't', timing: 'after', events: ['insert'], body: 'select 1' }] }),
    /trigger t/,
  ],
  ['a second generated number', thing({ a: p.integer().autoincrement() }), /autoincrement/],
])('%s that one provider lacks is NOT_PORTABLE at definition, with the way out', (_, Thing, message) => {
  const define = () => defineModel({ entities: [Thing] });
  expect(define).toThrow(expect.objectContaining({ code: 'NOT_PORTABLE', entity: 'Thing' }));
  expect(define).toThrow(message);
  expect(define).toThrow('overrides: { Thing:');
});

describe.each(targets)('$name', (target) => {
  const openOn = async (Thing, options) =>
    target.open(migratedModel({ entities: [Thing], ...options }), await target.freshDatabase());

  test('raw column types and native enums get their equivalents', async () => {
    const Thing = thing({
      code: p.string().columnType('VARCHAR(3)'),
      count: p.integer().columnType('int2'),
      ratio: p.float().columnType('real'),
      at: p.datetime().columnType('timestamp(0) without time zone'),
      tiny: p.tinyint(),
      mood: p.enum(['sad', 'glad']).nativeEnumName('mood'),
      moods: p.enum(['sad', 'glad']).nativeEnumName('mood').array(),
    });
    await using db = await openOn(Thing);
    const values = {
      code: 'abc',
      count: 1,
      ratio: 0.123456789012,
      at: new Date(1500),
      tiny: 300,
      mood: 'sad',
      moods: ['glad'],
    };
    await db.em().insert(Thing, values);
    expect(await db.em().findOneOrFail(Thing, 1)).toMatchObject({ ...values, at: new Date(2000) });
    for (const change of [{ code: 'abcd' }, { count: 40000 }, { mood: 'mad' }, { moods: ['mad'] }]) {
      await failure(db.em().nativeUpdate(Thing, 1, change), 'INVALID_VALUE');
    }
  });

  test('defaults get their equivalents', async () => {
    const Thing = thing({
      at: p.datetime().defaultRaw('current_timestamp'),
      day: p.date().defaultRaw('current_date'),
      wide: p.decimal().precision(20).scale(2).default(1.5),
      price: price.defaultRaw('-2'),
      flag: p.boolean().defaultRaw('true'),
      tags: p.array().defaultRaw(`'{}'`),
      list: p.array().default(['a']),
      doc: p.json().defaultRaw(`'{"a": 1}'::jsonb`),
      epoch: p.datetime().default(new Date(0)),
    });
    await using db = await openOn(Thing);
    await db.em().insert(Thing, {});
    const row = await db.em().findOneOrFail(Thing, 1);
    expect(row).toMatchObject({
      wide: '1.50',
      price: '-2.00',
      flag: true,
      tags: [],
      list: ['a'],
      doc: { a: 1 },
      epoch: new Date(0),
    });
    expect(Math.abs(row.at - Date.now())).toBeLessThan(10 * 60_000);
    expect(row.day).toBe(row.at.toISOString().slice(0, 10));
  });

  test('checks, generated columns and indexes in plain SQL get their equivalents', async () => {
    const Thing = thing(
      {
        name: p.string().check(`char_length("name") > 1 and name not like 'X%'`),
        wide: p.decimal().precision(20).scale(2).check('wide > 0 and wide < 100'),
        shout: p.text().generated((columns) => `(upper(${columns.name}) || '!') stored`),
        isGone: p.boolean().default(false),
      },
      {
        indexes: [{ name: 'by_length', expression: 'create index by_length on thing (length(name))' }],
        uniques: [{ properties: 'name', where: { isGone: false } }],
      },
    );
    await using db = await openOn(Thing);
    expect(await db.transaction((em) => em.create(Thing, { name: 'xé', wide: '20' }))).toMatchObject({ shout: 'Xé!' });
    for (const change of [{ name: 'Xy' }, { name: 'é' }, { wide: '0' }, { wide: '100' }]) {
      await failure(db.em().nativeUpdate(Thing, 1, change), 'CHECK_VIOLATION');
    }
    await db.em().insert(Thing, { name: 'xé', wide: '1', isGone: true });
    expect((await failure(db.em().insert(Thing, { name: 'xé', wide: '1' }), 'UNIQUE_VIOLATION')).properties).toEqual([
      'name',
    ]);
  });

  test('a custom type’s values are checked as those of its column', async () => {
    class Cents extends Type {
      override convertToDatabaseValue = (euros) => euros && Math.round(euros * 100);
      override convertToJSValue = (cents) => cents / 100;
      override getColumnType = () => 'smallint';
    }
    const Thing = thing({ euros: p.type(Cents) });
    await using db = await openOn(Thing);
    await db.transaction((em) => em.create(Thing, { euros: 1.25 }));
    expect((await db.em().findOneOrFail(Thing, { euros: { $gt: 1.2 } })).euros).toBe(1.25);
    await failure(db.em().insert(Thing, { euros: 400 }), 'INVALID_VALUE');
  });

  test('overrides give each provider its own', async () => {
    const Thing = thing(
      {
        address: p.string().columnType('inet'),
        engine: p.string().defaultRaw(`split_part(version(), ' ', 1)`),
        hex: p.string().formula((columns) => `to_hex(${columns.id} + 254)`),
        doc: p.json().nullable(),
      },
      {
        checks: [{ name: 'local', expression: `address << '10.0.0.0/8'` }],
        indexes: [{ name: 'by_doc', properties: 'doc', type: 'gin' }],
      },
    );
    await using db = await openOn(Thing, {
      postgres: { overrides: { Thing: { indexes: { by_doc: 'create index by_doc on thing using gin (doc)' } } } },
      sqlite: {
        overrides: {
          Thing: {
            properties: {
              address: { columnType: 'text' },
              engine: { defaultRaw: `'SQLite'` },
              hex: { formula: (alias) => `printf('%x', ${alias}.id + 254)` },
            },
            checks: { local: `address glob '10.*'` },
            indexes: { by_doc: null },
          },
        },
      },
    });
    await db.em().insert(Thing, { address: '10.0.0.1' });
    const engine = { postgres: 'PostgreSQL', sqlite: 'SQLite' }[target.provider];
    expect(await db.em().findOneOrFail(Thing, { address: '10.0.0.1' })).toMatchObject({ engine, hex: 'ff' });
    await failure(db.em().insert(Thing, { address: '11.0.0.1' }), 'CHECK_VIOLATION');
  });
});
