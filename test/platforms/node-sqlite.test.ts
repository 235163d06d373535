import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, chmodSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { classify } from '../../src/providers/sqlite/classify.ts';
import { transactions } from '../../src/providers/sqlite/transactions.ts';
import { freshFolder, sqlite } from '../support/providers.ts';
import { inProcess, poolFor, rejection, run } from './node-support.ts';

test('a new file and its folders are made, with WAL, foreign keys, full sync and a busy timeout', async () => {
  const folder = join(await freshFolder(), 'a', 'b');
  const pool = await poolFor(join(folder, 'ocean.db'), { lockTimeoutMs: 1234 });
  await run(pool, 'write', 'create table t (a)');
  for (const intent of ['read', 'write'] as const) {
    const pragmas = 'pragma_journal_mode, pragma_foreign_keys, pragma_synchronous, pragma_busy_timeout';
    expect(await run(pool, intent, `select * from ${pragmas}`)).toEqual([
      { journal_mode: 'wal', foreign_keys: 1, synchronous: 2, timeout: 1234 },
    ]);
  }
  await pool.close();
  expect(readdirSync(folder)).toEqual(['ocean.db']);
});

test("the connection string's busy timeout comes first", async () => {
  const pool = await poolFor(`${await sqlite.freshDatabase()}?busy_timeout=77`, { lockTimeoutMs: 1234 });
  expect(await run(pool, 'write', 'create table t (a); pragma busy_timeout')).toEqual([{ timeout: 77 }]);
});

test('whole numbers and booleans bind as integers', async () => {
  const pool = await poolFor(':memory:');
  const values = [1, true, false, 1.5, 1e300, 2n ** 63n - 1n, 'x', new Uint8Array(), null];
  const rows = [];
  for (const value of values) rows.push(...(await run(pool, 'read', 'select quote(?) as sql', [value])));
  expect(rows.map(({ sql }) => sql).join(' ')).toBe("1 1 0 1.5 1.0e+300 9223372036854775807 'x' X'' NULL");
});

test('a statement that is used again follows a change of the schema', async () => {
  const pool = await poolFor(':memory:');
  await run(pool, 'write', 'create table t (a); insert into t values (1)');
  await run(pool, 'read', 'select * from t where a = ?', [1]);
  await run(pool, 'write', 'alter table t add column b default 2');
  expect(await run(pool, 'read', 'select * from t where a = ?', [1])).toEqual([{ a: 1, b: 2 }]);
});

test('a stream outside a transaction does not read ahead', async () => {
  const connection = await (await poolFor(':memory:')).acquire('read', 'a stream');
  const endless = 'with recursive n(i) as (select 1 union all select i + 1 from n) select i from n';
  const stream = connection.stream(endless, [], { chunkSize: 2, inTransaction: false })[Symbol.asyncIterator]();
  expect((await stream.next()).value).toEqual([{ i: 1 }, { i: 2 }]);
});

test.each(['begin immediate', 'insert into t values (2)'])(
  '"%s" waits for another pool in the process without blocking it',
  async (sql) => {
    const url = await sqlite.freshDatabase();
    const [first, second] = await Promise.all([poolFor(url), poolFor(url)]);
    const connection = await first.acquire('write', 'a transaction');
    await connection.run('create table t (a); begin immediate; insert into t values (1)');
    const waiting = run(second, 'write', sql);
    await setImmediate();
    await connection.run('commit');
    await waiting;
  },
);

test('processes that create one file at once all succeed', async () => {
  const folder = await freshFolder();
  // Each round starts when every process has left its mark, so that they really meet.
  const script = `
    import { readdirSync, writeFileSync } from 'node:fs';
    const folder = ${JSON.stringify(folder)};
    for (let round = 0; round < 8; round++) {
      writeFileSync(folder + '/mark' + round + '-' + process.pid, '');
      while (readdirSync(folder).filter((name) => name.startsWith('mark' + round)).length < 4) {
        await new Promise((resolve) => setTimeout(resolve, 1));
      }
      const pool = await poolFor(folder + '/' + round + '/ocean.db');
      const connection = await pool.acquire('write', 'a test');
      await connection.run('begin immediate; create table if not exists t (a); insert into t values (1); commit');
      await pool.close();
    }`;
  await Promise.all([1, 2, 3, 4].map(() => inProcess(script)));
  expect(await run(await poolFor(join(folder, '7', 'ocean.db')), 'read', 'select a from t')).toHaveLength(4);
});

test(':memory: is private, and shows committed rows while a transaction is open', async () => {
  const [pool, other] = await Promise.all([poolFor(':memory:'), poolFor(':memory:')]);
  const connection = await pool.acquire('write', 'a transaction');
  await connection.run('create table t (a); insert into t values (1); begin immediate; insert into t values (2)');
  expect(await run(pool, 'read', 'select a from t')).toEqual([{ a: 1 }]);
  expect(await run(other, 'read', 'select name from sqlite_master')).toEqual([]);
});

