import { defineEntity, defineModel, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const columns = () => ({
  id: p.integer().primary(),
  name: p.string(),
  depth: p.integer(),
  price: p.decimal().precision(6).scale(2),
  isLit: p.boolean(),
  seenAt: p.datetime(),
  laidOn: p.date(),
  note: p.string().nullable(),
});
const row = { name: 'Nørre', depth: -7, price: '2.50', isLit: true, seenAt: '2020-03-02T10:00Z', laidOn: '2020-03-02' };

const FORMULAS = [
  [`substring(name from 2 for 2) || substring(name, 5) || substring(name for 1)`, 'øreN'],
  [`left(name, 2) || '|' || left(name, -1) || '|' || left(name, -9) || left(name, 0)`, 'Nø|Nørr|'],
  [`right(name, 2) || '|' || right(name, depth + 6) || '|' || right(name, 9) || right(name, 0)`, 're|ørre|Nørre'],
  [`left(right(name, 3), 1)`, 'r'],
  [`position('r' in name) * 100 + strpos(name, 'e') * 10 + instr(name, 'x')`, 350],
  [`mod(depth, 4) * 10 + sign(depth)`, -31],
  [`iif(depth in (1, 2), 'near', 'far') -- a comment`, 'far'],
  [`num_nonnulls(note, name, depth) * 10 + num_nulls(note)`, 21],
  [`(select count(*) filter (where b.depth in (-7, 1)) + count(*) filter (where b.depth > 0) from buoy b)`, 1],
  [`cast((select sum(b.price) filter (where b.is_lit) from buoy b) as text)`, '2.50'],
  [`cast(date(seen_at) as text)`, '2020-03-02'],
  [`depth == -7 and depth = any(array[1, -7]) and depth <> all (array[2])`, true],
  [`seen_at < now() and laid_on < current_timestamp and laid_on < current_date and now() > '2020-01-01'`, true],
  [`laid_on > now()`, false],
  [`(select column1 from (values (null), (2)) as v order by column1 limit 1)`, 2],
  [`(select coalesce(column1, 0) from (values (null), (2)) as v order by column1 desc, 1 limit 1)`, 0],
  [`(select concat(b.depth, 'm') from buoy b order by b.price, b.note desc nulls last limit 1)`, '-7m'],
  [`(with recursive steps(n) as (select 1 union all select n + 1 from steps where n < 3) select max(n) from steps)`, 3],
  [`seen_at > laid_on and laid_on < seen_at`, true],
  [`is_lit = 1 and is_lit not in (0)`, true],
  [`(select count(*) from lamp l where l.is_lit = 1)`, 0],
] as const;
const builders = { string: p.string, number: p.integer, boolean: p.boolean };

const Lamp = defineEntity({ name: 'Lamp', properties: { id: p.integer().primary(), isLit: p.integer() } });
const Buoy = defineEntity({
  name: 'Buoy',
  properties: {
    ...columns(),
    ...Object.fromEntries(FORMULAS.map(([sql, value], at) => [`f${at}`, builders[typeof value]().formula(sql)])),
    readAt: p.datetime().formula('now()'),
  },
  checks: [
    { name: 'after_laying', expression: 'seen_at >= laid_on' },
    { name: 'plain_name', expression: `left(name, 1) <> '_' and is_lit in (0, 1)` },
  ],
  indexes: [{ name: 'lit', expression: 'create index lit on buoy using btree (name) where is_lit = 1' }],
});
const Ranked = defineEntity({
  name: 'Ranked',
  view: true,
  expression: 'select id, rank() over (order by note, id) as place from buoy;',
  properties: { id: p.integer().primary(), place: p.integer() },
});
const model = migratedModel({ entities: [Buoy, Lamp, Ranked] });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  test('a formula in the words of one engine gives the same on both', async () => {
    await em().insert(Buoy, row);
    const [buoy] = await em().findAll(Buoy);
    expect(FORMULAS.map(([sql], at) => [sql, buoy[`f${at}`]])).toEqual(FORMULAS);
    expect(buoy.readAt.getTime()).toBeGreaterThan(buoy.seenAt.getTime());
  });

  test('a window puts nulls last', async () => {
    await em().insertMany(Buoy, [row, { ...row, note: 'red' }]);
    expect(await em().findAll(Ranked, { orderBy: { id: 'asc' } })).toMatchObject([{ place: 2 }, { place: 1 }]);
  });

  test.for([{ laidOn: '2020-03-03' }, { name: '_x' }])('a check in such words refuses %o', (change) =>
    failure(em().insert(Buoy, { ...row, ...change }), 'CHECK_VIOLATION'),
  );
});

test('Postgres keeps the text of a check that it could always read', () => {
  const checks = JSON.stringify(mappingOf(model, 'postgres').schema.tables[0].checks);
  expect(checks).toContain('left(name, 1)');
  expect(checks).toContain('seen_at >= laid_on');
});

test.for(['seen_at < now()', 'laid_on < current_date', `substring(name from 'a.') = 'ab'`])(
  'the check %s is not portable',
  async (expression) => {
    const Mark = defineEntity({ name: 'Mark', properties: columns(), checks: [{ expression }] });
    await failure(() => defineModel({ entities: [Mark] }), 'NOT_PORTABLE');
  },
);
