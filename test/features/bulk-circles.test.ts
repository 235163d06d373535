import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Owner = defineEntity({ name: 'Owner', properties: { id: p.integer().primary() } });
const Link = defineEntity({
  name: 'Link',
  properties: {
    id: p.integer().primary(),
    next: () => p.manyToOne(Link).nullable(),
    previous: () => p.manyToOne(Link).nullable(),
    owner: () => p.manyToOne(Owner).nullable(),
    code: p.string().nullable().unique(),
    note: p.text().nullable(),
    seenAt: p.datetime().defaultRaw('now()'),
  },
});
const Bead = defineEntity({
  name: 'Bead',
  properties: {
    ring: p.string().primary(),
    place: p.bigint().primary(),
    next: () => p.manyToOne(Bead),
    weight: p.double().nullable(),
  },
});
const model = migratedModel({ entities: [Owner, Link, Bead] });

const list = (size, more = (_id) => ({})) =>
  Array.from({ length: size }, (_, at) => ({
    id: at + 1,
    ...(at + 1 < size && { next: at + 2 }),
    ...(at > 0 && { previous: at }),
    ...more(at + 1),
  }));
const ring = (size, more = (_at) => ({})) =>
  Array.from({ length: size }, (_, at) => ({
    ring: "it's ?",
    place: BigInt(at),
    next: ["it's ?", BigInt((at + 1) % size)],
    ...more(at),
  }));

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);
  const { em } = spec;
  const stored = (entity, key, ...fields) => spec.db.prepare(entity, { fields, orderBy: { [key]: 'asc' } }).all();

  test.each([
    ['bulkInsert', {}],
    ['bulkInsert', { onConflict: 'skip' }],
    ['bulkUpsert', {}],
  ])('%s with %j stores a doubly linked list of 20,000 rows', async (method, options) => {
    const rows = list(20_000, (id) => ({ note: id % 5000 === 0 ? `'?\\`.repeat(1000) : `'$1 ?${id}` }));
    expect(await em()[method](Link, rows, options)).toMatchObject({ inserted: 20_000 });
    expect(await stored(Link, 'id', 'id', 'next', 'previous', 'note')).toEqual(
      rows.map((row) => ({ next: null, previous: null, ...row })),
    );
  });

  test.each(['bulkInsert', 'bulkUpsert'])('%s stores a ring whose reference is required', async (method) => {
    const rows = ring(8000, (at) => ({ weight: -at / 7 - 1 }));
    expect(await em()[method](Bead, rows)).toMatchObject({ inserted: 8000 });
    expect(await stored(Bead, 'place', 'ring', 'place', 'next', 'weight')).toEqual(rows);
  });

  test.each(['bulkInsert', 'bulkUpsert'])(
    '%s takes a circle of rows that give different properties',
    async (method) => {
      const rows = list(2001, (id) => (id % 2 === 0 ? { seenAt: new Date(id) } : {}));
      const result = await em()[method](Link, [...rows, { previous: 7 }]);
      expect(result.inserted).toBe(2002);
      const found = await stored(Link, 'id', 'id', 'seenAt');
      expect(found.filter(({ id, seenAt }) => seenAt.getTime() === id)).toHaveLength(1000);
      expect(found.filter(({ seenAt }) => seenAt.getFullYear() > 2000)).toHaveLength(1002);
    },
  );

  test('in a circle, an upsert keeps what each row leaves out, and a later row wins', async () => {
    await em().bulkInsert(
      Link,
      [1, 2, 3].map((id) => ({ id, code: `old ${id}`, note: 'old', next: id === 3 ? 1 : null })),
    );
    const rows = [
      { id: 1, next: 2, note: 'new' },
      { id: 2, next: 4, code: null },
      { id: 4, next: 3 },
      { id: 3, next: 1 },
      { id: 4, note: 'later' },
    ];
    expect(await em().bulkUpsert(Link, rows)).toEqual({ inserted: 1, updated: 3, unchanged: 1 });
    expect(await stored(Link, 'id', 'next', 'code', 'note')).toEqual([
      { next: 2, code: 'old 1', note: 'new' },
      { next: 4, code: null, note: 'old' },
      { next: 1, code: 'old 3', note: 'old' },
      { next: 3, code: null, note: 'later' },
    ]);
  });

  test('the same holds for a composite key', async () => {
    await em().bulkInsert(
      Bead,
      ring(4, () => ({ weight: 1 })),
    );
    const rows = ring(5, (at) => (at % 2 === 0 ? { weight: 2 } : {}));
    expect(await em().bulkUpsert(Bead, rows)).toEqual({ inserted: 1, updated: 3, unchanged: 1 });
    expect((await stored(Bead, 'place', 'weight')).map(({ weight }) => weight)).toEqual([2, 1, 2, 1, 2]);
  });

  test.each([
    ['UNIQUE_VIOLATION', { code: 'code 3' }, ['code']],
    ['FOREIGN_KEY_VIOLATION', { owner: 99 }, ['owner']],
    ['FOREIGN_KEY_VIOLATION', { previous: 9999 }, ['previous']],
  ])('%s names the row of a circle with %j', async (code, bad, properties) => {
    const rows = list(700, (id) => ({ next: (id % 700) + 1, code: `code ${id}`, ...(id === 218 && bad) }));
    for (const method of ['bulkInsert', 'bulkUpsert']) {
      expect(await failure(em()[method](Link, rows), code)).toMatchObject({ position: 217, properties });
    }
    expect(await em().count(Link)).toBe(0);
  });
});
