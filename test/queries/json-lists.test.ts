import { defineEntity, p, param } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const Note = defineEntity({
  name: 'Note',
  properties: { id: p.integer().primary(), doc: p.json() },
  indexes: [{ properties: 'doc.indexed' }],
});
const model = migratedModel({ entities: [Note] });

const range = (size, make = (n) => n) => Array.from({ length: size }, (_, n) => make(n));
const keyed = (size) => Object.fromEntries(range(size, (n) => [`k${n}`, n]));
const SIZE = 3000;
const VALUES = {
  one: 1,
  text: '1',
  yes: true,
  half: 0.1,
  key: 'k1',
  nothing: null,
  few: [1, 1, 'k1', null],
  object: { n: 1 },
  objects: [{ n: 1, more: [2] }, { n: -1 }],
  numbers: range(SIZE),
  allObjects: range(40, (n) => ({ n })),
  wide: keyed(SIZE),
};
const NAMES = Object.keys(VALUES);

/** An operator, its operand by size, and the values that it finds. */
const CASES = [
  ['$in', (size) => range(size), ['one']],
  ['$in', (size) => [null, true, '1', ...range(size, (n) => n + 0.1)], ['text', 'yes', 'half', 'nothing']],
  ['$in', (size) => range(size, (n) => ({ n })), ['object']],
  ['$nin', (size) => range(size), NAMES.filter((name) => name !== 'one' && name !== 'nothing')],
  ['$overlap', (size) => range(size, (n) => `k${n}`), ['few']],
  ['$overlap', (size) => range(size, (n) => ({ n: -n - 1 })), ['objects']],
  ['$overlap', (size) => range(size, (n) => ({ more: [n] })), ['objects']],
  ['$contains', (size) => [0, ...range(size)], ['numbers']],
  ['$contains', (size) => range(size, (n) => ({ n: n % 40 })), ['allObjects']],
  ['$contains', keyed, ['wide']],
  ['$contained', (size) => ['k1', null, ...range(size)], ['one', 'key', 'nothing', 'few', 'numbers']],
  ['$contained', (size) => range(size, (n) => ({ n })), ['allObjects']],
  ['$contained', keyed, ['wide']],
  ['$eq', (size) => range(size), ['numbers']],
  ['$eq', (size) => range(size).reverse(), []],
  ['$eq', keyed, ['wide']],
  ['$hasKeys', (size) => ['k0', ...Object.keys(keyed(size))], ['wide']],
  ['$hasSomeKeys', (size) => Object.keys(keyed(size)), ['key', 'few', 'wide']],
];

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);
  const { em } = spec;
  const explain = async (how, where) => em().execute(`${how} ${em().qb(Note).where(where).getFormattedQuery()}`);

  test.each(CASES)('%s takes a long operand (%#)', async (operator, operandOf, expected) => {
    await em().bulkInsert(
      Note,
      Object.values(VALUES).map((a, id) => ({ id, doc: { a } })),
    );
    const operand = operandOf(SIZE);
    const found = await em().find(Note, { doc: { a: { [operator]: operand } } }, { orderBy: { id: 'asc' } });
    expect(found.map(({ id }) => NAMES[id])).toEqual(expected);
    const prepared = spec.db.prepare(Note, { where: { doc: { a: { [operator]: param('it') } } }, fields: ['id'] });
    expect(await prepared.all({ it: operand })).toHaveLength(expected.length);

    // The time to plan grows with the square of the places in which a statement reads the document.
    const reads = (size) =>
      em()
        .qb(Note)
        .where({ doc: { a: { [operator]: operandOf(size) } } })
        .getFormattedQuery()
        .match(/\bdoc\b/g).length;
    expect(reads(1000)).toBe(reads(100));
  });

  test('a long $in searches the index on its path', async () => {
    await em().bulkInsert(
      Note,
      range(20_000, (a) => ({ doc: { indexed: a } })),
    );
    await em().execute('analyze');
    const how = { postgres: 'explain', sqlite: 'explain query plan' }[target.provider];
    const plan = JSON.stringify(await explain(how, { doc: { indexed: { $in: range(100) } } }));
    expect(plan.match(/Index Cond|SEARCH \w+ USING INDEX/g)).toHaveLength(1);
  });
});
