import { randomBytes } from 'node:crypto';
import { defineModel } from 'brackish';
import { open } from 'brackish/node';
import { expect, it, onTestFinished, vi } from 'vitest';
import { postgres } from '../support/providers.ts';
import { applied, column, gate, query } from './inspect.ts';
import { code, init, migrate, openWith, sql, Tank, withoutTransaction } from './support.ts';

const first = init('postgres');
const LOCKS =
  "select 1 from pg_locks l join pg_database d on d.oid = l.database where locktype = 'advisory' and datname = current_database()";

async function seeded(): Promise<string> {
  const url = await postgres.freshDatabase();
  await migrate(url, [first]);
  return url;
}

it("creates the history table's schema", async () => {
  const url = await postgres.freshDatabase();
  const migrations = [sql('1', ['create schema if not exists "Deep Sea"'])];
  await (await open(defineModel({ entities: [Tank], postgres: { schema: 'Deep Sea', migrations } }), url)).close();
  expect(await column(url, 'select name from "Deep Sea".brackish_migrations')).toEqual(['1']);
});

it('needs only the right to read the history when nothing is pending', async () => {
  const url = await seeded();
  const role = `reader_${randomBytes(6).toString('hex')}`;
  await query(url, `create role ${role} login password 'secret'`);
  onTestFinished(async () => {
    await query(url, `revoke all on brackish_migrations from ${role}`);
    await query(url, `drop role ${role}`);
  });
  await query(url, `grant select on brackish_migrations to ${role}`);
  const reader = Object.assign(new URL(url), { username: role, password: 'secret' }).href;

  await migrate(reader, [first]);
  const refusal = { code: 'PERMISSION_DENIED', migration: '2' };
  await expect(migrate(reader, [first, sql('2', ['alter table tank add x integer'])])).rejects.toMatchObject(refusal);
});

it('builds an index concurrently while another process waits', async () => {
  const url = await seeded();
  const [started, waiting] = [gate(), gate()];
  const index = withoutTransaction(
    code('2', async (migration) => {
      started.open();
      await waiting.passed;
      migration.addSql('create index concurrently a on tank (name); create index concurrently b on fish (tank_id)');
    }),
  );
  const holder = migrate(url, [first, index]);
  await started.passed;
  await Promise.all([holder, migrate(url, [first, index], { onMigrationProgress: waiting.open })]);
  expect(await applied(url)).toEqual(['1_init', '2']);
});

it('builds a failed concurrent index anew, rather than keep an invalid one', async () => {
  const url = await seeded();
  const index = withoutTransaction(
    sql('2', ['create unique index concurrently if not exists one on public."fish" (tank_id)']),
  );
  await using db = await openWith(url, [first, index], { migrate: 'skip' });
  await expect(db.migrations.up()).rejects.toMatchObject({
    table: 'fish',
    message: expect.stringContaining('not transactional'),
  });
  expect(await query(url, LOCKS)).toEqual([]);

  await query(url, 'delete from fish where id = 1');
  await db.migrations.up();
  expect(await column(url, "select indisvalid from pg_index where indexrelid = 'one'::regclass")).toEqual([true]);
});

it('does not record a non-transactional migration that leaves a transaction open', async () => {
  const url = await seeded();
  const unfinished = withoutTransaction(sql('2', ['begin', 'delete from fish']));
  await expect(migrate(url, [first, unfinished])).rejects.toMatchObject({ code: 'MIGRATION_INVALID' });
  await migrate(url, [first, withoutTransaction(sql('2', ['begin', 'delete from fish where id = 1', 'commit']))]);
  expect(await column(url, 'select id from fish order by 1')).toEqual([2, 3]);
});

it("lifts the statement time limit for a migration, and keeps a migration's settings from the app", async () => {
  const url = await seeded();
  await query(url, `alter database ${new URL(url).pathname.slice(1)} set statement_timeout = '50s'`);
  const steps = ["insert into log select current_setting('statement_timeout')", "set statement_timeout = '40s'"];
  await using db = await openWith(url, [first, sql('2', steps)]);
  expect(await column(url, 'select entry from log')).toEqual(['0']);
  expect(await db.em().execute('show statement_timeout')).toEqual([{ statement_timeout: '50s' }]);
});

it('reports a lost connection, and has changed nothing', async () => {
  const url = await seeded();
  const cut = sql('2', ['delete from fish', 'select pg_terminate_backend(pg_backend_pid())']);
  await expect(migrate(url, [first, cut])).rejects.toMatchObject({ code: 'CONNECTION_LOST', migration: '2' });
  await vi.waitFor(async () => expect(await query(url, LOCKS)).toEqual([]), 30_000);
  expect(await column(url, 'select count(*)::integer from fish')).toEqual([3]);
});

it('splits a script only where its statements end', async () => {
  const url = await seeded();
  const script = String.raw`
    create function a() returns text language plpgsql as $body$ begin return 'a;$$'; end; $body$;
    create function b() returns text language sql begin atomic select 1; select case when true then 'b' end; end;
    /* a /* nested; */ comment; commit; */ -- it's; commit
    create rule r as on delete to log do also (select 1; select 2);
    insert into log values (a()), (b()), (E'c\';'), ('d''; commit\');`;
  await migrate(url, [first, sql('2', [script])]);
  expect(await column(url, 'select entry from log order by 1')).toEqual(['a;$$', 'b', "c';", "d'; commit\\"]);
});
