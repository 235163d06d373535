import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { alwaysFits, canConvert, lostLabels, rounds } from '../../src/schema/ddl/conversion.ts';
import { conversionSql } from '../../src/schema/ddl/postgres/conversion.ts';
import { columnConversionSql } from '../../src/schema/ddl/sqlite/conversion.ts';
import { codecOf } from '../../src/values/codecs.ts';
import type { ColumnType, Value } from '../../src/values/column-type.ts';
import { Tank } from '../migrations/support.ts';
import { migratedModel, nodeTargets, useDatabase } from '../support/spec.ts';
import { converted, KINDS, samplesOf } from './random-values.ts';

const model = migratedModel({ entities: [Tank] });
const digits = fc.tuple(fc.integer({ min: -99999999, max: 99999999 }), fc.nat(9999999), fc.nat(20));
const NUMBERS = [
  ...fc.sample(fc.integer(), { seed: 1, numRuns: 60 }).map((n) => n / 7 / 10 ** Math.abs(n % 11)),
  ...fc.sample(digits, { seed: 1, numRuns: 120 }).map(([a, b, places]) => Number(`${a}${b}e-${places}`)),
];

const column = (type: ColumnType) => ({ name: 'x', property: 'x', type, nullable: true });
const SQL = {
  postgres: (from: ColumnType, to: ColumnType) => conversionSql(from, to, 'source.x'),
  sqlite: (from: ColumnType, to: ColumnType) =>
    columnConversionSql({ before: column(from), after: column(to) }, 'source.x'),
};

describe.each(nodeTargets)('$name', (target) => {
  const database = useDatabase(target, model);
  const { provider } = mappingOf(model, target.provider);
  const run = (sql: string): Promise<Record<string, unknown>[]> => database.em().execute(sql);
  // Postgres converts an array with more than an expression, which the test of random changes covers.
  const sources = KINDS.filter(({ type }) => type.kind !== 'array' || target.provider === 'sqlite');

  test.each(sources)('every value of $name converts as the codecs say, or does not fit', async ({ type: from }) => {
    const values = [...samplesOf(from), ...(from.kind === 'float' ? NUMBERS : [])];
    const rows = values.map((value, id) => `(${id}, ${provider.literal(provider.storage(from).store(value))})`);
    await run('drop table if exists source');
    await run(`create table source (id integer, x ${provider.columnSql(from)})`);
    await run(`insert into source values ${rows.join(', ')}, (-1, null)`);

    const faults: string[] = [];
    for (const { name, type: to } of KINDS.filter(({ type }) => canConvert(from, type))) {
      const { value = 'x', fits = 'true' } = SQL[target.provider](from, to);
      await run('drop table if exists result');
      await run(`create table result (id integer, y ${provider.columnSql(to)})`);
      await run(`insert into result select id, ${value} from source where x is null or (${fits}) is true`);
      const selected = to.kind === 'integer' ? 'cast(y as text)' : 'y';
      const found = await run(`select id, ${selected} as y, y is null as empty from result`);
      expect(found.filter(({ empty }) => empty).map(({ id }) => id)).toEqual([-1]);

      const { read = (stored: unknown) => stored } = provider.storage(to);
      values.forEach((original, id) => {
        const stored = found.find((row) => row.id === id)?.y;
        const expected = converted(from, to, original);
        let actual = stored === undefined ? undefined : read(stored);
        if (actual !== undefined && to.kind === 'integer') actual = codecOf(to).check(actual);
        if (to.kind === 'json') actual = JSON.stringify(actual);
        // Equality on SQLite needs an array to be spelled just as a write spells it.
        const isMisspelled = to.kind === 'array' && stored !== undefined && stored !== JSON.stringify(expected);
        const [a, b] = [JSON.stringify(actual), JSON.stringify(expected)];
        if (a !== b || isMisspelled) faults.push(`${JSON.stringify(original)} into ${name} gave ${a}, not ${b}`);
      });
    }
    expect(faults).toEqual([]);
  });
});

test('a conversion that is said to be safe fails no value, and one that is said not to round keeps numbers and times', () => {
  for (const { type: from } of KINDS) {
    for (const { type: to } of KINDS.filter(({ type }) => canConvert(from, type))) {
      expect(canConvert(to, from)).toBe(true);
      const results = samplesOf(from).map((value): [Value, Value | undefined] => [value, converted(from, to, value)]);
      if (alwaysFits(from, to) && !lostLabels(from, to))
        expect(results.filter(([, result]) => result === undefined)).toEqual([]);
      if (rounds(from, to) || /text|json/.test(JSON.stringify([from, to]))) continue;
      for (const [value, result] of results) {
        if (result !== undefined) expect(converted(to, from, result) ?? value).toEqual(value);
      }
    }
  }
});
