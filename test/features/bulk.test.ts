import { UniqueConstraintViolationException } from '@mikro-orm/core';
import { defineEntity, p, sortKey } from 'brackish';
import { describe, expect, test, vi } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Reef = defineEntity({
  name: 'Reef',
  properties: { id: p.integer().primary(), name: p.string().unique(), photo: p.uint8array().nullable() },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    nameKey: sortKey('name'),
    length: p.integer().default(1),
    note: p.text().nullable(),
    seenAt: p.datetime().defaultRaw('now()'),
    tag: p.string().onCreate(() => `tag${Math.random()}`),
    editedAt: p
      .datetime()
      .nullable()
      .onUpdate(() => new Date()),
    version: p.integer().version(),
    reef: () => p.manyToOne(Reef).nullable(),
    visits: () => p.manyToMany(Reef),
  },
  checks: [{ name: 'length_positive', expression: 'length > 0' }],
});
const Count = defineEntity({
  name: 'Count',
  properties: { reef: () => p.manyToOne(Reef).primary(), year: p.integer().primary(), total: p.bigint() },
});
const Remark = defineEntity({
  name: 'Remark',
  properties: { id: p.bigint().primary(), count: () => p.manyToOne(Count).nullable() },
});
const Diver = defineEntity({
  name: 'Diver',
  properties: {
    id: p.integer().primary(),
    email: p.string().nullable(),
    left: p.boolean().default(false),
    dives: p.integer().default(0),
    buddy: () => p.manyToOne(Diver).nullable(),
  },
  uniques: [{ name: 'present_email', properties: ['email'], where: { left: false } }],
});
const model = migratedModel({ entities: [Reef, Fish, Count, Remark, Diver] });

const fish = (count, change = (_: number) => ({})) =>
  Array.from({ length: count }, (_, n) => ({ name: `Fish ${n}`, ...change(n) }));
async function* slowly(rows) {
  yield* rows;
}

