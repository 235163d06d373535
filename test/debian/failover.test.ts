import { param } from 'brackish';
import { open } from 'brackish/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Fish, model } from '../../src/ocean/index.ts';
import { query } from '../schema/databases.ts';
import { failure } from '../support/spec.ts';
import { Server } from './servers.ts';

const nemo = { name: 'Nemo', length: 1 };
const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

async function start(url, options = {}) {
  const db = await open(model, url, options);
  onTestFinished(() => db.close());
  return db;
}

test('open waits for a server that is not up yet, and the database outlives its restarts', async () => {
  const server = await Server.create();
  await failure(open(model, server.url), 'CONNECTION_FAILED');
  expect((await failure(open(model, server.url, { waitForServerMs: 200 }), 'CONNECTION_FAILED')).message).toMatch(
    /waitForServerMs.*ECONNREFUSED/,
  );
  const opening = start(server.url, { waitForServerMs: 60_000 });
  await new Promise((resolve) => setTimeout(resolve, 200));
  server.start();
  const db = await opening;
  await failure(
    open(model, server.url.replace('postgres@', 'stranger@'), { waitForServerMs: 600_000 }),
    'AUTHENTICATION_FAILED',
  );

  const events = [];
  await db.listen('news', (payload) => events.push(payload), { onReconnect: () => events.push('back'), onError() {} });
  // Nothing is awaited between the restart and the query, so the dead connections have had no chance to show it.
  for (const next of [() => db.em().count(Fish), () => db.transaction((em) => em.insert(Fish, nemo))]) {
    await Promise.all(Array.from({ length: 4 }, () => db.em().count(Fish)));
    server.control('restart', '-m', 'fast', '-l', '/dev/null');
    await next();
  }
  await until(async () => {
    await db.em().notify('news', 'hello');
    expect(events.slice(-2)).toContain('hello');
  });
  expect(events[0]).toBe('back');

  server.control('stop', '-m', 'fast');
  expect(await db.health({ timeoutMs: 30_000 })).toMatchObject({ ok: false, code: 'CONNECTION_FAILED' });
  server.start();
  expect(await db.em().insert(Fish, nemo)).toBe(2);
}, 120_000);

test('reads go to a replica, transactions and watches to the primary, and all follow a promoted standby', async () => {
  const primary = (await Server.create()).start();
  await (await open(model, primary.url)).close();
  const standby = (await Server.create(primary)).start();
  const hosts = `postgres://postgres@127.0.0.1:${standby.port},127.0.0.1:${primary.port}/postgres?target_session_attrs=read-write`;
  const db = await start(hosts, { replicas: [standby.url] });
  const counts = [];
  db.watch(
    (em) => em.count(Fish),
    (count) => counts.push(count),
    { onError() {} },
  );

  await query(standby.url, 'select pg_wal_replay_pause()');
  await until(async () =>
    expect(await query(standby.url, 'select pg_get_wal_replay_pause_state() as state')).toEqual([{ state: 'paused' }]),
  );
  const { id } = await db.em().upsert(Fish, { id: 1, ...nemo });
  const byId = db.prepare(Fish, { where: { id: param('id') } });
  expect([await db.em().count(Fish), await db.em().findOne(Fish, id), await byId.one({ id })]).toEqual([0, null, null]);
  expect(await db.em().count(Fish, {}, { connectionType: 'write' })).toBe(1);
  expect(await byId.one({ id }, { connectionType: 'write' })).toMatchObject(nemo);
  expect(await db.transaction((em) => em.count(Fish), { readOnly: true })).toBe(1);
  await until(() => expect(counts.at(-1)).toBe(1));
  expect(db.poolCounters().replicas).toEqual([{ max: 10, inUse: 0, idle: 1, waiting: 0 }]);

  standby.control('stop', '-m', 'fast');
  expect(await db.em().count(Fish)).toBe(1);
  standby.start();
  await until(async () => expect(await query(standby.url, 'select 1 from ocean.fish')).toHaveLength(1));

  primary.control('stop', '-m', 'immediate');
  await failure(
    db.transaction((em) => em.insert(Fish, nemo)),
    'CONNECTION_FAILED',
  );
  standby.control('promote');
  await db.em().insert(Fish, nemo);
  await until(() => expect(counts.at(-1)).toBe(2));
  await (await start(standby.url)).em().insert(Fish, nemo);
  await until(() => expect(counts.at(-1)).toBe(3));
}, 120_000);
