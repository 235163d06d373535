import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { inspect } from 'node:util';
import { copy, open } from 'brackish/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { build } from 'esbuild';
import { MAIN_OPTIONS } from '../../apps/desktop/scripts/bundle.ts';
import { freshFolder, postgres } from '../support/providers.ts';
import { KEY, keyed, OTHER_KEY, withCipher } from './encryption-support.ts';
import { inProcess, poolFor, rejection, run } from './node-support.ts';
import { add, elsewhere, model, names, opened, shell, stored } from './sqlite-file-support.ts';

const newPath = async () => join(await freshFolder(), 'app.db');
const plainTextBeside = (path: string) =>
  shell(dirname(path), `grep -rlE 'Oarfish|SQLite format|CREATE TABLE' . || true`);
const checksums = (path: string) => shell(dirname(path), 'cksum *');
const everythingIn = (value: unknown) => inspect(value, { depth: null, showHidden: true });

async function fileWith(key: string | undefined): Promise<string> {
  const path = await newPath();
  await using db = await open(model, path, { key });
  await add(db.em(), 'Oarfish');
  return path;
}

describe('a key', () => {
  test('keeps plain text out of the file and its WAL, on every connection', async () => {
    const path = await newPath();
    let asked = 0;
    const queries: unknown[] = [];
    const key = () => Promise.resolve(++asked === 1 ? KEY : OTHER_KEY);
    const db = await opened(path, { key, queryValues: true, onQuery: (query) => void queries.push(query) });
    await add(db.em(), 'Oarfish');
    expect(await Promise.all([names(db), names(db), names(db)])).toEqual([['Oarfish'], ['Oarfish'], ['Oarfish']]);
    expect(readdirSync(dirname(path))).toContain('app.db-wal');
    expect(plainTextBeside(path)).toBe('');
    expect(everythingIn([queries, db])).not.toContain('5ec2e7');
    await db.close();
    expect(readdirSync(dirname(path))).toEqual(['app.db']);
    expect(await stored(`Data Source=${path};Password=${KEY}`)).toEqual(['Oarfish']);
    expect(asked).toBe(1);
  });

  test('with quotes and accents means what it does to the cipher', async () => {
    const key = `it's "é" 🐟`;
    withCipher(await fileWith(key), key, 'select name from fish');
  });

  test("takes the place of the connection string's, and the password option does not", async () => {
    expect(await names(await opened(keyed(await fileWith(KEY), OTHER_KEY), { key: KEY }))).toEqual(['Oarfish']);
    expect(await names(await opened(await fileWith(undefined), { password: KEY }))).toEqual(['Oarfish']);
  });

  test('is not asked for on Postgres', async () => {
    const key = () => Promise.reject(new Error('The keychain is locked.'));
    expect(await names(await opened(await postgres.freshDatabase(), { key }))).toEqual([]);
  });

  test.each([[''], [null], [7], ['a\0b'], ['\ud800'], [() => null], [`x'${'a'.repeat(160)}'`]])(
    'that is %j is refused before a folder is made',
    async (key) => {
      const folder = join(await freshFolder(), 'data');
      const opening = open(model, join(folder, 'app.db'), { key: key as string });
      expect(await rejection(opening)).toMatchObject({ code: 'INVALID_ARGUMENT' });
      expect(existsSync(folder)).toBe(false);
    },
  );

  test('encrypts the file behind :memory:, and keeps temporary tables off the disk', async () => {
    const pool = await poolFor(':memory:', { key: KEY });
    await run(pool, 'write', `create table t as select 'Oarfish' a`);
    const [{ file }] = await run(pool, 'read', 'select file from pragma_database_list');
    expect(plainTextBeside(file as string)).toBe('');
    for (const intent of ['read', 'write'] as const)
      expect(await run(pool, intent, 'pragma temp_store')).toEqual([{ temp_store: 2 }]);
  });

  test('encrypts the backup before a migration', async () => {
    const path = await newPath();
    withCipher(path, KEY, `create table t as select 'Oarfish' a`);
    await opened(path, { key: KEY, backupBeforeMigrating: true });
    const backup = readdirSync(dirname(path)).find((name) => name.endsWith('.bak'));
    expect(plainTextBeside(path)).toBe('');
    expect(await run(await poolFor(keyed(join(dirname(path), backup))), 'read', 'select a from t')).toEqual([
      { a: 'Oarfish' },
    ]);
  });

  test('opens the private copy of a file in a read-only folder, with what its WAL holds', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'brackish-rights-'));
    onTestFinished(() => void shell(tmpdir(), `chmod -R u+w '${folder}'; rm -r '${folder}'`));
    shell(folder, 'chmod 755 .; mkdir shut; mkdir -m 777 tmp');
    const sql = `pragma journal_mode = wal; create table t as select 'Oarfish' a`;
    withCipher(join(folder, 'shut', 'app.db'), KEY, sql, { isKilled: true });
    shell(folder, 'rm shut/*-shm; chmod 444 shut/*; chmod 555 shut');
    const output = await inProcess(`
      await (await poolFor(${JSON.stringify(keyed(':memory:'))})).close();
      process.env.TMPDIR = ${JSON.stringify(join(folder, 'tmp'))};
      if (process.getuid() === 0) process.setuid(65534);
      const pool = await poolFor(${JSON.stringify(`${keyed(join(folder, 'shut', 'app.db'))}&mode=ro`)});
      const { rows } = await (await pool.acquire('read', 'a test')).run('select a, file from t, pragma_database_list');
      const start = (await import('node:fs')).readFileSync(rows[0].file, 'latin1').slice(0, 6);
      console.log(rows[0].a, rows[0].file.startsWith(process.env.TMPDIR), start === 'SQLite');`);
    expect(output).toBe('Oarfish true false');
  });

  test('cannot be changed under the other connections', async () => {
    const db = await opened(keyed(await fileWith(KEY)));
    for (const sql of [`pragma rekey = 'a'`, `/* */ PRAGMA main."hexrekey"('61')`, `select 1; pragma key = 'a'`])
      expect(await rejection(db.em().execute(sql))).toMatchObject({ code: 'QUERY_INVALID' });
    await db.em().execute('pragma foreign_key_check');
    expect(await names(db)).toEqual(['Oarfish']);
  });

  test('works for all who create one file together', async () => {
    const path = await newPath();
    const all = await Promise.all([1, 2, 3].map(() => opened(keyed(path))));
    for (const db of all) await add(db.em(), 'Oarfish');
    expect(await names(all[0])).toHaveLength(3);
  });

  test('is added, changed and removed by copying', async () => {
    let from = await opened(await fileWith(undefined));
    for (const key of [KEY, OTHER_KEY, undefined]) {
      const path = await newPath();
      const to = await opened(path, { key });
      await copy(from, to);
      expect([await names(to), plainTextBeside(path) === '']).toEqual([['Oarfish'], key !== undefined]);
      from = to;
    }
  });
});

