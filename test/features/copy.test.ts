import { defineEntity, p, sortKey } from 'brackish';
import { copy } from 'brackish/node';
import { afterEach, describe, expect, it } from 'vitest';
import { failure, migratedModel, nodeTargets, targets } from '../support/spec.ts';

const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary(), name: p.string().length(5) } });
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    nameKey: sortKey('name'),
    twice: p.integer().generated('(id * 2) stored').nullable(),
    mother: () => p.manyToOne(Fish).nullable(),
    tags: () => p.manyToMany(Tag),
    big: p.bigint().nullable(),
    price: p.decimal().precision(8).scale(2).nullable(),
    wide: p.decimal().precision(30).scale(4).nullable(),
    weight: p.double().nullable(),
    isWild: p.boolean().nullable(),
    code: p.uuid().nullable(),
    day: p.date().nullable(),
    hour: p.time().nullable(),
    seen: p.datetime().nullable(),
    photo: p.uint8array().nullable(),
    notes: p.json().nullable(),
    aliases: p.array().nullable(),
  },
});
const Hen = defineEntity({ name: 'Hen', properties: { id: p.integer().primary(), egg: () => p.manyToOne(Egg) } });
const Egg = defineEntity({ name: 'Egg', properties: { id: p.integer().primary(), hen: () => p.manyToOne(Hen) } });
const Boat = defineEntity({
  name: 'Boat',
  inheritance: 'tpt',
  properties: { id: p.integer().primary(), name: p.string() },
});
const Yacht = defineEntity({ name: 'Yacht', extends: Boat, properties: { masts: p.integer() } });
const model = migratedModel({ entities: [Tag, Fish, Hen, Egg, Boat, Yacht], postgres: {}, sqlite: {} });

const NEMO = {
  name: 'Némo\t\\\n🐟\ufffd',
  big: 9223372036854775807n,
  price: '-0.10',
  wide: '12345678901234567890123456.0001',
  weight: 0.1 + 0.2,
  isWild: false,
  code: '0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d',
  day: '0001-01-01',
  hour: '09:05:00',
  seen: new Date('1969-12-31T23:59:59.123Z'),
  photo: new Uint8Array([0, 92, 255]),
  notes: { b: [1e21, null, '12345678901234567890'], a: 0.1 + 0.2 },
  aliases: ['a"b', 'NULL', '', 'c,d'],
};

const opened = [];
afterEach(() => Promise.all(opened.splice(0).map((db) => db.close())));

async function fresh(target, connection?) {
  const db = await target.open(model, connection ?? (await target.freshDatabase()));
  opened.push(db);
  return db;
}
const run = async (db, sql) => (await db.migrationContext.pool.run(sql)).rows;
const fishes = (db) => db.prepare(Fish, { orderBy: { id: 'asc' } }).all();
const addTag = (db) => db.em().insert(Tag, { name: 'new' });

async function seeded(target) {
  const db = await fresh(target);
  await db.transaction((em) => {
    em.create(Fish, { ...NEMO, id: 1, tags: [em.create(Tag, { id: 1, name: 'red' })] });
    em.create(Yacht, { name: 'Swan', masts: 2 });
  });
  const school = Array.from({ length: 60 }, (_, at) => ({ id: at + 2, name: `Fish ${at}` }));
  await db.em().bulkInsert(Fish, school);
  await run(db, 'update fish set mother_id = 61');
  await db.em().insert(Tag, { id: 40, name: 'gone' });
  await db.em().nativeDelete(Tag, 40);
  await run(
    db,
    {
      postgres: 'with h as (insert into hen (id, egg_id) values (1, 1)) insert into egg (id, hen_id) values (1, 1)',
      sqlite: `begin; pragma defer_foreign_keys = on; insert into hen (id, egg_id) values (1, 1);
        insert into egg (id, hen_id) values (1, 1); commit`,
    }[db.provider],
  );
  return db;
}

const [postgres, sqlite] = ['postgres', 'sqlite'].map((name) => nodeTargets.find((target) => target.name === name));
const directions = [
  ...targets.map((target) => [target, postgres]),
  ...targets.filter((target) => target !== postgres).map((target) => [postgres, target]),
  [sqlite, sqlite],
].map(([from, to]) => ({ from, to, title: `${from.name} to ${to.name}` }));