describe.each(targets)('bulk writes on $name', (target) => {
  const context = useDatabase(target, model);
  const { em } = context;
  const all = (entity, ...fields) => context.db.prepare(entity, { fields, orderBy: { [fields[0]]: 'asc' } }).all();

  test('bulkInsert takes arrays, iterables and async iterables, also when one object is reused', async () => {
    function* reusing(prefix) {
      const row = { name: '' };
      for (let n = 0; n < 3; n++) yield Object.assign(row, { name: `${prefix}${n}` });
    }
    expect(await em().bulkInsert(Fish, [])).toEqual({ inserted: 0 });
    expect(await em().bulkInsert(Fish, fish(10_250))).toEqual({ inserted: 10_250 });
    expect(await em().bulkInsert(Reef, reusing('a'))).toEqual({ inserted: 3 });
    expect(await em().bulkInsert(Reef, slowly(reusing('b')))).toEqual({ inserted: 3 });
    expect((await all(Reef, 'id', 'name')).map(({ name }) => name)).toEqual(['a0', 'a1', 'a2', 'b0', 'b1', 'b2']);
    expect(await em().findOneOrFail(Fish, 10_250)).toMatchObject({ name: 'Fish 10249' });
  });

  test('a source may fill one buffer anew for each row', async () => {
    function* reusing() {
      const photo = new Uint8Array(1);
      for (let n = 0; n < 3; n++) yield { name: `Reef ${n}`, photo: photo.fill(n) };
    }
    const writes = [(rows) => em().bulkInsert(Reef, rows), (rows) => em().bulkUpsert(Reef, rows, { on: ['name'] })];
    for (const write of writes) {
      for (const source of [reusing, () => slowly(reusing())]) {
        await write(source());
        expect((await all(Reef, 'name', 'photo')).map(({ photo }) => photo[0])).toEqual([0, 1, 2]);
        await em().nativeDelete(Reef, {});
      }
    }
  });

  test('defaults, hooks and sort keys apply, and text with COPY’s own signs is kept', async () => {
    const [note, seenAt] = ['a\tb\\N\r\n\\.\n', new Date(5)];
    await em().bulkInsert(Fish, [
      { name: 'Éel' },
      { name: '\\N', length: 4, note, seenAt, tag: 'mine' },
      { name: '', length: null },
    ]);
    const [first, second, third] = await em().findAll(Fish, { orderBy: { id: 'asc' } });
    expect(first).toMatchObject({
      nameKey: 'eel',
      length: 1,
      note: null,
      version: 1,
      tag: expect.stringMatching(/^tag/),
    });
    expect(first.seenAt.getFullYear()).toBeGreaterThan(2020);
    expect([second, third]).toMatchObject([
      { name: '\\N', length: 4, note, seenAt, tag: 'mine' },
      { name: '', length: 1 },
    ]);
  });

  test('generated ids stay ahead of given ones', async () => {
    await em().bulkInsert(Reef, [{ name: 'a' }, { id: 5000, name: 'b' }, { name: 'c' }, { id: 7, name: 'd' }]);
    expect(await em().insert(Reef, { name: 'e' })).toBe(5002);
    expect((await all(Reef, 'name', 'id')).map(({ id }) => id)).toEqual([1, 5000, 5001, 7, 5002]);
  });

  test('a relation is a key, an entity or a tuple, and a row may give nothing', async () => {
    const unit = em();
    const reef = unit.create(Reef, { name: 'a' });
    await failure(unit.bulkInsert(Count, [{ reef, year: 1, total: 1n }]), 'INVALID_VALUE');
    await unit.flush();
    await unit.bulkInsert(Count, [
      { reef, year: 1, total: 1n },
      { reef: 1, year: 2, total: 2n },
    ]);
    const count = await unit.findOneOrFail(Count, { year: 1 });
    await unit.bulkInsert(Remark, [{ count }, { count: [1, 2] }, { count: { year: 2, reef: 1 } }, {}, {}]);
    expect((await all(Remark, 'id', 'count')).map((row) => row.count)).toEqual([[1, 1], [1, 2], [1, 2], null, null]);
  });

  test('rows may refer to later rows and to one another', async () => {
    const chain = Array.from({ length: 1200 }, (_, n) => ({ id: n + 1, buddy: n === 1199 ? 400 : n + 2 }));
    expect(await em().bulkInsert(Diver, chain)).toEqual({ inserted: 1200 });
    expect(await all(Diver, 'id', 'buddy')).toEqual(chain);
  });

  test.each([
    ['INVALID_VALUE', { length: 1.5 }, ['length']],
    ['INVALID_VALUE', { lenght: 1 }, ['lenght']],
    ['INVALID_VALUE', { visits: [1] }, ['visits']],
    ['UNIQUE_VIOLATION', { name: 'Fish 3' }, ['name']],
    ['NOT_NULL_VIOLATION', { name: undefined }, ['name']],
    ['CHECK_VIOLATION', { length: -1 }, undefined],
    ['FOREIGN_KEY_VIOLATION', { reef: 99 }, ['reef']],
  ])('%s names the row with %j, and stores nothing', async (code, bad, properties) => {
    const rows = fish(300, (n) => (n === 217 ? bad : n === 250 ? { length: 'later' } : {}));
    for (const source of [rows, slowly(rows)]) {
      const error = await failure(em().bulkInsert(Fish, source), code);
      expect([error.position, error.properties, error.message]).toEqual([
        217,
        properties,
        expect.stringContaining('Row 217 '),
      ]);
      expect(error instanceof UniqueConstraintViolationException).toBe(code === 'UNIQUE_VIOLATION');
    }
    expect(await em().count(Fish)).toBe(0);
  });

  test('long texts among short ones keep their rows, and a bad row is found in a later batch', async () => {
    // Together these are more than one batch may hold.
    const rows = fish(40, (n) => ({
      note: n % 2 > 0 ? null : `🐟${n}`.padEnd([9, 2000, 2001, 2_000_000][(n / 2) % 4], 'é'),
    }));
    for (const source of [slowly, (list) => list.values()]) {
      const error = await failure(
        em().bulkInsert(Fish, source([...rows, rows[3], { name: 'Last' }])),
        'UNIQUE_VIOLATION',
      );
      expect(error.position).toBe(40);
      await em().bulkInsert(Fish, source(rows));
      expect((await all(Fish, 'id', 'name', 'note')).map(({ name, note }) => ({ name, note }))).toEqual(rows);
      await em().nativeDelete(Fish, {});
    }
  });

  test('a row that is refused while many more are on their way leaves the database usable', async () => {
    const rows = fish(8000, (n) => ({ note: 'x'.repeat(900), length: n === 5 ? -1 : 1 }));
    expect((await failure(em().bulkInsert(Fish, rows), 'CHECK_VIOLATION')).position).toBe(5);
    expect(await em().bulkInsert(Fish, rows.slice(0, 5))).toEqual({ inserted: 5 });
  });

  test('a source that throws undoes earlier batches, and a refusal closes the source', async () => {
    let isClosed = false;
    function* failing(last) {
      try {
        yield* fish(mappingOf(model, target.provider).provider.rowsInALoad + 1);
        yield last();
        yield* fish(1);
      } finally {
        isClosed = true;
      }
    }
    await failure(
      em().bulkInsert(
        Fish,
        failing(() => 'no row'),
      ),
      'INVALID_VALUE',
    );
    expect(isClosed).toBe(true);
    await expect(
      em().bulkInsert(
        Fish,
        failing(() => JSON.parse('{')),
      ),
    ).rejects.toThrow(SyntaxError);
    expect(await em().count(Fish)).toBe(0);
  });

  test('it joins a transaction, may read from it, and dooms it when it fails', async () => {
    const undone = context.db.transaction(async (own) => {
      await own.bulkInsert(Reef, fish(1500));
      await own.bulkInsert(Fish, context.db.prepare(Reef, { fields: ['name'] }).stream({}, { em: own }));
      expect(await own.count(Fish)).toBe(1500);
      await failure(own.bulkInsert(Reef, [{ name: 'new' }, { name: 5 }]), 'INVALID_VALUE');
    });
    await failure(undone, 'TRANSACTION_ABORTED');
    expect([await em().count(Fish), await em().count(Reef)]).toEqual([0, 0]);
  });

  test('conflicting rows can be skipped, and other faults are not', async () => {
    await em().bulkInsert(Reef, fish(2));
    const rows = [...fish(700), { name: 'Fish 699' }, { id: 1, name: 'taken id' }];
    expect(await em().bulkInsert(Reef, rows, { onConflict: 'skip' })).toEqual({ inserted: 698 });
    await failure(em().bulkInsert(Fish, [{}], { onConflict: 'skip' }), 'NOT_NULL_VIOLATION');
    await failure(em().bulkInsert(Fish, [], { skip: true }), 'INVALID_ARGUMENT');
    await failure(em().bulkInsert(Fish, { name: 'one' }), 'INVALID_ARGUMENT');
  });

  test('watchers fire', async () => {
    const counts = [];
    const stop = context.db.watch(
      (own) => own.count(Reef),
      (count) => counts.push(count),
    );
    await vi.waitFor(() => expect(counts).toEqual([0]), 20_000);
    await em().bulkInsert(Reef, fish(2));
    await vi.waitFor(() => expect(counts).toEqual([0, 2]), 20_000);
    await em().bulkUpsert(Reef, fish(3), { on: ['name'] });
    await vi.waitFor(() => expect(counts).toEqual([0, 2, 3]), 20_000);
    stop();
  });

  test('bulkUpsert counts, sets only what is given, and does not rewrite a row that is the same', async () => {
    await em().bulkInsert(
      Fish,
      fish(1000, () => ({ note: 'kept' })),
    );
    const { tag } = await em().findOneOrFail(Fish, 1);
    const rows = fish(1100, (n) => ({ length: n % 10 === 0 ? 2 : 1 }));
    expect(await em().bulkUpsert(Fish, slowly(rows), { on: ['name'] })).toEqual({
      inserted: 100,
      updated: 100,
      unchanged: 900,
    });
    expect(await em().findOneOrFail(Fish, 1)).toMatchObject({
      length: 2,
      note: 'kept',
      tag,
      version: 2,
      editedAt: expect.any(Date),
    });
    expect(await em().findOneOrFail(Fish, 2)).toMatchObject({ version: 1, editedAt: null });
    expect(await em().bulkUpsert(Fish, [{ id: 2, name: 'Élan', note: null }])).toMatchObject({ updated: 1 });
    expect(await em().findOneOrFail(Fish, 2)).toMatchObject({ nameKey: 'elan', note: null });
  });

  test('bulkUpsert takes a composite key, and the last of two rows wins', async () => {
    await em().insert(Reef, { name: 'a' });
    const rows = [1n, 2n ** 60n, 2n ** 60n, 2n ** 60n + 1n].map((total) => ({ reef: 1, year: 2020, total }));
    expect(await em().bulkUpsert(Count, rows, { on: ['year', 'reef'] })).toEqual({
      inserted: 1,
      updated: 2,
      unchanged: 1,
    });
    expect(await all(Count, 'total')).toEqual([{ total: 2n ** 60n + 1n }]);
    await failure(em().bulkUpsert(Count, rows, { on: ['year'] }), 'INVALID_ARGUMENT');
  });

  test('bulkUpsert follows a partial unique index, and null matches nothing', async () => {
    await em().bulkInsert(Diver, [{ email: 'a', left: true }, { email: 'b' }, { email: null }]);
    const rows = [{ email: 'a' }, { email: 'b' }, { email: 'b', left: true }, { email: null }].map((row) => ({
      ...row,
      dives: 3,
    }));
    expect(await em().bulkUpsert(Diver, rows, { on: ['email'] })).toEqual({ inserted: 3, updated: 1, unchanged: 0 });
    expect((await all(Diver, 'id', 'dives')).map(({ dives }) => dives)).toEqual([0, 3, 0, 3, 3, 3]);
  });
});
