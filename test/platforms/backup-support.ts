// What backups, restores and bundled databases do on every SQLite driver.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineEntity, defineModel, Migration, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { freshFolder } from '../support/providers.ts';
import { failure, migratedModel } from '../support/spec.ts';

export const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), name: p.text() } });

const migration = (name, ...statements) => ({
  name,
  class: class extends Migration {
    override up() {
      for (const sql of statements) this.addSql(sql);
    }
  },
});
const FIRST = migration('1_init', 'create table fish (id integer primary key autoincrement, name text not null)');
const SECOND = migration('2_shout', 'update fish set name = upper(name)');
const BROKEN = migration('2_broken', 'delete from fish', 'select * from nowhere');
const modelOf = (...migrations) => defineModel({ entities: [Fish], sqlite: { migrations } });
export const [v1, v2, broken] = [modelOf(FIRST), modelOf(FIRST, SECOND), modelOf(FIRST, BROKEN)];

/** In SQLCipher's raw form, which saves deriving it for each connection. */
export const KEY = `x'${'5a'.repeat(32)}'`;
const OTHER_KEY = `x'${'c3'.repeat(32)}'`;

export const names = async (db) => (await db.em().findAll(Fish, { orderBy: { id: 'asc' } })).map(({ name }) => name);

export function testBackups(driver, key: string | undefined) {
  const options = { key, lockTimeoutMs: 5000 };
  const open = (model, path, more = {}) => driver.open(model, path, { ...options, ...more });
  const restore = (model, path, backup, more = {}) => driver.restore(model, path, backup, { ...options, ...more });
  const make = async (path, rows, model = v1, more = {}) => {
    await using db = await open(model, path, more);
    for (const name of rows) await db.em().insert(Fish, { name });
    return path;
  };
  const stored = async (path, model = v1) => {
    await using db = await open(model, path, { createDatabase: false, migrate: 'verify' });
    return await names(db);
  };
  const scene = async () => {
    const folder = await freshFolder();
    const at = (name) => join(folder, name);
    return { at, app: at('app.db'), files: () => readdirSync(folder).sort() };
  };
  /** By another process, since closing a file in this one would drop SQLite's locks on it. */
  const showsText = (path, text) => execFileSync('cat', [path]).includes(text);

  describe('a backup', () => {
    test('is one file with the database’s key, and holds only what is committed', async () => {
      const { at, app } = await scene();
      await using db = await open(v1, await make(app, ['Nemo the first']));
      await db.transaction(async (em) => {
        await em.insert(Fish, { name: 'unsure' });
        await db.backup(at('copies/of today.db'));
      });
      expect(readdirSync(at('copies'))).toEqual(['of today.db']);
      expect(showsText(at('copies/of today.db'), 'Nemo the first')).toBe(key === undefined);
      expect(await stored(at('copies/of today.db'))).toEqual(['Nemo the first']);
      await failure(
        db.transaction((em) => em.insert(Fish, { name: 'no' }), { readOnly: true }),
        'READ_ONLY',
      );
    });

    test('is of one moment while transactions go on', async () => {
      const { at, app } = await scene();
      await using db = await open(v1, app);
      await db.em().insert(Fish, { name: 'x'.repeat(9e6) });
      let isDone = false;
      const writing = (async () => {
        do await db.transaction((em) => ['a', 'b'].forEach((name) => em.create(Fish, { name })));
        while (!isDone);
      })();
      await db.backup(at('copy.db')).finally(() => (isDone = true));
      await writing;
      expect((await stored(at('copy.db'))).slice(1).join('')).toMatch(/^(ab)*$/);
    });

    test('of a database in memory or a read-only one is a database too', async () => {
      const { at } = await scene();
      await using memory = await open(v1, ':memory:');
      await memory.em().insert(Fish, { name: 'Nemo the first' });
      await memory.backup(`file://${at('a%20b.db')}`);
      await memory.em().insert(Fish, { name: 'Dory' });
      expect(showsText(at('a b.db'), 'Nemo the first')).toBe(key === undefined);
      await using readOnly = await open(v1, `sqlite:${at('a%20b.db')}?mode=ro`);
      await readOnly.backup(at('c.db'));
      expect(await stored(at('c.db'))).toEqual(['Nemo the first']);
    });

    test('replaces no file, and needs a path and an open database', async () => {
      const { at, app } = await scene();
      const db = await open(v1, await make(app, ['Nemo']));
      writeFileSync(at('letter.txt'), 'Dear Ann');
      for (const path of [app, at('letter.txt'), '', ':memory:', 'sqlite:x.db', at('folder/'), undefined])
        await failure(db.backup(path), 'INVALID_ARGUMENT');
      expect(readFileSync(at('letter.txt'), 'utf8')).toBe('Dear Ann');
      expect(await names(db)).toEqual(['Nemo']);
      await db.close();
      await failure(db.backup(at('late.db')), 'DATABASE_CLOSED');
    });

    test('before a migration that keeps failing leaves only the last few', async () => {
      const { at, app, files } = await scene();
      await make(app, ['Nemo']);
      writeFileSync(at('app.db.mine.bak'), 'mine');
      const made = [];
      const onMigrationProgress = ({ file }) => file && made.push(file);
      for (let tries = 0; tries < 4; tries++)
        await failure(
          open(broken, app, { backupBeforeMigrating: { keep: 2 }, onMigrationProgress }),
          'MIGRATION_FAILED',
        );
      const kept = files().filter((name) => name.endsWith('.bak'));
      expect(kept.map(at)).toEqual([...made.slice(2), at('app.db.mine.bak')].sort());
      expect(await stored(`sqlite:${made[3]}`)).toEqual(['Nemo']);
      for (const keep of [0, 1.5, '2', undefined])
        await failure(open(v1, app, { backupBeforeMigrating: { keep } }), 'INVALID_ARGUMENT');
    });
  });

  describe('a restore', () => {
    test('replaces the database with a migrated copy, and leaves the backup as it is', async () => {
      const { at, app, files } = await scene();
      {
        await using db = await open(v1, await make(app, ['Nemo', 'gone']));
        await db.em().nativeDelete(Fish, { name: 'gone' });
        await db.em().execute('pragma user_version = 7');
        await db.backup(at('backup.db'));
      }
      const bytes = readFileSync(at('backup.db'));
      await make(app, ['later'], v2);
      {
        await using db = await restore(v2, app, at('backup.db'), { backupBeforeMigrating: true });
        expect(await names(db)).toEqual(['NEMO']);
        expect(await db.em().insert(Fish, { name: 'next' })).toBe(3);
        expect(await db.em().execute('pragma user_version')).toEqual([{ user_version: 7 }]);
      }
      expect(readFileSync(at('backup.db')).equals(bytes)).toBe(true);
      expect(files()).toEqual(['app.db', 'backup.db']);
    });

    test.each([
      ['missing', () => {}],
      ['noise', (app) => writeFileSync(app, 'no database '.repeat(900))],
      ['cut short', async (app) => truncateSync(await make(app, ['x'.repeat(50_000)]), 10_000)],
    ])('takes the place of a database that is %s', async (_, spoil) => {
      const { at, app } = await scene();
      await spoil(app);
      await using db = await restore(v1, app, await make(at('backup.db'), ['Nemo']));
      expect(await names(db)).toEqual(['Nemo']);
    });

    test('takes the commits in the WAL of a database that is in use', async () => {
      const { at, app } = await scene();
      await using source = await open(v1, at('other.db'));
      await source.em().insert(Fish, { name: 'Nemo' });
      await using db = await restore(v1, app, at('other.db'));
      expect(await names(db)).toEqual(['Nemo']);
    });

    const large = (path) => make(path, ['x'.repeat(50_000), 'y']);
    const Boat = defineEntity({ name: 'Boat', properties: { id: p.integer().primary() } });
    test.each([
      ['is missing', 'DATABASE_NOT_FOUND', () => {}],
      ['is no database', key ? 'WRONG_KEY' : 'NOT_A_DATABASE', (path) => writeFileSync(path, 'text '.repeat(2000))],
      ['is cut short', 'DATABASE_CORRUPT', async (path) => truncateSync(path, statSync(await large(path)).size - 4096)],
      [
        'has a page of zeros',
        'DATABASE_CORRUPT',
        async (path) => writeFileSync(path, readFileSync(await large(path)).fill(0, 8 * 4096, 9 * 4096)),
      ],
      ['is another model’s', 'SCHEMA_MISMATCH', (path) => make(path, [], migratedModel({ entities: [Boat] }))],
      ['has no history', 'SCHEMA_MISMATCH', (path) => make(path, [], v1, { migrate: 'skip' })],
      [
        'lacks a table',
        'SCHEMA_MISMATCH',
        async (path) => {
          await using db = await open(v1, path);
          await db.em().execute('drop table fish');
        },
      ],
      ['is newer', 'DATABASE_NEWER', (path) => make(path, ['a'], v2), { migrate: 'skip' }],
      ['fails its migration', 'MIGRATION_FAILED', (path) => make(path, ['a']), {}, broken],
      ...(key ? [['has another key', 'WRONG_KEY', (path) => make(path, ['a'], v1, { key: OTHER_KEY })]] : []),
    ])('and startFrom change nothing if the copy %s', async (_, code, write, more = {}, model = v1) => {
      const { at, app, files } = await scene();
      await make(app, ['old']);
      await write(at('copy.db'));
      const { message } = await failure(restore(model, app, at('copy.db'), more), code);
      expect(message).toContain(at('copy.db'));
      expect(await stored(app)).toEqual(['old']);
      await failure(open(model, at('new.db'), { ...more, startFrom: at('copy.db') }), code);
      const left = files().filter((name) => statSync(at(name)).size > 0);
      expect(left.filter((name) => name !== 'copy.db')).toEqual(['app.db']);
    });

    test('is refused while the database is open, and for one that is no file to write', async () => {
      const { at, app } = await scene();
      const backup = await make(at('backup.db'), ['Nemo']);
      await using db = await open(v1, await make(app, ['old']));
      const { message } = await failure(restore(v1, app, backup, { lockTimeoutMs: 20 }), 'LOCK_TIMEOUT');
      expect(message).toMatch(/Close it first/);
      await db.em().insert(Fish, { name: 'new' });
      expect(await stored(app)).toEqual(['old', 'new']);
      await failure(restore(v1, `sqlite:${app}?mode=ro`, backup), 'READ_ONLY');
      await failure(restore(v1, ':memory:', backup), 'INVALID_ARGUMENT');
      await failure(restore(v1, app, undefined), 'INVALID_ARGUMENT');
    });
  });

  describe('startFrom', () => {
    test('is copied and migrated where there is no database, and never over one', async () => {
      const { at, app, files } = await scene();
      const startFrom = await make(at('seed.db'), ['Nemo the first'], v1, { key: undefined });
      const both = await Promise.all([open(v2, app, { startFrom }), open(v2, app, { startFrom })]);
      for (const db of both) expect(await names(db)).toEqual(['NEMO THE FIRST']);
      await both[0].em().insert(Fish, { name: 'mine' });
      for (const db of both) await db.close();
      expect(showsText(app, 'NEMO THE FIRST')).toBe(key === undefined);
      await make(app, [], v2, { startFrom });
      await make(app, [], v2, { startFrom: at('missing.db') });
      expect(await stored(app, v2)).toEqual(['NEMO THE FIRST', 'mine']);
      expect(files()).toEqual(['app.db', 'seed.db']);

      writeFileSync(app, 'no database '.repeat(900));
      await failure(open(v2, app, { startFrom }), key ? 'WRONG_KEY' : 'NOT_A_DATABASE');
    });

    test('is not mixed with the WAL of a database that was deleted, and serves a read-only app', async () => {
      const { at, app } = await scene();
      const startFrom = await make(at('seed.db'), ['Nemo']);
      {
        await using db = await open(v1, at('old.db'));
        await db.em().insert(Fish, { name: 'old' });
        execFileSync('cp', [at('old.db-wal'), `${app}-wal`]);
      }
      await using db = await open(v1, `sqlite:${app}?mode=ro`, { startFrom });
      expect(await names(db)).toEqual(['Nemo']);
    });

    test('must be a path or an asset', async () => {
      const { app, files } = await scene();
      for (const startFrom of ['', 7, null, {}, { asset: '' }])
        await failure(open(v1, app, { startFrom }), 'INVALID_ARGUMENT');
      await failure(open(v1, ':memory:', { startFrom: 'seed.db' }), 'INVALID_ARGUMENT');
      expect(files()).toEqual([]);
    });
  });

  if (key === undefined) return;
  test('a restore of a plain database from itself encrypts it', async () => {
    const { app, files } = await scene();
    await make(app, ['Nemo the first'], v1, { key: undefined });
    await (await restore(v1, app, app)).close();
    expect([showsText(app, 'Nemo the first'), await stored(app), files()]).toEqual([
      false,
      ['Nemo the first'],
      ['app.db'],
    ]);
  });
}