it.each(directions)('copies every type, cycle, pivot table and counter from $title', async ({ from, to }) => {
  const [source, target] = [await seeded(from), await fresh(to)];
  const result = await copy(source, target);
  expect(result).toMatchObject({ rows: 67, notCopied: [] });
  expect(await fishes(target)).toEqual(await fishes(source));
  expect(await target.em().findAll(Yacht)).toMatchObject([{ name: 'Swan', masts: 2 }]);
  expect(await target.em().count(Fish, { tags: { name: 'red' } })).toBe(1);
  expect(await addTag(target)).toBe(41);
  await failure(run(target, 'update fish set mother_id = 99'), 'FOREIGN_KEY_VIOLATION');
});

describe.each([
  { from: sqlite, to: postgres },
  { from: postgres, to: sqlite },
])('from $from.name to $to.name', ({ from, to }) => {
  it('copies one snapshot while others write, reports progress and tells watchers', async () => {
    const [source, target] = [await seeded(from), await fresh(to)];
    const [counts, events] = [[], []];
    target.watch(
      (em) => em.count(Tag),
      (count) => counts.push(count),
    );
    await expect.poll(() => counts).toEqual([0]);
    await copy(source, target, { onProgress: (event) => events.push(event) === 1 && addTag(source) });
    await expect.poll(() => counts).toEqual([0, 1]);
    expect(events).toContainEqual({ phase: 'verify', entity: 'Fish', rows: 61, total: 61 });
  });

  it('keeps triggers from firing, puts them back, and lists what the model lacks', async () => {
    const [source, target] = [await seeded(from), await fresh(to)];
    await run(source, 'create table extra (id int); alter table tag add column colour text');
    await run(
      target,
      {
        postgres: `create function mark() returns trigger language plpgsql as $$ begin new.name = 'x'; return new; end $$;
          create trigger mark before insert on tag for each row execute function mark()`,
        sqlite: `create trigger mark after insert on tag begin update tag set name = 'x' where id = new.id; end`,
      }[to.name],
    );
    const prefix = { postgres: 'public.', sqlite: '' }[from.name];
    expect((await copy(source, target)).notCopied).toEqual([
      { table: `${prefix}extra` },
      { table: `${prefix}tag`, column: 'colour' },
    ]);
    await addTag(target);
    expect(await run(target, 'select name from tag order by id')).toEqual([{ name: 'red' }, { name: 'x' }]);
  });

  it('leaves rows, counters and keys as they were after a late failure', async () => {
    const [source, target] = [await seeded(from), await fresh(to)];
    const onProgress = ({ phase, entity }) => {
      if (phase === 'verify' && entity === 'Yacht') throw new Error('stop');
    };
    await expect(copy(source, target, { onProgress })).rejects.toThrow('stop');
    expect(await fishes(target)).toEqual([]);
    expect(await addTag(target)).toBe(1);
    const orphan = target.em().insert(Fish, { name: 'a', mother: 9 });
    await failure(orphan, 'FOREIGN_KEY_VIOLATION');
  });

  it('names an orphan, an unfit value and a row that the target refuses', async () => {
    const [source, target] = [await seeded(from), await fresh(to)];
    const unfit = {
      sqlite: {
        price: '1.005',
        is_wild: '2',
        weight: `'heavy'`,
        name: `x'00'`,
        name_key: `cast(x'61ff' as text)`,
        seen: '1.5',
        hour: `'09:05:00.1234567'`,
      },
      postgres: { price: `'NaN'`, weight: `'Infinity'`, seen: `'infinity'`, day: `'infinity'`, aliases: `'{NULL}'` },
    }[from.name];
    for (const [column, value] of Object.entries({ ...unfit, notes: `'[9007199254740993]'` })) {
      await run(source, `insert into fish (id, name, name_key) values (70, 'a', 'a')`);
      await run(source, `update fish set ${column} = ${value} where id = 70`);
      const error = await failure(copy(source, target), 'INVALID_VALUE');
      expect(error, column).toMatchObject({ code: 'INVALID_VALUE', entity: 'Fish' });
      expect(error.message).toContain('Fish with id = 70 ');
      await run(source, 'delete from fish where id = 70');
    }

    await run(target, 'create unique index one_mother on fish (mother_id)');
    expect((await failure(copy(source, target), 'UNIQUE_VIOLATION')).message).toContain('Fish with id = 2 ');
    await run(target, 'drop index one_mother');

    const unchecked = { postgres: 'alter table fish disable trigger all', sqlite: 'pragma foreign_keys = off' };
    await run(source, `${unchecked[from.name]}; update fish set mother_id = 99 where id = 7`);
    const orphan = await failure(copy(source, target), 'FOREIGN_KEY_VIOLATION');
    expect(orphan).toMatchObject({ code: 'FOREIGN_KEY_VIOLATION', entity: 'Fish', properties: ['mother'] });
    expect(orphan.message).toContain('Fish with id = 7 ');
    expect(await fishes(target)).toEqual([]);
  });

  it('refuses itself, a target with rows, and other migrations on either side', async () => {
    const connection = await from.freshDatabase();
    const [source, twin, target] = [await fresh(from, connection), await fresh(from, connection), await fresh(to)];
    const refusal = (other = target) => copy(source, other).catch((error) => error.code);
    expect([await refusal(source), await refusal(twin)]).toEqual(['INVALID_ARGUMENT', 'INVALID_ARGUMENT']);
    await addTag(target);
    expect(await refusal()).toBe('DATA_LOSS_REFUSED');
    for (const db of [target, source]) {
      const { provider, history } = db.migrationContext;
      await run(db, `update ${provider.tableSql(history)} set name = 'later'`);
      expect(await refusal()).toBe('DATABASE_NEWER');
      await run(db, `delete from ${provider.tableSql(history)}`);
      expect(await refusal()).toBe('MIGRATIONS_PENDING');
    }
  });
});

