import { mkdtempSync, readdirSync, statSync, chmodSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freshFolder } from '../support/providers.ts';
import { inProcess, poolFor, run } from './node-support.ts';
import { elsewhere, shell } from './sqlite-file-support.ts';

const WAIT = { timeout: 20_000 };
const RUN = `
  import * as fs from 'node:fs';
  async function run(pool, intent, sql) {
    const connection = await pool.acquire(intent, 'a test');
    return connection.run(sql).then(({ rows }) => rows).finally(() => connection.release());
  }`;
const rowsOf = async (path: string) => run(await poolFor(path), 'read', 'select a from t');

describe('a program that ends without close()', () => {
  test.each([
    ['runs out of work', ''],
    ['calls process.exit()', 'process.exit()'],
    ['throws', "setTimeout(() => { throw new Error('the end'); })"],
    ['rejects', "Promise.reject(new Error('the end'))"],
  ])('and %s leaves one whole file', async (_, end) => {
    const folder = await freshFolder();
    const path = join(folder, 'app.db');
    await inProcess(`${RUN}
      const pool = await poolFor(${JSON.stringify(path)});
      await run(pool, 'write', 'create table t (a); insert into t values (1), (2)');
      const other = await poolFor(${JSON.stringify(path)});
      const reader = await other.acquire('read', 'a stream');
      await reader.stream('select * from t', [], { chunkSize: 1 }).next();
      await run(pool, 'write', 'insert into t values (3)');
      await run(pool, 'read', 'select * from t');
      await (await pool.acquire('write', 'a transaction')).run('begin; insert into t values (4)');
      ${end}`).catch((error) => expect(error.stderr).toContain('Error: the end'));
    expect(readdirSync(folder)).toEqual(['app.db']);
    expect(await rowsOf(path)).toEqual([{ a: 1 }, { a: 2 }, { a: 3 }]);
  });

  test('leaves its commits in the file while another process has it open', async () => {
    const folder = await freshFolder();
    const path = join(folder, 'app.db');
    await poolFor(path);
    await inProcess(
      `${RUN} await run(await poolFor(${JSON.stringify(path)}), 'write', 'create table t as select 1 a')`,
    );
    shell(folder, 'cp app.db copy.db');
    expect(await rowsOf(join(folder, 'copy.db'))).toEqual([{ a: 1 }]);
  });

  test.each(['renameSync', 'copyFileSync'])('leaves alone a file that %s put in its place', async (replace) => {
    const folder = await freshFolder();
    elsewhere(join(folder, 'backup.db'), 'create table t as select 7 a');
    shell(folder, 'cp backup.db pristine.db');
    await inProcess(`${RUN}
      process.chdir(${JSON.stringify(folder)});
      await run(await poolFor('./app.db'), 'write', 'create table t as select 1 a');
      fs.${replace}('backup.db', 'app.db');
      process.exit();`);
    expect(shell(folder, 'cmp pristine.db app.db; ls app*')).toBe('app.db');
  });
});

test('a new file can be made while a stopped process holds the deleted one', async () => {
  const folder = await freshFolder();
  const path = join(folder, 'app.db');
  await inProcess(`${RUN}
    import { execFileSync } from 'node:child_process';
    const pool = await poolFor(${JSON.stringify(path)});
    if (process.env.IS_SECOND) {
      await run(pool, 'write', 'create table t as select 2 a');
      process.kill(process.pid, 'SIGKILL');
    }
    await run(pool, 'write', 'create table t as select 1 a');
    fs.rmSync(${JSON.stringify(path)});
    try {
      execFileSync(process.execPath, process.execArgv, { env: { IS_SECOND: '1' } });
    } catch (error) {
      if (error.signal !== 'SIGKILL') throw error;
    }`);
  expect(await rowsOf(path)).toEqual([{ a: 2 }]);
});

