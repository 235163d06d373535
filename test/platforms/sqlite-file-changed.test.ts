import { existsSync, readdirSync, renameSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { param } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure } from '../support/spec.ts';
import { poolFor, run } from './node-support.ts';
import { add, elsewhere, Fish, names, opened, scene, stored } from './sqlite-file-support.ts';

const CODE = 'DATABASE_FILE_CHANGED';
const WAIT = { timeout: 20_000 };

const REPLACEMENTS = [
  'mv backup.db data/app.db',
  'cp backup.db data/app.db',
  'cp -p backup.db data/app.db',
  'cp backup.db data/app.db; cat data/app.db > /dev/null',
  'rm data/app.db; cp backup.db data/app.db',
  'rm data/app.db-wal data/app.db-shm; cp backup.db data/app.db',
  'mv data gone; mkdir data; mv backup.db data/app.db',
];
const REMOVALS = ['rm data/app.db', 'mv data/app.db moved.db', 'rm -r data', 'rm -r data; touch data'];
const LOG_REMOVALS = ['rm data/app.db-wal', 'rm data/app.db-shm', 'rm data/app.db-*'];

describe.each(['mv backup.db data/app.db', 'cp backup.db data/app.db', 'rm data/app.db'])('after %s', (command) => {
  test.each([
    ['a read', (db) => names(db)],
    ['a prepared read', (db) => db.prepare(Fish, { where: { id: param('id') } }).one({ id: 1 })],
    ['a stream', (db) => Array.fromAsync(db.em().stream(Fish))],
    ['a bulk write', (db) => db.em().bulkInsert(Fish, [{ name: 'a' }])],
    ['migrating', (db) => db.migrations.up()],
  ])('%s is refused', async (_, work) => {
    const { db, sh, path } = await scene();
    await names(db);
    sh(command);
    expect((await failure(work(db), CODE)).message).toContain(path);
  });

  test('health is not ok', async () => {
    const { db, sh } = await scene();
    sh(command);
    expect(await db.health()).toMatchObject({ ok: false, code: CODE });
  });

  test('an open transaction does not commit', async () => {
    const { db, sh } = await scene();
    await failure(
      db.transaction(async (em) => {
        await add(em, 'lost');
        sh(command);
      }),
      CODE,
    );
    expect(db.poolCounters().inUse).toBe(0);
  });

  test.each([true, false])('an open stream fails and does not just end (noticed elsewhere: %s)', async (noticed) => {
    const { db, sh, path } = await scene();
    const pool = await poolFor(path);
    const connection = await pool.acquire('read', 'a stream');
    const rows = connection.stream('select * from fish', [], { chunkSize: 1, inTransaction: false });
    const iterator = rows[Symbol.asyncIterator]();
    await iterator.next();
    sh(command);
    if (noticed) await Promise.all([db.health(), failure(run(pool, 'read', 'select 1'), CODE)]);
    await failure(iterator.next(), CODE);
  });
});

describe.each(REPLACEMENTS)('%s', (command) => {
  test.each(['a write', 'close', 'another open'])('leaves the new file alone at %s', async (step) => {
    const { db, sh, path } = await scene();
    sh(command);
    if (step === 'a write') await failure(add(db.em(), 'lost'), CODE);
    if (step === 'another open') expect(await stored(path)).toEqual(['backup']);
    await db.close();
    expect(sh('cmp pristine.db data/app.db; ls data')).toBe('app.db');
  });
});

test.each(REMOVALS)('after %s, writes are refused for good, and nothing is made again', async (command) => {
  const { db, sh } = await scene();
  sh(command);
  await failure(add(db.em(), 'lost'), CODE);
  await failure(add(db.em(), 'lost'), CODE);
  await db.close();
  expect(sh('find . -name "app.db*"')).toBe('');
});

test.each([
  ['mv data/app.db moved.db', 'moved.db'],
  ['mv data/app.db moved.db; ln -s ../moved.db data/app.db', 'moved.db'],
  ['mv data moved', 'moved/app.db'],
  ...LOG_REMOVALS.map((command) => [command, 'data/app.db']),
])('after %s, the old file has every commit, and no more', async (command, file) => {
  const { db, sh, folder, path } = await scene();
  const other = await opened(path);
  await failure(
    other.transaction(async (em) => {
      await add(em, 'lost');
      sh(command);
      await failure(names(db), CODE);
    }),
    CODE,
  );
  expect(await stored(join(folder, file))).toEqual(['old', 'new']);
});