describe.each([
  { given: 'a wrong key', has: KEY, key: OTHER_KEY, code: 'WRONG_KEY', says: /key is wrong/ },
  { given: 'a key for a plain file', has: undefined, key: KEY, code: 'WRONG_KEY', says: /brackish copy/ },
  { given: 'no key for an encrypted file', has: KEY, key: undefined, code: 'NOT_A_DATABASE', says: /key option/ },
])('$given', ({ has, key, code, says }) => {
  const outside = (path: string, sql: string, options?) =>
    has ? withCipher(path, has, sql, options) : elsewhere(path, sql, options);

  test(`is ${code}, and leaves the file and the WAL of a crash as they are`, async () => {
    const path = await fileWith(has);
    outside(path, `insert into fish (name) values ('Opah')`, { isKilled: true });
    const before = checksums(path);
    const error = await rejection(open(model, path, { key }));
    expect(error).toMatchObject({ code, message: expect.stringMatching(says) });
    expect(everythingIn(error)).not.toMatch(/5ec2e7|07be12/);
    expect(checksums(path)).toBe(before);
    expect(await names(await opened(path, { key: has }))).toEqual(['Oarfish', 'Opah']);
  });

  test.each(['new', 'filled'])('leaves this process its locks on a %s file', async (state) => {
    const path = state === 'new' ? await newPath() : await fileWith(has);
    const keys = [has, key];
    const results = await Promise.allSettled(keys.map((each) => opened(path, { key: each })));
    const winner = results.findIndex(({ status }) => status === 'fulfilled');
    expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    await rejection(open(model, path, { key: keys[1 - winner] }));
    // An older SQLite that finds no lock on the file deletes the WAL as it closes. This one also looks at the -shm.
    if (process.platform === 'linux')
      expect(readFileSync('/proc/locks', 'utf8')).toMatch(new RegExp(` ${process.pid} \\S+:${statSync(path).ino} `));
    if (keys[winner]) withCipher(path, keys[winner], 'select * from fish');
    else elsewhere(path, 'select * from fish');
    expect(existsSync(`${path}-wal`)).toBe(true);
  });
});

