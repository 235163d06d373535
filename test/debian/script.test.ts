// Runs scripts through the real psql and sqlite3, with no flags that would make them safer.
import { spawn } from 'node:child_process';
import { openSync, closeSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineModel } from 'brackish';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import { model as ocean } from '../../src/ocean/model.ts';
import { buildScript } from '../../src/schema/script/build.ts';
import {
  code,
  init,
  migrate,
  openWith,
  rebuild,
  scenario,
  sql,
  Tank,
  withoutTransaction,
} from '../migrations/support.ts';
import { query } from '../schema/databases.ts';
import { freshFolder, postgres, providers, sqlite } from '../support/providers.ts';

type Range = { from?: string; to?: string };
const OK = { status: 0 };
const stopped = (reason: RegExp): object => ({ failed: true, output: expect.stringMatching(reason) });
const providerOf = (url: string): 'postgres' | 'sqlite' => (url.startsWith('sqlite:') ? 'sqlite' : 'postgres');

async function shell(url: string, script: string): Promise<{ status: number | null; failed: boolean; output: string }> {
  const file = join(await freshFolder(), 'script.sql');
  writeFileSync(file, script);
  const input = openSync(file, 'r');
  const [command, args] = url.startsWith('sqlite:') ? ['sqlite3', [url.slice(7)]] : ['psql', [url, '-f', file]];
  const child = spawn(command, args, { stdio: [input, 'pipe', 'pipe'] });
  closeSync(input);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream?.on('data', (chunk) => (output += String(chunk)));
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status) => resolve({ status, failed: status !== 0, output }));
  });
}

async function runScript(url: string, migrations: MigrationEntry[], range: Range = {}): ReturnType<typeof shell> {
  const model = defineModel({ entities: [Tank], postgres: { migrations }, sqlite: { migrations } });
  return shell(url, (await buildScript(mappingOf(model, providerOf(url)), range)).sql);
}

const history = (url: string): Promise<unknown[]> =>
  query(url, 'select name, ordinal, checksum, format from brackish_migrations order by ordinal');
const column = async (url: string, text: string): Promise<unknown[]> =>
  (await query(url, text)).map((row) => Object.values(row)[0]);

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  const first = init(name);
  async function started(): Promise<string> {
    const url = await freshDatabase();
    await migrate(url, [first]);
    return url;
  }

  test("a script leaves the runner's history and rows, and the id counter", async () => {
    const [scripted, run, migrations] = [await freshDatabase(), await freshDatabase(), scenario(name, 3)];
    expect(await runScript(scripted, migrations)).toMatchObject(OK);
    await migrate(run, migrations);
    expect(await history(scripted)).toEqual(await history(run));
    await migrate(scripted, migrations, { migrate: 'verify' });
    expect(await column(scripted, 'select id from fish order by id')).toEqual([1, 2, 3]);
    expect(await column(scripted, "insert into tank (name) values ('e') returning id")).toEqual([5]);
  });

  test("Ocean's migrations go up, down and up again", async () => {
    const [url, mapping] = [await freshDatabase(), mappingOf(ocean, name)];
    for (const range of [{}, { from: mapping.migrations.at(-1)?.name, to: '0' }, {}]) {
      expect(await shell(url, (await buildScript(mapping, range)).sql)).toMatchObject(OK);
    }
    await (await open(ocean, url, { migrate: 'verify' })).close();
  });

  test('it stops at the first error, and keeps only whole migrations', async () => {
    const url = await freshDatabase();
    const bad = sql('2_bad', ["insert into log values ('bad')", 'select * from nowhere']);
    expect(await runScript(url, [first, bad, sql('3_next', ["insert into log values ('next')"])])).toMatchObject(
      stopped(/nowhere/),
    );
    expect(await history(url)).toMatchObject([{ name: '1_init' }]);
    expect(await column(url, 'select * from log')).toEqual([]);
  });

  test('it refuses a database that is ahead, behind or on an edited migration', async () => {
    const url = await started();
    const [second, third] = ['2_log', '3_log'].map((one) => sql(one, ["insert into log values ('x')"]));
    const all = [first, second, third] as MigrationEntry[];
    expect(await runScript(url, all)).toMatchObject(stopped(/1_init is already applied/));
    expect(await runScript(url, all, { from: '2_log' })).toMatchObject(stopped(/exactly the migrations up to 2_log/));
    expect(await runScript(url, all.with(0, sql('1_init', ['select 1'])), { from: '1_init' })).toMatchObject(
      stopped(/edited/),
    );
    expect(await column(url, 'select * from log')).toEqual([]);
  });

  test('of several shells at once, one runs each migration', async () => {
    const url = await started();
    const all = [first, sql('2_log', ["insert into log values ('x')"])];
    const outcomes = await Promise.all([1, 2, 3, 4].map(() => runScript(url, all, { from: '1_init' })));
    expect(outcomes.filter(({ output }) => output.includes('already applied'))).toHaveLength(3);
    expect(await column(url, 'select * from log')).toEqual(['x']);
  });

  test("it waits for the runner's lock", async () => {
    const url = await started();
    let outcome: ReturnType<typeof shell> | undefined;
    const holder = code('2_log', async () => {
      outcome = runScript(url, [first, sql('2_log', ["insert into log values ('x')"])], { from: '1_init' });
      await Promise.race([outcome, new Promise((resolve) => setTimeout(resolve, 1000))]);
    });
    await migrate(url, [first, holder]);
    expect(await outcome).toMatchObject(stopped(/already applied/));
  });

  test('a hand-written delete cascades, and text arrives as it is', async () => {
    const url = await started();
    const text = 'é \\ :USER\n.quit\n\\q\ngo\n;';
    const change = sql('2_delete', ['delete from tank where id = 1 -- gone', `insert into log values ('${text}')`]);
    expect(await runScript(url, [first, change], { from: '1_init' })).toMatchObject(OK);
    expect(await column(url, 'select id from fish')).toEqual([3]);
    expect(await column(url, 'select tank_id from keeper order by id')).toEqual([null, 2]);
    expect(await column(url, 'select * from log')).toEqual([text]);
  });

  test('a squash records the migrations that it stands for', async () => {
    const [url, squash] = [await freshDatabase(), sql('2_b', ['create table a (id integer)'], ['drop table a'])];
    Object.assign(squash.class, { replaces: ['1_a'] });
    const all = [squash, sql('3_c', ['select 1'], [])];
    expect(await runScript(url, all)).toMatchObject(OK);
    await using db = await openWith(url, all, { migrate: 'verify' });
    expect(await runScript(url, all, { from: '3_c', to: '0' })).toMatchObject(OK);
    expect(await db.migrations.status()).toMatchObject([{ state: 'pending' }, { state: 'pending' }]);
  });
});

