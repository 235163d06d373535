import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { defineEntity, p } from 'brackish';
import { open } from 'brackish/node';
import { expect, onTestFinished } from 'vitest';
import { freshFolder } from '../support/providers.ts';
import { migratedModel } from '../support/spec.ts';

export const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), name: p.text() } });
export const model = migratedModel({ entities: [Fish], sqlite: {} });
export const add = (em, name) => em.insert(Fish, { name });
export const names = async (db) => (await db.em().findAll(Fish, { orderBy: { id: 'asc' } })).map(({ name }) => name);

/** Files are changed by another process, as in life: closing a file in this one would drop SQLite's locks on it. */
export const shell = (cwd: string, command: string) =>
  execFileSync('sh', ['-ec', command], { cwd, encoding: 'utf8' }).trim();

export async function opened(path: string, options?) {
  const db = await open(model, path, options);
  onTestFinished(() => db.close());
  return db;
}

export async function stored(path: string) {
  await using db = await open(model, path, { createDatabase: false });
  const [{ integrity_check }] = await db.em().execute('pragma integrity_check');
  return integrity_check === 'ok' ? await names(db) : integrity_check;
}

/** `data/app.db` is open, with "old" in the file and "new" in its WAL. `backup.db` holds "backup". */
export async function scene() {
  const folder = await freshFolder();
  const path = join(folder, 'data', 'app.db');
  for (const [file, name] of [
    [path, 'old'],
    [join(folder, 'backup.db'), 'backup'],
  ]) {
    await using db = await open(model, file);
    await add(db.em(), name);
  }
  shell(folder, 'cp backup.db pristine.db');
  const db = await opened(path);
  await add(db.em(), 'new');
  return { folder, path, db, sh: (command: string) => shell(folder, command) };
}

/** Runs SQL in another process, which this one waits for without a turn of its event loop. */
export function elsewhere(path: string, sql: string, { isKilled = false } = {}) {
  const end = isKilled ? "process.kill(process.pid, 'SIGKILL')" : 'db.close()';
  const script = `const db = require('better-sqlite3')(process.argv[1]); db.exec(process.argv[2]); ${end};`;
  const { stderr } = spawnSync(process.execPath, ['--input-type=commonjs', '--eval', script, path, sql]);
  expect(String(stderr)).toBe('');
}
