import { OptimisticLockError, quote, raw } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const versioned = (name, version) =>
  defineEntity({ name, properties: { id: p.integer().primary(), title: p.string(), revision: version.version() } });
const Chart = versioned('Chart', p.integer().fieldName('revision_no'));
const Log = versioned('Log', p.datetime());
const Tide = versioned('Tide', p.datetime(0));
const Flag = defineEntity({ name: 'Flag', properties: { id: p.integer().primary() } });
const Buoy = defineEntity({
  name: 'Buoy',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    code: p.string().nullable().unique(),
    depth: p.integer().nullable(),
    flags: () => p.manyToMany(Flag),
  },
});
const Sailor = defineEntity({
  name: 'Sailor',
  properties: { id: p.integer().primary(), email: p.string(), name: p.string(), left: p.boolean().default(false) },
  uniques: [{ properties: ['email'], where: { left: false } }],
});
const Berth = defineEntity({
  name: 'Berth',
  properties: { id: p.integer().primary(), pier: p.integer(), no: p.integer(), state: p.string(), note: p.string() },
  uniques: [{ properties: ['pier', 'no'], where: `state in ('held?', 'taken') and pier > 0` }],
});
const Locker = defineEntity({
  name: 'Locker',
  properties: { id: p.integer().primary(), no: p.integer(), deck: p.integer(), note: p.string() },
  uniques: [
    { name: 'upper', properties: ['no'], where: 'deck = 1' },
    { name: 'lower', properties: ['no'], where: 'deck = 2' },
  ],
});
const Radio = defineEntity({
  name: 'Radio',
  properties: { id: p.integer().primary(), sign: p.string(), note: p.string(), sold: p.datetime().nullable() },
  uniques: [
    {
      name: 'radio_sign',
      expression: (columns, table, name) =>
        quote`create unique index ${name} on ${table} (${columns.sign}) where sold is null`,
    },
  ],
});
const model = migratedModel({ entities: [Chart, Log, Tide, Flag, Buoy, Sailor, Berth, Locker, Radio] });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);
  const stored = async (entity, ...names) =>
    (await em().findAll(entity, { orderBy: { id: 'asc' } })).map((row) => names.map((name) => row[name]));

  describe.each([
    ['a number', Chart],
    ['a date', Log],
    ['a date in seconds', Tide],
  ])('a version that is %s', (_, Entity) => {
    const row = { id: 1, title: 'new' };
    const merging = (own, alias) => own.qb(Entity, alias).insert(row).onConflict('id');
    const writes = {
      upsert: (own) => own.upsert(Entity, row),
      'upsert with the stored version': (own, { revision }) => own.upsert(Entity, { ...row, revision }),
      'upsert of chosen fields': (own) => own.upsert(Entity, row, { onConflictMergeFields: ['title'] }),
      upsertMany: (own) => own.upsertMany(Entity, [row, { id: 2, title: 'other' }]),
      bulkUpsert: (own) => own.bulkUpsert(Entity, [row]),
      'merge()': (own) => merging(own).merge().execute(),
      'merge(names)': (own) => merging(own, 'e').merge(['title']).execute(),
      'merge(values)': (own) => merging(own).merge({ title: 'new' }).execute(),
      nativeUpdate: (own) => own.nativeUpdate(Entity, 1, { title: 'new' }),
    };

    test.each(Object.keys(writes))('is raised by %s, even in the transaction that stored it', async (name) => {
      await em().transactional(async (own) => {
        await own.insert(Entity, { id: 1, title: 'old' });
        const other = () => own.fork({ keepTransactionContext: true });
        const stale = await other().findOneOrFail(Entity, 1);
        await writes[name](other(), stale);
        const fresh = await other().findOneOrFail(Entity, 1);
        expect(fresh.title).toBe('new');
        expect(Number(fresh.revision)).toBeGreaterThan(Number(stale.revision));
      });
    });

    test('stops a stale entity after an upsert, and not the upserted one', async () => {
      await em().insert(Entity, { id: 1, title: 'old' });
      const [slow, quick] = [em(), em()];
      const stale = await slow.findOneOrFail(Entity, 1);
      const loaded = await quick.findOneOrFail(Entity, 1);
      loaded.title = 'new';
      expect(await quick.upsert(loaded)).toBe(loaded);
      await quick.upsertMany([loaded]);
      await quick.upsertMany(Entity, [{ ...row, revision: stale.revision }]);
      expect([[loaded.revision]]).toEqual(await stored(Entity, 'revision'));
      stale.title = 'stale';
      await expect(slow.flush()).rejects.toThrow(OptimisticLockError);
      loaded.title = 'newer';
      await quick.flush();
      expect(await stored(Entity, 'title')).toEqual([['newer']]);
    });
  });

  test('a version stays when an upsert writes nothing, and takes a given one that is ahead', async () => {
    expect(await em().upsert(Chart, { id: 1, title: 'a' })).toMatchObject({ revision: 1 });
    await em().upsert(Chart, { id: 1, title: 'b' }, { onConflictAction: 'ignore' });
    const kept = await em().upsert(Chart, { id: 1, title: 'b' }, { onConflictWhere: { title: 'other' } });
    expect(kept).toMatchObject({ title: 'a', revision: 1 });
    expect(await em().upsert(Chart, { id: 1, title: 'c', revision: 9 })).toMatchObject({ revision: 9 });
    expect(await em().upsert(Chart, { id: 1, title: 'd', revision: 2 })).toMatchObject({ revision: 10 });
  });

  test('Kysely writes only the columns that it names, so a version is its own to raise', async () => {
    await em().insert(Chart, { id: 1, title: 'a' });
    await em().kysely({ Chart }).updateTable('Chart').set({ title: 'b' }).execute();
    expect(await stored(Chart, 'title', 'revision')).toEqual([['b', 1]]);
  });

  describe('upsertMany', () => {
    const named = (entities) => entities.map(({ id, name }) => [id, name]);

    test('takes a first row with no key, and rows with none at all', async () => {
      await em().insert(Buoy, { id: 1, name: 'old' });
      const written = await em().upsertMany(Buoy, [{ name: 'a' }, { id: 1, name: 'b' }, { name: 'c' }]);
      written.push(...(await em().upsertMany(Buoy, [{ name: 'd' }, { name: 'd' }])));
      expect(written.map(({ name }) => name)).toEqual(['a', 'b', 'c', 'd', 'd']);
      expect(await stored(Buoy, 'id', 'name')).toEqual(named(written).sort(([a], [b]) => a - b));
    });

    test('does not give a row the key that a later one names', async () => {
      await em().upsertMany(Buoy, [{ name: 'a' }, { id: 1, name: 'b', depth: 3 }]);
      expect(await stored(Buoy, 'name')).toEqual([['b'], ['a']]);
    });

    test('matches each row on what it gives', async () => {
      await em().insertMany(
        Buoy,
        [1, 2, 3].map((id) => ({ id, name: 'old', code: `c${id}` })),
      );
      const written = await em().upsertMany(Buoy, [
        { name: 'a', code: null },
        { id: 1, name: 'b', code: null },
        { name: 'c', code: 'c2' },
        { id: 3, name: 'd', code: 'other' },
      ]);
      expect(named(written).slice(1)).toEqual([
        [1, 'b'],
        [2, 'c'],
        [3, 'd'],
      ]);
      expect(await stored(Buoy, 'name')).toEqual([['b'], ['c'], ['d'], ['a']]);
    });

    test('keeps the key of a row that gives none', async () => {
      await em().insert(Buoy, { id: 1, name: 'old', code: 'a' });
      const rows = [
        { id: 5, name: 'b', code: 'b' },
        { name: 'a', code: 'a' },
      ];
      await em().upsertMany(Buoy, rows, { onConflictFields: ['code'] });
      expect(await stored(Buoy, 'id', 'name')).toEqual([
        [1, 'a'],
        [5, 'b'],
      ]);
    });

    test('keeps the key of a stored row if the first row gives none', async () => {
      await em().insert(Buoy, { id: 1, name: 'old', code: 'a' });
      await em().upsertMany(Buoy, [
        { name: 'b', code: 'b' },
        { id: 5, name: 'a', code: 'a' },
      ]);
      expect(await em().findOne(Buoy, { code: 'a' })).toMatchObject({ id: 1, name: 'a' });
    });

    test.each([{ onConflictAction: 'ignore' }, { onConflictWhere: { title: 'other' } }])(
      'gives a keyless row its own key beside one that is left alone, with %j',
      async (options) => {
        await em().insert(Chart, { id: 1, title: 'old' });
        const written = await em().upsertMany(Chart, [{ title: 'a' }, { id: 1, title: 'b' }], options);
        expect(written.map(({ id, title }) => [id, title]).reverse()).toEqual(await stored(Chart, 'id', 'title'));
        expect(written[1].title).toBe('old');
      },
    );

    test('stores none of its rows if one is refused', async () => {
      await em().insert(Buoy, { id: 1, name: 'old', code: 'a' });
      const rows = [
        { id: 2, name: 'b', code: 'b' },
        { name: null, code: 'c' },
      ];
      await failure(em().upsertMany(Buoy, rows), 'NOT_NULL_VIOLATION');
      expect(await stored(Buoy, 'name')).toEqual([['old']]);
    });
  });

  test('an upsert that matches on a unique value stores a many-to-many under the stored key', async () => {
    await em().insert(Flag, { id: 7 });
    await em().insert(Buoy, { id: 4, name: 'old', code: 'a' });
    await em().upsert(Buoy, { name: 'new', code: 'a', flags: [7] });
    expect(await em().count(Buoy, { id: 4, flags: 7 })).toBe(1);
  });

  describe('under a partial unique index', () => {
    const ann = { email: 'ann', name: 'new' };
    const seed = () =>
      em().insertMany(Sailor, [
        { id: 1, email: 'ann', name: 'gone', left: true },
        { id: 2, email: 'ann', name: 'old', left: false },
        { id: 3, email: 'ann', name: 'gone', left: true },
      ]);

    test.each([
      ['upsert', () => em().upsert(Sailor, ann)],
      ['onConflictFields', () => em().upsert(Sailor, ann, { onConflictFields: ['email'] })],
      ['upsertMany', () => em().upsertMany(Sailor, [{ ...ann, name: 'first' }, ann])],
      ['raw SQL', () => em().upsert(Sailor, ann, { onConflictFields: raw('(email) where not "left"') })],
      ['bulkUpsert', () => em().bulkUpsert(Sailor, [ann], { on: ['email'] })],
      ['a query builder', () => em().qb(Sailor).insert(ann).onConflict('email').merge().execute()],
    ])('%s changes the row that is in the index', async (_, write) => {
      await seed();
      await write();
      expect(await stored(Sailor, 'name')).toEqual([['gone'], ['new'], ['gone']]);
    });

    test.each([{ onConflictAction: 'ignore' }, { onConflictWhere: { name: 'other' } }])(
      'a row that is left alone is the one in the index, with %j',
      async (options) => {
        await seed();
        expect(await em().upsert(Sailor, ann, options)).toMatchObject({ id: 2, name: 'old' });
        const many = await em().upsertMany(Sailor, [{ email: 'bob', name: 'b' }, ann], options);
        expect(many).toMatchObject([{ name: 'b' }, { id: 2, name: 'old' }]);
      },
    );

    test('a row outside the index is a new one', async () => {
      const rows = ['held?', 'free', 'taken', 'free'].map((state, at) => ({ pier: 1, no: 1, state, note: `n${at}` }));
      await em().upsertMany(Berth, rows);
      expect(await stored(Berth, 'note')).toEqual([['n2'], ['n1'], ['n3']]);
      expect(await em().upsert(Berth, rows[0], { onConflictAction: 'ignore' })).toMatchObject({ note: 'n2' });
      const counts = await em().bulkUpsert(Berth, rows, { on: ['pier', 'no'] });
      expect(counts).toEqual({ inserted: 2, updated: 2, unchanged: 0 });
    });

    test('an index that the model writes in SQL serves too', async () => {
      await em().insert(Radio, { sign: 'a', note: 'sold', sold: new Date(0) });
      await em().upsertMany(
        Radio,
        ['one', 'two'].map((note) => ({ sign: 'a', note })),
      );
      expect(await em().upsert(Radio, { sign: 'a', note: 'three' })).toMatchObject({ id: 2 });
      const options = { onConflictFields: ['sign'], onConflictAction: 'ignore' };
      expect(await em().upsert(Radio, { sign: 'a', note: 'four' }, options)).toMatchObject({ id: 2, note: 'three' });
      expect(await stored(Radio, 'note')).toEqual([['sold'], ['three']]);
    });

    test('one of several such indexes has to be named', async () => {
      const row = { no: 1, deck: 2, note: 'a' };
      const { message } = await failure(em().upsert(Locker, row), 'QUERY_INVALID');
      expect(message).toContain(`raw('(no) where …')`);
      for (const note of ['a', 'b'])
        await em().upsert(Locker, { ...row, note }, { onConflictFields: raw('(no) where deck = 2') });
      expect(await stored(Locker, 'note')).toEqual([['b']]);
    });

    test('fields that no key has are refused alike', async () => {
      await failure(em().upsert(Sailor, ann, { onConflictFields: ['name'] }), 'QUERY_INVALID');
    });
  });

  describe('insertId', () => {
    const table = target.provider === 'sqlite' ? 'spec_flag' : 'spec.flag';
    const onSqlite = (id) => (target.provider === 'sqlite' ? id : undefined);
    const idOf = async (sql, own = em()) => (await own.execute(sql, [], 'run')).insertId;

    test('of raw SQL is the last row id on SQLite, and missing on Postgres', async () => {
      expect(await idOf(`insert into ${table} default values`)).toBe(onSqlite(1));
      expect(await idOf(`insert into ${table} (id) values (5), (6);`)).toBe(onSqlite(6));
      const copy = `with n as (select 9 as id) insert into ${table} (id) select id from n`;
      expect(await em().transactional((own) => idOf(copy, own))).toBe(onSqlite(9));
      const result = await em().getKysely().insertInto(table).values({ id: 20 }).executeTakeFirst();
      expect(result.insertId).toBe(onSqlite(20n));
    });

    test('is never that of an earlier statement', async () => {
      await idOf(`insert into ${table} (id) values (1)`);
      expect(await idOf(`insert into ${table} (id) values (1) on conflict do nothing`)).toBeUndefined();
      expect(await idOf(`delete from ${table}`)).toBeUndefined();
    });

    test('of a query builder is the key on both providers', async () => {
      expect((await em().qb(Flag).insert({}).execute('run')).insertId).toBe(1);
      expect((await em().qb(Flag).insert({ id: 8 }).execute('run')).insertId).toBe(8);
      const result = await em().kysely({ Flag }).insertInto('Flag').values({ id: 20 }).executeTakeFirst();
      expect(result.insertId).toBeUndefined();
    });
  });
});