test.each([
  ['ln -s data/app.db link.db', 'link.db', 'ln -sf backup.db link.db'],
  ['ln -s data link', 'link/app.db', 'mkdir next; cp backup.db next/app.db; ln -sfn next link'],
])('a link that leads elsewhere is noticed (%s)', async (link, file, retarget) => {
  const { db: direct, sh, folder } = await scene();
  sh(link);
  const db = await opened(join(folder, file));
  await add(db.em(), 'linked');
  sh(retarget);
  await failure(add(db.em(), 'lost'), CODE);
  expect(await names(direct)).toEqual(['old', 'new', 'linked']);
  expect(await stored(join(folder, file))).toEqual(['backup']);
});

test('a copy of the very bytes that the file has is noticed too, and the WAL is kept aside', async () => {
  const { db, sh, path } = await scene();
  // The rows must be in the WAL only, however slow the machine is.
  await db.em().execute('pragma wal_checkpoint(truncate)');
  sh('cp data/app.db same.db');
  await add(db.em(), 'newer');
  sh('sleep 0.02; cp same.db data/app.db');
  await failure(add(db.em(), 'lost'), CODE);
  expect(await stored(path)).toEqual(['old', 'new']);
  expect(sh('ls data')).toMatch(/^app\.db\napp\.db-wal\.\d+\.bak$/);
});

test('an idle program clears its WAL away from the new file', async () => {
  const { sh, path } = await scene();
  sh('mv backup.db data/app.db');
  await expect.poll(() => existsSync(`${path}-wal`), WAIT).toBe(false);
  sh('cmp pristine.db data/app.db');
});

test('a read-only database notices too', async () => {
  const { db, sh, path } = await scene();
  const reader = await opened(`sqlite:${path}?mode=ro`);
  await db.close();
  sh('mv backup.db data/app.db');
  await failure(names(reader), CODE);
  expect(await stored(path)).toEqual(['backup']);
});

test('a loop of prepared reads notices', async () => {
  const { db, folder, path } = await scene();
  const byId = db.prepare(Fish, { where: { id: param('id') } });
  const loop = async () => {
    for (let round = 0; round < 200_000; round++) {
      if (round === 5000) renameSync(join(folder, 'backup.db'), path);
      await byId.one({ id: 1 });
    }
  };
  await failure(loop(), CODE);
});

test.each([
  ['rm data/app.db*; mv backup.db data/app.db', ['backup', 'theirs']],
  ['mv backup.db data/app.db', ['backup', 'theirs']],
  ['rm data/app.db-*', ['old', 'new', 'theirs']],
])('after %s, closing keeps what another process has written since', async (command, expected) => {
  const { db, sh, path } = await scene();
  await db.em().execute('pragma wal_checkpoint(truncate)');
  sh(`${command}; sleep 0.02`);
  elsewhere(path, "insert into fish (name) values ('theirs')", { isKilled: true });
  await db.close();
  expect(await stored(path)).toEqual(expected);
});

test.each([
  'touch data/app.db',
  'touch data/app.db; sleep 0.02; cat data/app.db > /dev/null',
  'touch -d 2001-01-01 data/app.db',
  'chmod 600 data/app.db*',
  'ln data/app.db hard.db',
  'cp -r data copy',
  'mv data moved; ln -s moved data',
])('%s changes nothing', async (command) => {
  const { db, sh, path } = await scene();
  sh(command);
  await add(db.em(), 'next');
  utimesSync(path, statSync(path).atime, new Date(Date.now() + 5000));
  expect(await names(db)).toEqual(['old', 'new', 'next']);
});

test.each(['pragma wal_checkpoint', 'pragma wal_checkpoint(truncate)', 'vacuum; pragma wal_checkpoint(restart)'])(
  '"%s" in another process is no change of the file',
  async (sql) => {
    const { db, path } = await scene();
    elsewhere(path, sql);
    await add(db.em(), 'next');
    elsewhere(path, `insert into fish (name) values ('theirs'); ${sql}`);
    expect(await names(db)).toEqual(['old', 'new', 'next', 'theirs']);
  },
);

test('a writer that is dropped and opened again is no change of the file', async () => {
  const { db, path, folder } = await scene();
  await db.close();
  const pool = await poolFor(path);
  (await pool.acquire('write', 'a test')).release(true);
  await run(pool, 'write', "insert into fish (name) values ('next')");
  await pool.close();
  expect(readdirSync(join(folder, 'data'))).toEqual(['app.db']);
});

test.each(['journal_mode = delete', 'locking_mode = exclusive'])('a program may still set %s', async (setting) => {
  const { db, path } = await scene();
  await db.close();
  const pool = await poolFor(path);
  await run(pool, 'write', `pragma ${setting}`);
  await run(pool, 'write', "insert into fish (name) values ('next')");
  await pool.close();
  expect(await stored(path)).toEqual(['old', 'new', 'next']);
});