test(':memory: leaves nothing behind, on close or on exit', async () => {
  const folder = await freshFolder();
  const script = `
    import { readdirSync } from 'node:fs';
    const [closed] = [await poolFor(':memory:'), await poolFor(':memory:')];
    await closed.close();
    console.log(readdirSync(process.env.TMPDIR).length);`;
  expect(await inProcess(script, { TMPDIR: folder, TEMP: folder })).toBe('1');
  expect(readdirSync(folder)).toEqual([]);
});

test('a read-only database reads and refuses writes', async () => {
  const url = await sqlite.freshDatabase();
  await run(await poolFor(url), 'write', 'create table t (a)');
  const pool = await poolFor(`${url}?mode=ro`);
  const connection = await pool.acquire('write', 'a transaction');
  await transactions.begin(connection, {});
  expect((await connection.run('select * from t')).rows).toEqual([]);
  expect(classify(await rejection(connection.run('insert into t values (1)'))).code).toBe('READ_ONLY');
});

test.each([
  ['?mode=ro', {}],
  ['?mode=rw', {}],
  ['', { createDatabase: false }],
])('a missing file is not made with "%s" %o', async (query, options) => {
  const folder = join(await freshFolder(), 'new');
  expect((await rejection(poolFor(`sqlite:${folder}/a.db${query}`, options))).code).toBe('DATABASE_NOT_FOUND');
  expect(existsSync(folder)).toBe(false);
});

test('a path that holds no database is refused and left alone', async () => {
  const folder = await freshFolder();
  const file = join(folder, 'notes.db');
  writeFileSync(file, 'Dear diary');
  const error = await rejection(poolFor(file));
  expect(error).toMatchObject({ code: 'NOT_A_DATABASE', cause: { code: 'SQLITE_NOTADB' } });
  expect(error.message).toContain(file);
  expect((await rejection(poolFor(`sqlite:${file}?mode=ro`))).code).toBe('NOT_A_DATABASE');
  expect((await rejection(poolFor(`sqlite:${folder}`))).message).toContain('it is a folder');
  expect((await rejection(poolFor(join(file, 'a.db')))).message).toContain('a folder in its path is a file');
  expect([readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([['notes.db'], 'Dear diary']);
});

test('a file that is cut short is DATABASE_CORRUPT', async () => {
  const file = join(await freshFolder(), 'a.db');
  const pool = await poolFor(file);
  await run(pool, 'write', 'create table t as select zeroblob(100000) as a');
  await pool.close();
  writeFileSync(file, readFileSync(file).subarray(0, 5000));
  expect((await rejection(poolFor(file))).code).toBe('DATABASE_CORRUPT');
});

test('a file or folder that is not writable is PERMISSION_DENIED', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'brackish-rights-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  chmodSync(folder, 0o777);
  // Root may write anywhere, so the process gives that up once the driver is loaded.
  const output = await inProcess(`
    import { chmodSync, mkdirSync } from 'node:fs';
    await (await poolFor(':memory:')).close();
    process.chdir(${JSON.stringify(folder)});
    if (process.getuid() === 0) process.setuid(65534);
    for (const path of ['file.db', 'shut/old.db']) await (await poolFor('./' + path)).close();
    chmodSync('file.db', 0o444);
    chmodSync('shut', 0o555);
    for (const text of ['file.db', 'shut/old.db', 'shut/new.db', 'shut/a/new.db']) {
      await poolFor('sqlite:' + text).catch((error) => console.log(error.code, error.message));
    }
    chmodSync('shut', 0o755);`);
  expect(output.split('\n')).toEqual([
    expect.stringMatching(/^PERMISSION_DENIED .*file\.db: it is not writable.*mode=ro/),
    expect.stringMatching(/^PERMISSION_DENIED .*its folder .*shut is not writable/),
    expect.stringMatching(/^PERMISSION_DENIED .*its folder .*shut is not writable/),
    expect.stringMatching(/^PERMISSION_DENIED .*mkdir/),
  ]);
});

test('a unique violation names its columns or its index', async () => {
  const pool = await poolFor(':memory:');
  await run(pool, 'write', `create table t (a, b, unique (a, b)); create unique index "t's" on t (abs(a) || b)`);
  await run(pool, 'write', 'insert into t values (1, 2)');
  const failure = async (sql: string): Promise<unknown> => classify(await rejection(run(pool, 'write', sql)));
  expect(await failure('insert into t values (-1, 2)')).toMatchObject({ constraint: "t's" });
  expect(await failure(`drop index "t's"; insert into t values (1, 2)`)).toMatchObject({ columnList: 't.a, t.b' });
});
