import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { open } from 'brackish/node';
import pg from 'pg';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Fish, Habitat, model } from '../../src/ocean/index.ts';
import { poolFor } from '../platforms/node-support.ts';
import { query } from '../schema/databases.ts';
import { postgres } from '../support/providers.ts';
import { startProxy } from '../support/proxy.ts';
import { failure } from '../support/spec.ts';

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

const nemo = { name: 'Nemo', length: 1 };
const WRITES = {
  'a transaction': (db) => db.transaction((em) => em.insert(Fish, nemo)),
  'a write outside one': (db) => db.em().insert(Fish, nemo),
  'a write with bound values': (db) => db.em().sql`insert into ${Fish} (name, length) values (${'Nemo'}, 1)`.run(),
};

test.each(Object.keys(WRITES))('a watcher sees %s whose process is gone before the commit ends', async (name) => {
  const { url, shows } = await watching();
  await query(
    url,
    `create function linger() returns trigger language plpgsql as $$ begin perform pg_sleep(0.5); return new; end $$;
     create constraint trigger linger after insert on ocean.fish initially deferred for each row execute function linger()`,
  );
  await using proxy = await startProxy(url);
  await using writer = await open(model, proxy.url);
  proxy.onSent((data) => {
    if (!data.includes('commit')) return;
    proxy.silence({ newOnes: true });
    setImmediate(proxy.cut);
  });
  await failure(WRITES[name](writer), 'COMMIT_UNKNOWN');
  await shows(1);
});

test.each(Object.keys(WRITES))('%s is announced once, in the form that every release reads', async (name) => {
  const url = await postgres.freshDatabase();
  await using db = await open(model, url);
  const [listener, heard] = [new pg.Client(url), []];
  await listener.on('notification', ({ payload }) => heard.push(payload)).connect();
  onTestFinished(() => listener.end());
  await listener.query('listen brackish_changes');
  await failure(db.em().insert(Fish, { ...nemo, habitat: 404 }), 'FOREIGN_KEY_VIOLATION');
  await WRITES[name](db);
  await listener.query("notify brackish_changes, 'null'");
  await until(() => expect(heard.at(-1)).toBe('null'));
  expect(heard.map(JSON.parse)).toEqual([{ from: expect.any(String), writes: [['insert', 'ocean', 'fish']] }, null]);
});

test.each([[[]], [[1]]])('a write with the values %j is a success though its announcement fails', async (values) => {
  const url = await postgres.freshDatabase();
  await query(url, 'create table t (a int)');
  const connection = await (await poolFor(url)).acquire('write', 'a test');
  const sql = `insert into t values (${values.length > 0 ? '$1' : 1}) returning a`;
  const announcement = `notify brackish_changes, '${'x'.repeat(8000)}'`;
  expect(await connection.run(sql, values, { announcement })).toEqual({
    rows: [{ a: 1 }],
    affected: 1,
    isUnannounced: true,
  });
  connection.release();
  expect(await query(url, 'select a from t')).toEqual([{ a: 1 }]);
});
