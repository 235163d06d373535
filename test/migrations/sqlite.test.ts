import { readdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { sqlite } from '../support/providers.ts';
import { applied, column, contents, fileOf, query } from './inspect.ts';
import { code, init, migrate, openWith, rebuild, sql, withoutTransaction } from './support.ts';

const first = init('sqlite');
const HAND_MADE = [
  'create index by_name on tank (name) where id > 0',
  'create trigger logged after insert on tank begin insert into log values (new.name); select case when 1 then 2 end; end',
  'create trigger counted after insert on fish begin select count(*) from tank; end',
  'create view names as select name from tank',
];
const OBJECTS = "select name from sqlite_master where type <> 'table' and sql is not null order by 1";

async function seeded(...statements: string[]): Promise<string> {
  const url = await sqlite.freshDatabase();
  await migrate(url, [first]);
  for (const statement of statements) await query(url, statement);
  return url;
}

const COLUMNS = '(id integer primary key autoincrement, name text)';
const REBUILDS = {
  generated: rebuild('name text'),
  'plain MikroORM': [
    'pragma foreign_keys = off;',
    `create table \`tank__temp_alter\` ${COLUMNS};`,
    'insert into `tank__temp_alter` select `id`, `name` from `tank`;',
    'drop table `tank`;',
    'alter table `tank__temp_alter` rename to `tank`;',
    'pragma foreign_keys = on;',
  ],
  'copied out and back, in one string': [
    `create table spare as select * from tank; DROP TABLE IF EXISTS main."Tank"; create table tank ${COLUMNS};
     insert into tank select * from spare; drop table spare`,
  ],
  'renamed away first': [
    'pragma legacy_alter_table = on',
    'alter table tank rename to old',
    `create table tank ${COLUMNS}`,
    'insert into tank select * from old',
    'drop table old',
  ],
};

describe('a rebuild', () => {
  it.each(Object.entries(REBUILDS))('keeps rows, children, hand-made objects and the counter: %s', async (_, steps) => {
    const url = await seeded(...HAND_MADE, 'insert into fish values (9, 99)');
    const before = await contents(url);
    await migrate(url, [first, sql('2', steps)]);

    expect(await contents(url)).toEqual(before);
    expect(await column(url, OBJECTS)).toEqual(['by_name', 'counted', 'logged', 'names']);
    expect(await column(url, "insert into tank (name) values ('e') returning id")).toEqual([5]);
    expect(await column(url, 'select entry from log')).toEqual(['e']);
  });

  it('has its triggers and counter back for the statements that follow it', async () => {
    const url = await seeded(...HAND_MADE);
    const after = [
      "insert into tank (name) values ('e')",
      'alter table tank rename column name to title',
      'delete from tank where id = 1',
    ];
    await migrate(url, [first, sql('2', [...rebuild(), ...after]), sql('3', [])]);
    expect(await contents(url)).toMatchObject({ log: [['e']], fish: [[3, 2]] });
    expect(await column(url, "select id from tank where title = 'e'")).toEqual([5]);
  });

  it('leaves out what the migration drops or replaces, before or after', async () => {
    const url = await seeded(...HAND_MADE, 'create index early on tank (name)');
    const after = ['drop trigger logged', "update tank set name = 'x'", 'create index by_name on tank (litres)'];
    await migrate(url, [first, sql('2', ['drop index early', ...rebuild(), ...after])]);
    expect(await column(url, OBJECTS)).toEqual(['by_name', 'counted', 'names']);
    expect(await column(url, "select name from pragma_index_info('by_name')")).toEqual(['litres']);
  });

  it.each([
    ['create index by_size on tank (size)', 'index "by_size"'],
    ['create index by_size on tank (abs(size))', 'index "by_size"'],
    ['create trigger t after update on tank begin insert into log values (new.size); end', 'update trigger of "tank"'],
    ['create trigger t after delete on fish begin select size from tank; end', 'delete trigger of "fish"'],
    ['create view sizes as select size from tank', 'view "sizes"'],
  ])('fails when this no longer fits: %s', async (statement, culprit) => {
    const url = await seeded('alter table tank add size integer', statement);
    const failure = { code: 'MIGRATION_FAILED', message: expect.stringContaining(culprit) };
    await expect(migrate(url, [first, sql('2', rebuild())])).rejects.toMatchObject(failure);
    expect(await column(url, 'select count(size) from tank')).toEqual([0]);
  });

  it('fails when its rows break a hand-made unique index', async () => {
    const url = await seeded('create unique index one_name on tank (name)');
    const failure = { table: 'tank', message: expect.stringContaining('index "one_name"') };
    await expect(migrate(url, [first, sql('2', rebuild("name text default 'x'", 'id'))])).rejects.toMatchObject(
      failure,
    );
  });

  it("reports rows that do not fit under the real table's name", async () => {
    await expect(
      migrate(await seeded(), [first, sql('2', rebuild('name text, litres integer not null'))]),
    ).rejects.toMatchObject({
      table: 'tank',
      message: expect.stringContaining('NOT NULL constraint failed: tank.litres'),
    });
  });

  it.each(['tank where id = 1', "pragma_table_info('tank')"])(
    'names the table that fails a test of %s',
    async (source) => {
      const test = ['create temp table t (fault check (fault = 0))', `insert into temp.t select 1 from ${source}`];
      await expect(migrate(await seeded(), [first, sql('2', test)])).rejects.toMatchObject({ table: 'tank' });
    },
  );

  it('fails when it loses parent rows, rather than cascade', async () => {
    const lossy = rebuild().map((step) => (step.startsWith('insert') ? `${step} where id > 1` : step));
    await expect(migrate(await seeded(), [first, sql('2', lossy)])).rejects.toMatchObject({ table: 'fish' });
  });

  it('fails when it leaves a key pointing at a table that is gone', async () => {
    const url = await seeded('delete from fish', 'delete from keeper');
    await expect(migrate(url, [first, sql('2', REBUILDS['renamed away first'].slice(1))])).rejects.toThrow(
      /"old", which is not there/,
    );
  });

  it("from another branch may not drop a column of the model's", async () => {
    const url = await seeded();
    await migrate(url, [first, sql('3', [])]);
    const merged = [first, sql('2', rebuild('litres integer', 'id')), sql('3', []), sql('4', [])];
    await expect(migrate(url, merged)).rejects.toMatchObject({ table: 'tank', cause: { code: 'DATA_LOSS_REFUSED' } });
  });
});

it('excuses what was broken before, through a rename, but no new orphan in its place', async () => {
  const url = await seeded(
    'insert into fish values (9, 99)',
    'create view stale as select * from nowhere',
    'create table odd (entry text references log (entry))',
  );
  await expect(migrate(url, [first, sql('2', ['update fish set tank_id = 98 where id = 9'])])).rejects.toMatchObject({
    table: 'fish',
  });
  await migrate(url, [first, sql('2', rebuild()), sql('3', ['drop view stale', 'alter table fish rename to fishes'])]);
  expect(await column(url, 'select tank_id from fishes where id = 9')).toEqual([99]);
});

it('does not cascade after the migration has turned keys off itself', async () => {
  const url = await seeded();
  const steps = ['PRAGMA foreign_keys=OFF', 'delete from tank where id = 1', "insert into tank values (1, 'z')"];
  await migrate(url, [first, sql('2', steps)]);
  expect(await column(url, 'select count(*) from fish')).toEqual([3]);
});

it('has foreign keys on again after a success and after a failure', async () => {
  const failing = sql('3', ['delete from tank where id = 3', 'pragma legacy_alter_table = on', 'nonsense']);
  await using db = await openWith(await seeded(), [first, sql('2', rebuild()), failing], { migrate: 'skip' });
  const state =
    'select *, (select count(*) from sqlite_temp_master) as temporary from pragma_foreign_keys, pragma_legacy_alter_table';
  const restored = [{ foreign_keys: 1, legacy_alter_table: 0, temporary: 0 }];
  await db.migrations.up({ to: '2' });
  expect(await db.transaction((em) => em.execute(state))).toEqual(restored);
  await expect(db.migrations.up()).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
  expect(await db.transaction((em) => em.execute(state))).toEqual(restored);
});

describe('a full disk', () => {
  const FILL = 'insert into log values (zeroblob(1000000))';

  it('changes nothing', async () => {
    const url = await seeded();
    const before = await contents(url);
    const big = sql('2', [...rebuild(), 'pragma max_page_count = 1', FILL]);
    await expect(migrate(url, [first, big])).rejects.toMatchObject({ code: 'DISK_FULL', migration: '2' });
    expect(await contents(url)).toEqual(before);
    expect(await applied(url)).toEqual(['1_init']);
  });

  it('changes nothing even if the migration carries on after SQLite has rolled it back', async () => {
    const url = await seeded();
    const stubborn = code('2', async (migration) => {
      await migration.execute('pragma max_page_count = 1');
      await migration
        .getEntityManager()
        .transactional((em) => em.execute(FILL))
        .catch(() => {});
      await migration.execute('delete from fish');
    });
    await expect(migrate(url, [first, stubborn])).rejects.toMatchObject({ migration: '2' });
    expect(await column(url, 'select count(*) from fish')).toEqual([3]);
    expect(await applied(url)).toEqual(['1_init']);
  });
});

it('runs a non-transactional migration as one, and its vacuum afterwards', async () => {
  const url = await seeded();
  const steps = ['begin', 'insert into log values (zeroblob(100000))', 'commit', 'delete from log', 'vacuum'];
  await expect(migrate(url, [first, withoutTransaction(sql('2', [...steps.slice(0, 3), 'nonsense']))])).rejects.toThrow(
    /changed nothing/,
  );
  expect(await column(url, 'select count(*) from log')).toEqual([0]);
  await migrate(url, [first, withoutTransaction(sql('2', steps))]);
  expect(await column(url, 'pragma freelist_count')).toEqual([0]);
});

it('backs the file up once, and only when it holds something and is about to change', async () => {
  const url = await sqlite.freshDatabase();
  const files: string[] = [];
  const start = (...more: (typeof first)[]): Promise<void> =>
    migrate(url, [first, ...more], {
      backupBeforeMigrating: true,
      onMigrationProgress: (progress) => void (progress.type === 'backup' && files.push(progress.file)),
    });
  await start();
  await start();
  const before = await contents(url);
  await start(sql('2', ['delete from tank']), sql('3', []));

  expect((await readdir(dirname(fileOf(url)))).filter((file) => file.endsWith('.bak'))).toHaveLength(1);
  expect(await contents(`sqlite:${files[0]}`)).toEqual(before);
});

it('opens a read-only file when nothing is pending, and says so when something is', async () => {
  const url = `${await seeded()}?mode=ro`;
  await migrate(url, [first]);
  await expect(migrate(url, [first, sql('2', [])])).rejects.toMatchObject({ code: 'MIGRATIONS_PENDING' });
});
