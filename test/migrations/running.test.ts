import { describe, expect, it } from 'vitest';
import type { MigrationProgress } from '../../src/migrations/index.ts';
import { providers } from '../support/providers.ts';
import { applied, column, contents, gate, query } from './inspect.ts';
import { code, init, migrate, openWith, sql, Tank, widen } from './support.ts';

const log = (name: string) =>
  sql(name, [`insert into log values ('${name}')`], [`delete from log where entry = '${name}'`]);

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  const first = init(name);
  async function seeded(...more: (typeof first)[]): Promise<string> {
    const url = await freshDatabase();
    await migrate(url, [first, ...more]);
    return url;
  }

  it('applies what is pending, once, and reports its progress', async () => {
    const url = await seeded();
    const seen: MigrationProgress[] = [];
    const onMigrationProgress = (progress: MigrationProgress): void => {
      seen.push(progress);
      throw new Error('A fault in the callback stops nothing');
    };
    await migrate(url, [first, widen(name)], { onMigrationProgress });
    await migrate(url, [first, widen(name)], { onMigrationProgress });

    const step = { migration: '2_widen', direction: 'up', number: 1, total: 1 };
    expect(seen).toEqual([
      { type: 'start', ...step },
      { type: 'finish', ...step },
    ]);
    expect(await column(url, 'select entry from log')).toEqual(['widen']);
  });

  it('keeps the history in format 1', async () => {
    const url = await freshDatabase();
    await migrate(url, [sql("it's", ['create table t (id integer)'])]);
    expect(await query(url, 'select * from brackish_migrations')).toEqual([
      ["it's", 1, '1:f908bef1e8e3025d', expect.stringMatching(/^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/), 1],
    ]);
    await query(url, 'update brackish_migrations set format = 2');
    await expect(migrate(url, [], { allowNewerDatabase: true })).rejects.toMatchObject({ code: 'DATABASE_NEWER' });
  });

  it('verifies or skips without changing anything', async () => {
    const url = await seeded();
    const refusal = { code: 'MIGRATIONS_PENDING', migration: 'a' };
    await expect(migrate(url, [first, log('a')], { migrate: 'verify' })).rejects.toMatchObject(refusal);
    await migrate(url, [first, log('a')], { migrate: 'skip' });
    await migrate(url, [first], { migrate: 'verify' });
    expect(await applied(url)).toEqual(['1_init']);
  });

  it('goes up and down to a named migration', async () => {
    await using db = await openWith(await seeded(), [first, log('a'), log('b'), log('c')], { migrate: 'skip' });
    expect(await db.migrations.up({ to: 'b' })).toEqual(['a', 'b']);
    expect((await db.migrations.status()).slice(2)).toEqual([
      { name: 'b', state: 'applied', appliedAt: expect.any(Date) },
      { name: 'c', state: 'pending' },
    ]);
    expect(await db.migrations.up()).toEqual(['c']);
    await expect(db.migrations.down({ to: 0 })).rejects.toMatchObject({
      code: 'MIGRATION_INVALID',
      migration: '1_init',
    });
    await expect(db.migrations.down({ to: 'z' })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    await expect(db.migrations.down('a' as never)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    expect(await db.migrations.down()).toEqual(['c']);
    expect(await db.migrations.down({ to: '1_init' })).toEqual(['b', 'a']);
  });

  it('refuses a newer database, and when allowed opens it but never migrates it', async () => {
    const url = await seeded(log('b'));
    const refusal = { code: 'DATABASE_NEWER', migration: 'b' };
    await expect(migrate(url, [first])).rejects.toMatchObject(refusal);
    await expect(migrate(url, [first, log('a')], { allowNewerDatabase: true })).rejects.toMatchObject(refusal);
    await using db = await openWith(url, [first], { allowNewerDatabase: true });
    await expect(db.migrations.down()).rejects.toMatchObject(refusal);
    expect((await db.migrations.status()).map(({ state }) => state)).toEqual(['applied', 'unknown']);
  });

  it('refuses an edited migration before it applies any other', async () => {
    const url = await seeded(log('a'));
    const edited = sql('a', ["insert into log values ('A')"]);
    await expect(migrate(url, [first, edited, log('b')])).rejects.toMatchObject({
      code: 'MIGRATION_CHANGED',
      migration: 'a',
    });
    expect(await applied(url)).toEqual(['1_init', 'a']);
  });

  it('applies a migration that was merged with an earlier name, and reverts it first', async () => {
    const url = await seeded(log('b'));
    await using db = await openWith(url, [first, log('a'), log('b')]);
    expect(await applied(url)).toEqual(['1_init', 'b', 'a']);
    expect(await db.migrations.down()).toEqual(['a']);
  });

  it('names the migration, the table and the cause when rows do not fit, and changes nothing', async () => {
    const url = await seeded();
    const before = await contents(url);
    const unique = sql('2_unique', ["insert into log values ('x')", 'create unique index one_each on fish (tank_id)']);
    await expect(migrate(url, [first, unique])).rejects.toMatchObject({
      code: 'MIGRATION_FAILED',
      migration: '2_unique',
      table: 'fish',
      message: expect.stringMatching(/2_unique failed on table "fish": .*unique.*It changed nothing/i),
      cause: { code: 'UNIQUE_VIOLATION' },
    });
    expect(await contents(url)).toEqual(before);
  });

  it('runs a data migration in its transaction, entity manager included', async () => {
    const url = await seeded();
    const data = (fails: boolean) =>
      code('2_data', async (migration) => {
        await migration.execute('update tank set name = ? where id = 1', ['a;b']);
        const em = migration.getEntityManager();
        em.create(Tank, { id: 9, name: `${(await em.findOneOrFail(Tank, 1)).name}!` });
        await em.flush();
        if (fails) throw new Error('No luck');
      });
    await expect(migrate(url, [first, data(true)])).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
    expect(await column(url, 'select name from tank order by id')).toEqual(['a', 'b', 'c']);
    await migrate(url, [first, data(false)]);
    expect(await column(url, 'select name from tank order by id')).toEqual(['a;b', 'b', 'c', 'a;b!']);
  });

  it('does not record a migration that swallowed a failed statement', async () => {
    const url = await seeded();
    const careless = code(
      '2',
      async (migration) => void (await migration.execute('select * from nowhere').catch(() => {})),
    );
    await expect(migrate(url, [first, careless])).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
  });

  it('refuses a commit that would part a migration from its history row', async () => {
    const url = await seeded();
    const split = sql('2', ["insert into log values ('x'); /* now */ COMMIT"]);
    await expect(migrate(url, [first, split])).rejects.toMatchObject({ code: 'MIGRATION_INVALID' });
    expect(await column(url, 'select entry from log')).toEqual([]);
  });

  it('cascades deletes and updates, even when the parent comes back', async () => {
    const url = await seeded(
      sql('2', [
        'delete from tank where id = 1',
        "insert into tank values (1, 'new')",
        'update tank set id = 7 where id = 2',
      ]),
    );
    expect(await contents(url)).toMatchObject({
      fish: [[3, 7]],
      keeper: [
        [1, null],
        [2, null],
      ],
    });
  });

  it('cascades from an upsert', async () => {
    const url = await seeded(sql('2', ["insert into tank values (2, 'x') on conflict (id) do update set id = 7"]));
    expect(await column(url, 'select tank_id from fish where id = 3')).toEqual([7]);
  });

  it('cascades down a tree with a composite key, and on to other tables', async () => {
    const url = await seeded(
      sql('2', [
        `create table node (a integer, b integer, pa integer, pb integer, primary key (a, b),
           foreign key (pa, pb) references node on delete cascade)`,
        'create table leaf (a integer default 2, b integer default 1, foreign key (a, b) references node on delete set default)',
        'insert into node values (1, 1, null, null), (1, 2, 1, 1), (1, 3, 1, 2), (1, 4, 1, 3), (2, 1, null, null)',
        'insert into leaf values (1, 4)',
        'delete from node where a = 1 and b = 1',
      ]),
    );
    expect(await query(url, 'select a, b from node union all select a, b from leaf')).toEqual([
      [2, 1],
      [2, 1],
    ]);
  });

  it('fails a migration that makes an orphan', async () => {
    await expect(migrate(await seeded(), [first, sql('2', ['insert into fish values (9, 99)'])])).rejects.toMatchObject(
      {
        code: 'MIGRATION_FAILED',
        table: 'fish',
        cause: { code: 'FOREIGN_KEY_VIOLATION' },
      },
    );
  });

  it('waits out a long migration, but not for ever, and not when nothing is pending', async () => {
    const url = await seeded();
    const [started, finish, waiting] = [gate(), gate(), gate()];
    const slow = code('2', () => (started.open(), finish.passed));
    const holder = migrate(url, [first, slow]);
    await started.passed;

    const impatient = { lockTimeoutMs: 200, migrationLockTimeoutMs: 0 };
    await migrate(url, [first], impatient);
    await expect(migrate(url, [first, slow], impatient)).rejects.toMatchObject({ code: 'LOCK_TIMEOUT' });
    const waiter = migrate(url, [first, slow], { lockTimeoutMs: 200, onMigrationProgress: waiting.open });
    await waiting.passed;
    finish.open();
    await Promise.all([holder, waiter]);
    expect(await applied(url)).toEqual(['1_init', '2']);
  });

  it('refuses a faulty list and faulty options', async () => {
    const url = await freshDatabase();
    await expect(async () => migrate(url, [first, first])).rejects.toThrow(/1_init/);
    for (const options of [{ migrate: 'lastest' }, { migrationLockTimeoutMs: Infinity }]) {
      await expect(migrate(url, [first], options as never)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
    }
  });
});