describe('the WAL after a long reader', () => {
  async function grown() {
    const path = join(await freshFolder(), 'app.db');
    const pool = await poolFor(path);
    await run(pool, 'write', 'create table t (a)');
    const reader = await pool.acquire('read', 'a long reader');
    await reader.run('begin; select * from t');
    for (let round = 0; round < 12; round++) await run(pool, 'write', 'insert into t values (zeroblob(1000000))');
    const size = () => statSync(`${path}-wal`).size;
    expect(size()).toBeGreaterThan(12e6);
    await reader.run('commit');
    reader.release();
    return { pool, size };
  }

  test('shrinks with the next writes', async () => {
    const { pool, size } = await grown();
    for (const a of [1, 2]) await run(pool, 'write', `insert into t values (${a})`);
    expect(size()).toBeLessThanOrEqual(4 * 2 ** 20);
  });

  test('is emptied when nothing more is written', async () => {
    const { size } = await grown();
    await expect.poll(size, WAIT).toBe(0);
  });
});

describe('in a read-only folder', () => {
  /** Root may write anywhere, so the process gives that up once the driver is loaded. */
  function asUser(prepare: (path: string) => void, script: string, temporaryMode = 0o777) {
    const folder = mkdtempSync(join(tmpdir(), 'brackish-rights-'));
    onTestFinished(() => void shell(tmpdir(), `chmod -R u+w '${folder}'; rm -r '${folder}'`));
    shell(folder, 'chmod 755 .; mkdir shut tmp');
    prepare(join(folder, 'shut', 'app.db'));
    shell(folder, `${process.getuid() === 0 ? 'chown -R 65534 shut;' : ''} chmod 444 shut/*; chmod 555 shut`);
    chmodSync(join(folder, 'tmp'), temporaryMode);
    const output = inProcess(`${RUN}
      await (await poolFor(':memory:')).close();
      process.chdir(${JSON.stringify(folder)});
      process.env.TMPDIR = process.cwd() + '/tmp';
      if (process.getuid() === 0) process.setuid(65534);
      const show = (work) => work.then((rows) => console.log(JSON.stringify(rows)), ({ code }) => console.log(code));
      ${script}`);
    return { folder, output };
  }
  const WAL = 'pragma journal_mode = wal; create table t as select 1 a';
  const whole = (path) => elsewhere(path, WAL);
  const killed = (path) => elsewhere(path, WAL, { isKilled: true });
  const READS = `
    for (const query of ['mode=ro', 'immutable=1']) {
      const pool = await poolFor('sqlite:shut/app.db?' + query);
      await pool.acquire('read', 'another reader');
      await show(run(pool, 'read', 'select a from t'));
      await show(run(pool, 'write', 'insert into t values (2)'));
      if (query === 'mode=ro') await pool.close();
    }`;
  const ANSWERS = '[{"a":1}]\nSQLITE_READONLY\n[{"a":1}]\nSQLITE_READONLY';

  test.each([
    ['no WAL', whole],
    ['a leftover WAL and its index', killed],
    ['a leftover WAL alone', (path) => (killed(path), shell('/', `rm '${path}-shm'`))],
    ['a rollback journal', (path) => elsewhere(path, 'create table t as select 1 a')],
  ])('a file with %s can be read', async (_, prepare) => {
    const { folder, output } = asUser(prepare, READS);
    expect(await output).toBe(ANSWERS);
    expect(readdirSync(join(folder, 'tmp'))).toEqual([]);
  });

  test('a file can be read where no temporary folder is writable', async () => {
    expect(await asUser(whole, READS, 0o555).output).toBe(ANSWERS);
  });

  test('a WAL that cannot be read is never left out', async () => {
    const script = `fs.chmodSync('shut/app.db-wal', 0); await show(poolFor('sqlite:shut/app.db?mode=ro'));`;
    expect(await asUser(killed, script).output).toBe('PERMISSION_DENIED');
  });

  test('a later write by the owner is noticed, so no old rows are given', async () => {
    const script = `
      const pool = await poolFor('sqlite:shut/app.db?mode=ro');
      fs.chmodSync('shut', 0o755);
      fs.chmodSync('shut/app.db', 0o644);
      await run(await poolFor('sqlite:shut/app.db'), 'write', 'update t set a = 2');
      await show(run(pool, 'read', 'select a from t'));`;
    expect(await asUser(whole, script).output).toBe('DATABASE_FILE_CHANGED');
  });
});