it('reads a table without a rowid by its key, and names text that is too long', async () => {
  const [source, target] = [await fresh(sqlite), await fresh(sqlite)];
  await run(source, 'drop table tag; create table tag (id integer primary key, name text) without rowid');
  await run(
    source,
    `with n (i) as (select 1 union all select i + 1 from n where i < 40) insert into tag select i, 'a' from n`,
  );
  await run(source, `update tag set name = 'scarlet' where id = 33`);
  expect((await failure(copy(source, target), 'INVALID_VALUE')).message).toContain('Tag with id = 33 ');
  await run(source, `update tag set name = 'red' where id = 33`);
  expect((await copy(source, target)).rows).toBe(40);
});

it('names a row that the target stores differently', async () => {
  const [source, target] = [await seeded(sqlite), await fresh(postgres)];
  await run(target, 'alter table fish alter column weight type real');
  const error = await failure(copy(source, target), 'SCHEMA_MISMATCH');
  expect(error.message).toContain('Fish with id = 1 ');
});

it('refuses a row that another writer commits while the copy waits for its lock', async () => {
  const [source, target] = [await seeded(sqlite), await fresh(postgres)];
  let outcome;
  await target.transaction(async (em) => {
    await em.insert(Tag, { id: 9, name: 'race' });
    outcome = copy(source, target).catch((error) => error);
    const waiting = `select 1 from pg_locks where not granted and relation = 'tag'::regclass`;
    await expect.poll(() => run(target, waiting)).toHaveLength(1);
  });
  expect((await outcome).code).toBe('DATA_LOSS_REFUSED');
});

it('needs no more than a role that owns the tables', async () => {
  const url = new URL(String(await postgres.freshDatabase()));
  const admin = await postgres.open(model, url.href, { migrate: 'skip' });
  opened.push(admin);
  const role = `copier_${Math.random().toString(36).slice(2)}`;
  await run(admin, `create role ${role} login password 'secret'; grant all on schema public to ${role}`);
  Object.assign(url, { username: role, password: 'secret' });
  const [source, owned, back] = [await seeded(sqlite), await fresh(postgres, url.href), await fresh(sqlite)];
  const there = await copy(source, owned);
  expect(await copy(owned, back)).toEqual(there);
});
