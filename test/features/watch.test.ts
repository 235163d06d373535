import { defineEntity, p, raw } from 'brackish';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { failure, gate, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Sea = defineEntity({ name: 'Sea', properties: { id: p.integer().primary(), name: p.string() } });
const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary(), name: p.string() } });
const Reef = defineEntity({
  name: 'Reef',
  properties: { id: p.integer().primary(), sea: () => p.manyToOne(Sea).deleteRule('cascade') },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    reef: () => p.manyToOne(Reef).nullable().deleteRule('set null'),
    tags: () => p.manyToMany(Tag),
  },
});
const Note = defineEntity({
  name: 'Note',
  properties: { id: p.integer().primary(), text: p.string(), sea: p.string().nullable() },
});
const model = migratedModel({ entities: [Sea, Reef, Tag, Fish, Note], postgres: {}, sqlite: {} });

const names = async (em) => (await em.findAll(Fish, { orderBy: { id: 'asc' } })).map(({ name }) => name);
const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 5 });

describe.each(targets)('db.watch on $name', (target) => {
  const context = useDatabase(target, model);
  const stops: (() => void)[] = [];
  afterEach(() => stops.splice(0).forEach((stop) => stop()));

  async function watch(query, db = context.db) {
    const seen = { results: [] as unknown[], errors: [] as unknown[], runs: 0 };
    const counted = (em) => (seen.runs++, query(em));
    const stop = db.watch(counted, (result) => seen.results.push(result), { onError: (e) => seen.errors.push(e) });
    stops.push(stop);
    await until(() => expect(seen.results.length + seen.errors.length).toBe(1));
    return Object.assign(seen, { stop, shows: (value) => until(() => expect(seen.results.at(-1)).toEqual(value)) });
  }

  /** Resolves once every watcher has had time to answer what was committed before. */
  async function settled() {
    const notes = await watch((em) => em.count(Note));
    for (let round = 0; round < 2; round++) {
      await context.em().insert(Note, { text: 'settled' });
      await notes.shows(await context.em().count(Note));
    }
  }

  async function seed() {
    const em = context.em();
    em.create(Fish, { id: 1, name: 'Nemo', reef: { id: 1, sea: { id: 1, name: 'Coral' } }, tags: [{ name: 'small' }] });
    await em.flush();
  }

  test('gives the first result, and one after each way of writing', async () => {
    const fish = await watch(names);
    expect(fish.results).toEqual([[]]);
    for (const [write, expected] of [
      [() => context.db.transaction((em) => void em.create(Fish, { id: 1, name: 'a' })), ['a']],
      [(em) => em.nativeUpdate(Fish, 1, { name: 'b;' }), ['b;']],
      [(em) => em.upsert(Fish, { id: 1, name: 'c' }), ['c']],
      [(em) => em.qb(Fish).update({ name: 'd' }).execute(), ['d']],
      [(em) => em.getKysely().updateTable('fish').set({ name: 'e' }).execute(), ['e']],
      [(em) => em.execute("/* raw */ UPDATE Fish SET name = 'f'"), ['f']],
      [(em) => em.execute("with one as (select 'g' as n) update fish set name = (select n from one)"), ['g']],
      [(em) => em.execute("select 1; update fish set name = 'h'"), ['h']],
      [(em) => em.nativeDelete(Fish, {}), []],
    ]) {
      await write(context.em());
      await fish.shows(expected);
    }
    expect(fish.errors).toEqual([]);
  });

  test('follows joins, populated relations, pivot tables and forks', async () => {
    await seed();
    const joined = await watch((em) => em.count(Fish, { reef: { sea: { name: 'Red' } } }));
    const tags = await watch(async (em) => {
      const fish = await em.fork().findOneOrFail(Fish, 1, { populate: ['tags'], strategy: 'select-in' });
      return fish.tags.map(({ name }) => name);
    });
    await context.em().nativeUpdate(Sea, 1, { name: 'Red' });
    await joined.shows(1);
    await context.em().nativeUpdate(Tag, {}, { name: 'tiny' });
    await tags.shows(['tiny']);
    await context.em().execute('delete from fish_tags');
    await tags.shows([]);
  });

  test('follows a cascade through two tables', async () => {
    await seed();
    const homeless = await watch((em) => em.count(Fish, { reef: null }));
    await context.em().nativeDelete(Sea, 1);
    await homeless.shows(1);
  });

  test('follows a trigger and a view that the model does not know', async () => {
    const em = context.em();
    await em.execute('create view fish_names as select name from fish');
    const viewed = await watch((own) => own.execute('select name from fish_names'));
    await settled();
    const insert = 'insert into fish (name) values (new.name);';
    await em.execute(
      em.perProvider({
        sqlite: `create trigger spawn after insert on tag begin ${insert} end`,
        postgres: `create function spawn() returns trigger language plpgsql as $$ begin ${insert} return new; end $$;
          create trigger spawn after insert on tag for each row execute function spawn()`,
      }),
    );
    await em.insert(Tag, { name: 'spawned' });
    await viewed.shows([{ name: 'spawned' }]);
    await em.execute(em.perProvider({ sqlite: 'drop trigger spawn', postgres: 'drop function spawn cascade' }));
    viewed.stop();
    await em.execute('drop view fish_names');
  });

  test('is silent for other tables, rollbacks, undone savepoints, writes of no rows, and once stopped', async () => {
    await seed();
    const [fish, stopped] = [await watch(names), await watch((em) => em.count(Note))];
    stopped.stop();
    const undone = async (em) => {
      await em.insert(Fish, { name: 'never' });
      throw new Error('undo');
    };
    await expect(context.db.transaction(undone)).rejects.toThrow('undo');
    await context.db.transaction((em) => em.transactional(undone).catch(() => em.insert(Tag, { name: 'kept' })));
    await context.em().nativeDelete(Fish, 99);
    await failure(context.em().insert(Fish, { id: 1, name: 'twin' }), 'UNIQUE_VIOLATION');
    await settled();
    expect([fish.runs, fish.results, stopped.runs]).toEqual([1, [['Nemo']], 1]);
    await context.em().nativeUpdate(Sea, 1, { name: 'Red' });
    await settled();
    expect(fish.results).toHaveLength(1);
  });

  test.each([
    ['find', (em) => em.findAll(Note, { where: { sea: 'Coral' }, orderBy: { sea: 'desc' } })],
    ['a prepared query', (em) => context.db.prepare(Note, { where: { sea: 'Coral' } }).all({}, { em })],
    [
      'Kysely',
      (em) =>
        em
          .kysely({ Note })
          .selectFrom('Note')
          .select('sea')
          .where('sea', '=', 'Coral')
          .orderBy('sea', 'desc')
          .execute(),
    ],
  ])('%s does not take a column for the table of its name', async (_, query) => {
    const notes = await watch(query);
    const seas = await watch((em) => em.count(Sea));
    for (const count of [1, 2, 3]) {
      await context.em().insert(Sea, { name: 'Coral' });
      await seas.shows(count);
    }
    expect(notes.runs).toBe(1);
  });

  test.each([
    ['a raw key', (em) => em.count(Fish, { [raw('(select count(*) from note)')]: 1 })],
    ['a raw value', (em) => em.count(Fish, { id: raw('(select count(*) from note)') })],
    ['a condition as text', (em) => em.qb(Fish).where('exists (select 1 from note)').getCount()],
    ['a subquery', (em) => em.count(Fish, { id: { $in: em.qb(Note).select('id') } })],
    [
      'a with',
      (em) =>
        em
          .qb(Fish)
          .with('n', em.qb(Note))
          .from('n', 'x')
          .select('*')
          .execute()
          .then((rows) => rows.length),
    ],
    [
      'Kysely’s with',
      (em) =>
        em
          .kysely({ Note })
          .with('n', (db) => db.selectFrom('Note').select('id'))
          .selectFrom('n')
          .selectAll()
          .execute()
          .then((rows) => rows.length),
    ],
  ])('follows a table that only %s names', async (_, query) => {
    await seed();
    const found = await watch(query);
    await context.em().insert(Note, { id: 1, text: 'a' });
    await found.shows(1);
    expect(found.results).toEqual([0, 1]);
  });

  test('shows a transaction only once it has committed', async () => {
    const [fish, written, held] = [await watch(names), gate(), gate()];
    const transaction = context.db.transaction(async (em) => {
      await em.transactional((inner) => inner.insert(Fish, { name: 'Dory' }));
      written.open();
      await held.opened;
    });
    await written.opened;
    expect((await watch(names)).results).toEqual([[]]);
    held.open();
    await transaction;
    await fish.shows(['Dory']);
    expect(fish.results).toEqual([[], ['Dory']]);
  });

  test('folds the commits that come during a read into one more, and reads one snapshot', async () => {
    const [reading, held] = [gate(), gate()];
    const counts = await watch(async (em) => {
      const before = await em.count(Fish);
      if (before === 1) await (reading.open(), held.opened);
      return [before, await em.count(Fish)];
    });
    await context.em().insert(Fish, { name: 'first' });
    await reading.opened;
    for (let n = 0; n < 50; n++) await context.em().insert(Fish, { name: 'burst' });
    held.open();
    await counts.shows([51, 51]);
    expect(counts.results.flat()).toEqual([0, 0, 1, 1, 51, 51]);
  });

  test('serves more watchers than there are connections', async () => {
    const all = await Promise.all(Array.from({ length: 40 }, () => watch(names)));
    await context.em().insert(Fish, { name: 'Dory' });
    for (const fish of all) await fish.shows(['Dory']);
  });

  test('reports a failure and goes on, and refuses a query that writes', async () => {
    const nemo = await watch(async (em) => (await em.findOneOrFail(Fish, 1)).name);
    expect(nemo.errors).toMatchObject([{ name: 'NotFoundError' }]);
    await seed();
    await nemo.shows('Nemo');
    expect((await watch((em) => em.insert(Tag, { name: 'no' }))).errors).toMatchObject([{ code: 'READ_ONLY' }]);
    await failure(() => context.db.watch(names), 'INVALID_ARGUMENT');
  });

  test('gives entities that can still load their relations', async () => {
    await seed();
    const { results } = await watch((em) => em.findOneOrFail(Fish, 1));
    expect(await results[0].tags.loadItems()).toMatchObject([{ name: 'small' }]);
  });

  test('follows migrations, and ends with the database', async () => {
    const db = await target.open(model, await target.freshDatabase(), { migrate: 'skip' });
    onTestFinished(() => db.close());
    const fish = await watch(names, db);
    expect(fish.errors).toMatchObject([{ code: 'SCHEMA_MISMATCH' }]);
    await db.migrations.up();
    await fish.shows([]);
    await db.close();
    await failure(() => db.watch(names, () => {}), 'DATABASE_CLOSED');
  });
});
