import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { open } from 'brackish/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Fish, Habitat, model } from '../../src/ocean/index.ts';
import { query } from '../schema/databases.ts';
import { postgres } from '../support/providers.ts';

const LISTENERS = "from pg_stat_activity where datname = current_database() and query like 'listen %'";
const until = (check) => vi.waitFor(check, { timeout: 20_000, interval: 10 });

async function watching() {
  const url = await postgres.freshDatabase();
  const db = await open(model, url);
  onTestFinished(() => db.close());
  const counts: number[] = [];
  const stop = db.watch(
    (em) => em.count(Fish),
    (count) => counts.push(count),
    { onError: () => {} },
  );
  await until(() => expect(counts).toEqual([0]));
  return { url, db, counts, stop, shows: (count) => until(() => expect(counts.at(-1)).toBe(count)) };
}

test('a watcher sees the commits of another process', async () => {
  const { url, shows } = await watching();
  const args = ['--conditions=brackish-source', 'apps/console/main.ts', url];
  await promisify(execFile)(process.execPath, args);
  await shows(1);
});

test('a watcher sees the cascades of another database object, but not its rollbacks, and its own commits once', async () => {
  const { url, db, counts, shows } = await watching();
  await using other = await open(model, url);
  const habitat = await db.em().insert(Habitat, { name: 'Reef' });
  await db.em().insert(Fish, { name: 'Nemo', length: 1, habitat });
  await shows(1);
  const undone = other.transaction(async (em) => {
    await em.nativeDelete(Fish, {});
    throw new Error('undo');
  });
  await expect(undone).rejects.toThrow('undo');
  await other.em().nativeDelete(Habitat, habitat);
  await shows(0);
  expect(counts).toEqual([0, 1, 0]);
});

test('a watcher catches up after its connections are cut, and a bare notify wakes it', async () => {
  const { url, counts, shows } = await watching();
  await using quiet = await open(model, url, { notify: false });
  await quiet.em().insert(Fish, { name: 'Unannounced', length: 1 });
  expect(await query(url, `select 1 ${LISTENERS}`)).toHaveLength(1);
  expect(counts).toEqual([0]);
  await query(
    url,
    'select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
  );
  await shows(1);
  await query(url, 'delete from ocean.fish; notify brackish_changes');
  await shows(0);
});

test('the listening connection closes after the last watch', async () => {
  const { url, stop } = await watching();
  stop();
  await until(async () => expect(await query(url, `select 1 ${LISTENERS}`)).toEqual([]));
});
