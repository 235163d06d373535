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
const LOSSY = { allowDataLoss: true };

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
  ['double', '2.5', 'integer', '3'],
  ['double', '-0.5', 'integer', '-1'],
  ['double', '1.005', 'decimal(9,2)', '1.01'],
  ['double', '3e9', 'integer', FAILS],
  ['bigint', '9007199254740993', 'decimal(22,2)', '9007199254740993.00'],
  ['integer', '1000', 'decimal(4,1)', FAILS],
  ['decimal(9,2)', '-0.5', 'decimal(30,4)', '-0.5000'],
  ['decimal(9,2)', '999.90', 'decimal(4,1)', '999.9'],
  ['decimal(9,2)', '-1.25', 'decimal(4,1)', '-1.3'],
  ['decimal(9,2)', '999.95', 'decimal(4,1)', FAILS],
  ['decimal(9,2)', '-12.00', 'integer', '-12'],
  ['decimal(22,2)', '1234567.89', 'decimal(9,2)', '1234567.89'],
  ['decimal(22,2)', '12345678.90', 'decimal(9,2)', FAILS],
  ['decimal(22,2)', '9223372036854775808.00', 'bigint', FAILS],
  ['decimal(30,4)', '12345678901234567890.1200', 'decimal(22,2)', '12345678901234567890.12'],
  ['decimal(30,4)', '-9999999999999999999.9950', 'decimal(22,2)', '-10000000000000000000.00'],
  ['time(3)', '09:05:00', 'time(0)', '09:05:00'],
  ['time(3)', '09:59:59.5', 'time(0)', '10:00:00'],
  ['text', 'yes', 'boolean', FAILS],
];

describe.each(providers)('$name', (provider) => {
  const values = async (database: Evolving): Promise<unknown[]> =>
    (await database.query('select cast(value as text) as value from fish order by id')).map(({ value }) => value);
  const start = (type: Type, value: string): Promise<Evolving> =>
    Evolving.start(provider, model(type), `insert into fish (id, value) values (1, '${value}'), (2, null)`);

  test.each(CASES.filter((row) => row[3] !== FAILS))('%s %s into %s is %s', async (from, value, to, expected) => {
    const database = await start(from, value);
    const original = await values(database);
    const rounds = database.plan(model(to), LOSSY).notes.some((note) => note.includes('rounded'));
    await database.migrate(model(to), LOSSY);
    expect(await values(database)).toEqual([expected, null]);
    await database.revert();
    if (!rounds) expect(await values(database)).toEqual(to === 'uuid' ? [expected, null] : original);
  });

  test.each(CASES.filter((row) => row[3] === FAILS))(
    '%s "%s" into %s fails and changes nothing',
    async (from, value, to) => {
      const database = await start(from, value);
      const original = await values(database);
      await expect(database.migrate(model(to), LOSSY)).rejects.toMatchObject({
        code: 'MIGRATION_FAILED',
        table: 'fish',
        message: expect.stringContaining('value must fit its new type'),
      });
      expect(await values(database)).toEqual(original);
    },
  );

  test.each<[Type, Type]>([
    ['decimal(9,2)', 'decimal(4,1)'],
    ['decimal(22,2)', 'bigint'],
    ['double', 'decimal(30,4)'],
    ['time(3)', 'time(0)'],
  ])('rounding %s to %s is refused until data loss is allowed', async (from, to) => {
    const database = await Evolving.start(provider, model(from));
    const refusal = { code: 'DATA_LOSS_REFUSED', message: expect.stringContaining('digits of Fish.value') };
    expect(() => database.plan(model(to))).toThrow(expect.objectContaining(refusal));
  });

  test('reverting a widening rounds', async () => {
    const database = await start('decimal(4,1)', '1.2');
    await database.migrate(model('decimal(30,4)'));
    await database.query("update fish set value = '1.2500' where id = 1");
    await database.revert();
    expect(await values(database)).toEqual(['1.3', null]);
  });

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
    const database = await start('uuid', UUID);
    const refusal = { code: 'NOT_PORTABLE', message: expect.stringContaining('Fish.value from uuid to boolean') };
    expect(() => database.plan(model('boolean'), { allowDataLoss: true })).toThrow(expect.objectContaining(refusal));
  });
});