test('psql makes a concurrent index again that failed half-way', async () => {
  const url = await postgres.freshDatabase();
  const index = withoutTransaction(
    sql('2_index', ['create unique index concurrently if not exists one on fish (tank_id)']),
  );
  expect(await runScript(url, [init('postgres'), index])).toMatchObject(stopped(/duplicated/));
  await query(url, 'delete from fish where id = 1');
  expect(await runScript(url, [init('postgres'), index], { from: '1_init' })).toMatchObject(OK);
  expect(await column(url, "select indisvalid from pg_index where indexrelid = 'one'::regclass")).toEqual([true]);
});

describe('sqlite3', () => {
  async function change(
    handMade: string,
    statements: string[],
  ): Promise<{ url: string; outcome: object; isSame: boolean }> {
    const url = await sqlite.freshDatabase();
    await migrate(url, [init('sqlite')]);
    await query(url, handMade);
    const before = await shell(url, '.dump');
    const outcome = await runScript(url, [init('sqlite'), sql('2_change', statements)], { from: '1_init' });
    return { url, outcome, isSame: (await shell(url, '.dump')).output === before.output };
  }
  const INDEX = 'create index mine on tank (name)';
  const VIEW = 'create view mine as select name from tank';
  const ALTER = 'alter table log add note text';

  test.each([
    ['an index', INDEX, rebuild(), /lose the index mine/],
    ['a trigger', 'create trigger mine after insert on tank begin select 1; end', rebuild(), /lose the trigger mine/],
    [
      'what a trigger writes to',
      'create trigger mine after insert on fish begin update tank set name = 1; end',
      ['alter table tank drop column name'],
      /trigger mine/,
    ],
    ['a view', VIEW, rebuild('litres integer', 'id'), /view mine/],
    ["a column of the model's", 'select 1', rebuild('litres integer', 'id'), /lose the column name/],
    ['a parent', 'select 1', [ALTER, 'insert into fish values (9, 99)'], /Rows of fish/],
    [
      'a cascade',
      'select 1',
      [ALTER, 'delete from tank where id = 1', "insert into tank values (1, 'new')"],
      /must cascade to fish/,
    ],
    [
      'a cascade of keys',
      'delete from keeper',
      [ALTER, 'update tank set id = 3 + 0 * id where id = 3'],
      /keys of tank/,
    ],
  ])('stops before it would lose %s', async (_, handMade, statements, reason) => {
    expect(await change(handMade, statements)).toMatchObject({ outcome: stopped(reason), isSame: true });
  });

  test('a view outlives a rebuild', async () => {
    const { url, outcome } = await change(
      VIEW,
      rebuild().filter((one) => !one.startsWith('pragma')),
    );
    expect(outcome).toMatchObject(OK);
    expect(await column(url, 'select * from mine')).toEqual(['a', 'b', 'c']);
  });

  test.each([[['drop index mine', ...rebuild()]], [[...rebuild(), 'drop index mine']], [[...rebuild(), INDEX]]])(
    'an index that the migration drops or makes again is no loss (%#)',
    async (statements) => expect((await change(INDEX, statements)).outcome).toMatchObject(OK),
  );
});
