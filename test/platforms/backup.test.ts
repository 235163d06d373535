import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, lstatSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import * as node from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { freshFolder, postgres } from '../support/providers.ts';
import { failure } from '../support/spec.ts';
import { Fish, KEY, names, testBackups, v1 } from './backup-support.ts';

const { open, restore } = node;

describe('without a key', () => testBackups(node, undefined));
describe('with a key', () => testBackups(node, KEY));

async function make(path, name) {
  await using db = await open(v1, path);
  await db.em().insert(Fish, { name });
  return path;
}

test('Postgres has no file to back up, restore or start from', async () => {
  const url = await postgres.freshDatabase();
  await using db = await open(v1, url);
  await failure(db.backup('backup.db'), 'NOT_PORTABLE');
  await failure(restore(v1, url, 'backup.db'), 'NOT_PORTABLE');
  await failure(open(v1, url, { startFrom: 'seed.db' }), 'NOT_PORTABLE');
});

test('a private file stays private, and a link stays a link', async () => {
  const folder = await freshFolder();
  const [real, link, backup] = ['real.db', 'link.db', 'backup.db'].map((name) => join(folder, name));
  chmodSync(await make(real, 'Nemo'), 0o600);
  symlinkSync(real, link);
  {
    await using db = await open(v1, link);
    await db.backup(backup);
  }
  expect(statSync(backup).mode & 0o777).toBe(0o600);
  chmodSync(backup, 0o444);
  await (await restore(v1, link, backup)).close();
  expect([statSync(real).mode & 0o777, lstatSync(link).isSymbolicLink()]).toEqual([0o600, true]);
});

test('a backup lets timers run, and leaves no file when the database closes under it', async () => {
  const folder = await freshFolder();
  const db = await open(v1, await make(join(folder, 'app.db'), 'x'.repeat(4e7)));
  const backingUp = failure(db.backup(join(folder, 'copies', 'backup.db')), 'DATABASE_CLOSED');
  const isStarted = () =>
    readdirSync(join(folder, 'copies')).some((name) => statSync(join(folder, 'copies', name)).size);
  do await new Promise(setImmediate);
  while (!isStarted());
  await db.close();
  await backingUp;
  expect(readdirSync(join(folder, 'copies'))).toEqual([]);
});

test('a bundled file with another page size is encrypted too', async () => {
  const folder = await freshFolder();
  const startFrom = await make(join(folder, 'seed.db'), 'Nemo');
  new Sqlite(startFrom).exec('pragma journal_mode = delete; pragma page_size = 1024; vacuum').close();
  await using db = await open(v1, join(folder, 'app.db'), { startFrom, key: 'open sesame' });
  expect(await names(db)).toEqual(['Nemo']);
  await failure(open(v1, join(folder, 'other.db'), { startFrom: { asset: 1 } }), 'INVALID_ARGUMENT');
});

test('a process that is killed while it restores leaves the old database, and the next try clears up', async () => {
  const folder = await freshFolder();
  const [app, backup] = [await make(join(folder, 'app.db'), 'old'), await make(join(folder, 'backup.db'), 'Nemo')];
  const script = `
    import { defineEntity, defineModel, Migration, p } from 'brackish';
    import { restore } from 'brackish/node';
    class First extends Migration { checksum = false; up() {} }
    class Fatal extends Migration { async up() { await this.execute('delete from fish'); process.kill(process.pid, 'SIGKILL'); } }
    const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary() } });
    const migrations = [{ name: '1_init', class: First }, { name: '2_fatal', class: Fatal }];
    await restore(defineModel({ entities: [Fish], sqlite: { migrations } }), process.argv[1], process.argv[2]);`;
  const args = ['--conditions=brackish-source', '--input-type=module', '--eval', script, app, backup];
  expect(await once(spawn(process.execPath, args, { stdio: 'inherit' }), 'exit')).toEqual([null, 'SIGKILL']);
  expect(readdirSync(folder).join()).toMatch(/partial/);
  {
    await using db = await open(v1, app);
    expect(await names(db)).toEqual(['old']);
  }
  await (await restore(v1, app, backup)).close();
  expect(readdirSync(folder).sort()).toEqual(['app.db', 'backup.db']);
});
