import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import type { ModelOptions } from '../../src/model/options.ts';
import { providers } from '../support/providers.ts';
import { Evolving } from './databases.ts';

const UUID = '0b0e7a52-7f0c-4b43-9c1e-5d2f3a4b5c6d';
const decimal = (precision: number, scale: number) => () => p.decimal().precision(precision).scale(scale);

const TYPES = {
  smallint: () => p.smallint(),
  integer: () => p.integer(),
  bigint: () => p.bigint(),
  double: () => p.double(),
  text: () => p.text(),
  'text(3)': () => p.string().length(3),
  uuid: () => p.uuid(),
  boolean: () => p.boolean(),
  'time(0)': () => p.time().length(0),
  'time(3)': () => p.time().length(3),
  'decimal(4,1)': decimal(4, 1),
  'decimal(9,2)': decimal(9, 2),
  'decimal(22,2)': decimal(22, 2),
  'decimal(30,4)': decimal(30, 4),
};
type Type = keyof typeof TYPES;

function model(type: Type): ModelOptions {
  const properties = { id: p.integer().primary(), value: TYPES[type]().nullable().index() };
  return { entities: [defineEntity({ name: 'Fish', properties })] };
}

const FAILS = null;

const CASES: [Type, string, Type, string | typeof FAILS][] = [
  ['text', 'é😀c', 'text(3)', 'é😀c'],
  ['text', 'abcd', 'text(3)', FAILS],
  ['text', 'abc ', 'text(3)', FAILS],
  ['integer', '-32768', 'smallint', '-32768'],
  ['integer', '32768', 'smallint', FAILS],
  ['bigint', '9007199254740993', 'text', '9007199254740993'],
  ['integer', '1000', 'text(3)', FAILS],
  ['text', '-9007199254740993', 'bigint', '-9007199254740993'],
  ['text', '9223372036854775808', 'bigint', FAILS],
  ['text', '12 m', 'integer', FAILS],
  ['text', '012', 'integer', FAILS],
  ['text', UUID.toUpperCase(), 'uuid', UUID],
  ['text', UUID.replaceAll('-', ''), 'uuid', FAILS],
  ['uuid', UUID, 'text', UUID],
  ['double', '2', 'integer', '2'],
  ['double', '2.5', 'integer', FAILS],
  ['bigint', '9007199254740993', 'decimal(22,2)', '9007199254740993.00'],
  ['integer', '1000', 'decimal(4,1)', FAILS],
  ['decimal(9,2)', '-0.5', 'decimal(30,4)', '-0.5000'],
  ['decimal(9,2)', '999.90', 'decimal(4,1)', '999.9'],
  ['decimal(9,2)', '1.25', 'decimal(4,1)', FAILS],
  ['decimal(9,2)', '-12.00', 'integer', '-12'],
  ['decimal(22,2)', '1234567.89', 'decimal(9,2)', '1234567.89'],
  ['decimal(22,2)', '12345678.90', 'decimal(9,2)', FAILS],
  ['decimal(22,2)', '9223372036854775808.00', 'bigint', FAILS],
  ['decimal(30,4)', '12345678901234567890.1200', 'decimal(22,2)', '12345678901234567890.12'],
  ['decimal(30,4)', '1.0001', 'decimal(22,2)', FAILS],
  ['time(3)', '09:05:00', 'time(0)', '09:05:00'],
  ['time(3)', '09:05:00.5', 'time(0)', FAILS],
];

describe.each(providers)('$name', (provider) => {
  const values = async (database: Evolving): Promise<unknown[]> =>
    (await database.query('select cast(value as text) as value from fish order by id')).map(({ value }) => value);
  const start = (type: Type, value: string): Promise<Evolving> =>
    Evolving.start(provider, model(type), `insert into fish (id, value) values (1, '${value}'), (2, null)`);

  test.each(CASES.filter((row) => row[3] !== FAILS))('%s %s into %s is %s', async (from, value, to, expected) => {
    const database = await start(from, value);
    const original = await values(database);
    await database.migrate(model(to));
    expect(await values(database)).toEqual([expected, null]);
    await database.revert();
    expect(await values(database)).toEqual(to === 'uuid' ? [expected, null] : original);
  });

  test.each(CASES.filter((row) => row[3] === FAILS))(
    '%s "%s" into %s fails and changes nothing',
    async (from, value, to) => {
      const database = await start(from, value);
      const original = await values(database);
      await expect(database.migrate(model(to))).rejects.toMatchObject({
        code: 'MIGRATION_FAILED',
        table: 'fish',
        message: expect.stringContaining('value must fit its new type'),
      });
      expect(await values(database)).toEqual(original);
    },
  );

  test('a label that an array still holds cannot be removed', async () => {
    const withLabels = (labels: string[]): ModelOptions => ({
      entities: [
        defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), value: p.enum(labels).array() } }),
      ],
    });
    const stored = { postgres: '{a}', sqlite: '["a"]' }[provider.name];
    const database = await Evolving.start(
      provider,
      withLabels(['a', 'b', 'c']),
      `insert into fish values (1, '${stored}')`,
    );
    await database.migrate(withLabels(['a', 'b']));
    await expect(database.migrate(withLabels(['b']))).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
  });

  test('a change with no agreed conversion is refused, even when data loss is allowed', async () => {
    const database = await start('text', 'yes');
    const refusal = { code: 'NOT_PORTABLE', message: expect.stringContaining('Fish.value from text to boolean') };
    expect(() => database.plan(model('boolean'), { allowDataLoss: true })).toThrow(expect.objectContaining(refusal));
  });
});