test('a test database takes a key, and its connection string has it', async () => {
  const output = await inProcess(
    `
    const { openTestDatabase } = await import('./src/platforms/testing.ts');
    const { model } = await import('./src/ocean/index.ts');
    for (const key of [${JSON.stringify(KEY)}, undefined]) {
      const db = await openTestDatabase(model, 'sqlite', { key: key && (() => key) });
      await (await poolFor(db.connectionString)).close();
      const bare = toConnectionString(db.connectionString).with({ key: undefined });
      console.log(await poolFor(bare).then((pool) => pool.close(), ({ code }) => code));
      await db.close();
    }`,
    { VITEST: '', NODE_OPTIONS: '--conditions=brackish-source' },
  );
  expect(output).toBe('NOT_A_DATABASE\nundefined');
});

test('an empty file that is open without a key is not opened with one, whose library would not see the locks', async () => {
  const path = await newPath();
  writeFileSync(path, '');
  const reader = await poolFor(`sqlite:${path}?mode=ro`);
  expect(await rejection(poolFor(keyed(path)))).toMatchObject({ code: 'WRONG_KEY' });
  await reader.close();
  await poolFor(keyed(path));
});

test('a damaged first page is not taken for a wrong key', async () => {
  const path = await fileWith(KEY);
  writeFileSync(path, readFileSync(path).fill(0, 200, 300));
  expect(await rejection(open(model, keyed(path)))).toMatchObject({ code: 'DATABASE_CORRUPT' });
});

test('an app bundles without the cipher, and refuses a key before it makes a folder until that is installed', async () => {
  const folder = await freshFolder();
  const outfile = join(folder, 'main.mjs');
  const { warnings, metafile } = await build({
    ...MAIN_OPTIONS,
    entryPoints: [resolve('src/platforms/node/sqlite/open-pool.ts')],
    outfile,
    metafile: true,
  });
  expect([warnings, Object.keys(metafile.inputs).filter((name) => name.includes('ciphers'))]).toEqual([[], []]);
  const attempt = () =>
    inProcess(`
      const bundled = await import(${JSON.stringify(outfile)});
      const target = toConnectionString(${JSON.stringify(keyed(join(folder, 'data', 'app.db')))});
      await bundled.openPool(target, { defaultLockTimeoutMs: 1000 }).catch((error) => console.log(error.code, error.message));`);

  expect(await attempt()).toMatch(/^DRIVER_MISSING .*npm install better-sqlite3-multiple-ciphers/);
  expect(readdirSync(folder)).toEqual(['main.mjs']);
  mkdirSync(join(folder, 'node_modules'));
  const ciphers = 'node_modules/better-sqlite3-multiple-ciphers';
  symlinkSync(resolve(ciphers), join(folder, ciphers));
  expect(await attempt()).toBe('');
});
