import { LockMode } from '@mikro-orm/core';
import { open } from 'brackish/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Fish, model } from '../../src/ocean/index.ts';
import { query } from '../schema/databases.ts';
import { postgres, sqlite } from '../support/providers.ts';
import { failure, gate } from '../support/spec.ts';

const SLEEPERS = "from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'";
const nemo = { name: 'Nemo', length: 1 };

async function start(url, options = {}) {
  const db = await open(model, url, options);
  onTestFinished(() => db.close());
  return db;
}
const sleepers = (url, count) =>
  vi.waitFor(async () => expect(await query(url, `select 1 ${SLEEPERS}`)).toHaveLength(count), 20_000);

test('a signal, and closing, stop the statement on the Postgres server', async () => {
  const url = await postgres.freshDatabase();
  const [db, controller] = [await start(url), new AbortController()];
  const sleep = (em) => em.execute('select pg_sleep(600)');
  const { signal } = controller;
  const all = [sleep(db.em().fork({ signal })), db.transaction(sleep, { signal })].map((work) =>
    failure(work, 'QUERY_CANCELLED'),
  );
  await sleepers(url, 2);
  controller.abort();
  await Promise.all(all);
  await sleepers(url, 0);
  expect(await db.em().count(Fish)).toBe(0);

  const cut = failure(sleep(db.em()), 'DATABASE_CLOSED');
  await sleepers(url, 1);
  await Promise.all([db.close(), cut]);
  await sleepers(url, 0);
});

test('a deadlock is retried, also when the callback catches it', async () => {
  const db = await start(await postgres.freshDatabase());
  await db.em().bulkInsert(Fish, [nemo, nemo]);
  const [survived, ...gates] = [gate(), gate(), gate()];
  const work = vi.fn(async (em, own) => {
    const lock = (id) => em.findOne(Fish, id, { lockMode: LockMode.PESSIMISTIC_WRITE });
    // On a busy machine the second try could take its lock back before the other transaction wakes.
    if (work.mock.calls.length > 2) await survived.opened;
    await lock(own + 1);
    gates[own].open();
    await gates[1 - own].opened;
    await lock(2 - own).then(survived.open, () => {});
  });
  await Promise.all([0, 1].map((own) => db.transaction((em) => work(em, own), { retries: 1 })));
  expect(work).toHaveBeenCalledTimes(3);
});

test('a connection that is lost during a commit is an unknown outcome, and is not retried', async () => {
  const url = await postgres.freshDatabase();
  const db = await start(url);
  await query(
    url,
    `create function linger() returns trigger language plpgsql as $$ begin perform pg_sleep(600); return new; end $$;
     create constraint trigger linger after insert on ocean.fish initially deferred for each row execute function linger()`,
  );
  const work = vi.fn((em) => em.insert(Fish, nemo));
  const all = [db.transaction(work, { retries: 5 }), db.em().insert(Fish, nemo)].map((write) =>
    failure(write, 'COMMIT_UNKNOWN'),
  );
  const before = failure(
    db.transaction((em) => em.execute('select pg_sleep(600)'), { retries: 5 }),
    'CONNECTION_LOST',
  );
  await sleepers(url, 3);
  await query(url, `select pg_terminate_backend(pid) ${SLEEPERS}`);
  await Promise.all([...all, before]);
  expect(work).toHaveBeenCalledTimes(1);
});

test('an exhausted pool is an error, and shows in the counters and the health', async () => {
  const db = await start(`${await postgres.freshDatabase()}?max_pool_size=1`, { lockTimeoutMs: 300 });
  const stream = db.em().stream(Fish);
  await db.em().insert(Fish, nemo);
  await stream.next();
  const waiting = failure(db.em().count(Fish), 'LOCK_TIMEOUT');
  await vi.waitFor(() => expect(db.poolCounters()).toEqual({ max: 1, inUse: 1, idle: 0, waiting: 1 }), { interval: 1 });
  await waiting;
  expect(await db.health({ timeoutMs: 50 })).toMatchObject({ ok: false, code: 'QUERY_CANCELLED' });
  await stream.return();
});

test('a SQLite file that another connection holds is retried, and a timeout ends the wait', async () => {
  const url = await sqlite.freshDatabase();
  const codes = [];
  const [holder, patient] = [await start(url), await start(url, { lockTimeoutMs: 600_000 })];
  const hasty = await start(url, { lockTimeoutMs: 20, onQuery: ({ code }) => code && codes.push(code) });
  const [held, written] = [gate(), gate()];
  const holding = holder.transaction(() => (written.open(), held.opened));
  await written.opened;
  const insert = (em) => em.insert(Fish, nemo);
  await failure(patient.transaction(insert, { timeoutMs: 50 }), 'QUERY_CANCELLED');
  await failure(hasty.transaction(insert, { retries: 2 }), 'LOCK_TIMEOUT');
  expect(codes).toHaveLength(3);
  const retried = hasty.transaction(insert, { retries: 100 });
  await vi.waitFor(() => expect(codes.length).toBeGreaterThan(3), 20_000);
  held.open();
  await Promise.all([holding, retried]);
  expect(await holder.em().count(Fish)).toBe(1);
});
