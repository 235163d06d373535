import { execFile } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { open } from 'brackish/node';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Fish, model } from '../../src/ocean/index.ts';
import { postgres, providers } from '../support/providers.ts';
import { startProxy } from '../support/proxy.ts';
import { failure, gate, targets } from '../support/spec.ts';

const nemo = { name: 'Nemo', length: 1 };
const never = () => gate().opened;
const until = (check) => vi.waitFor(check, 20_000);

async function* stalling() {
  yield nemo;
  await never();
}

describe.each(targets)('$name', (target) => {
  const start = async (options = {}) => {
    const db = await target.open(model, await target.freshDatabase(), { lockTimeoutMs: 600_000, ...options });
    onTestFinished(() => db.close());
    return db;
  };
  const isFree = (db) => until(() => expect(db.poolCounters()).toMatchObject({ inUse: 0, waiting: 0 }));

  const STALLS = {
    'a bulk insert': (db, signal) => db.em().fork({ signal }).bulkInsert(Fish, stalling()),
    'a bulk upsert with its own signal': (db, signal) => db.em().bulkUpsert(Fish, stalling(), { signal }),
    'a bulk insert in a transaction': (db, signal) =>
      db.transaction((em) => em.bulkInsert(Fish, stalling(), { signal })),
    'a callback of em.transactional': (db, signal) =>
      db.em().transactional((em) => em.insert(Fish, nemo).then(never), { signal }),
    'a callback of a fork': (db, signal) => db.em().fork({ signal }).transactional(never),
    'a nested callback': (db, signal) => db.transaction((em) => em.transactional(never), { signal }),
    'a hook of a flush': (db, signal) => {
      const em = db.em().fork({ signal, cloneEventManager: true });
      em.getEventManager().registerSubscriber({ afterCreate: never });
      return em.persist(em.create(Fish, nemo)).flush();
    },
  };

  test('work that stalls ends at its signal, and gives its connection back', async () => {
    const db = await start();
    for (const [name, stall] of Object.entries(STALLS)) {
      await failure(stall(db, AbortSignal.timeout(100)), 'QUERY_CANCELLED');
      expect(db.poolCounters().inUse, name).toBe(0);
    }
    await failure(db.em().bulkInsert(Fish, stalling(), { timeoutMs: 50 }), 'QUERY_CANCELLED');
    await db.em().insert(Fish, nemo);
    expect(await db.em().count(Fish)).toBe(1);
  });

  test.each(Object.keys(STALLS))('%s that stalls ends when the database closes', async (name) => {
    const db = await start();
    const told = failure(STALLS[name](db, undefined), 'DATABASE_CLOSED');
    await until(() => expect(db.poolCounters().inUse).toBe(1));
    await Promise.all([db.close(), told]);
  });

  test('a transaction that was begun by hand is rolled back at its signal', async () => {
    const db = await start();
    const controller = new AbortController();
    const em = db.em().fork({ signal: controller.signal });
    await em.begin();
    await em.insert(Fish, nemo);
    controller.abort();
    await isFree(db);
    await failure(em.commit(), 'QUERY_CANCELLED');
    expect(await db.em().count(Fish)).toBe(0);
  });

  test('a statement that waits for a nested transaction ends at its signal', async () => {
    const db = await start();
    const work = async (em) => {
      const inside = gate();
      em.transactional(() => (inside.open(), never())).catch(() => {});
      await inside.opened;
      await em.find(Fish, {}, { signal: AbortSignal.timeout(20) });
    };
    await failure(db.transaction(work), 'QUERY_CANCELLED');
  });

  test('an abandoned stream gives its connection back at its deadline, and then fails', async () => {
    const db = await start();
    await db.em().bulkInsert(Fish, new Array(1200).fill(nemo));
    const controller = new AbortController();
    const streams = [
      db.em().stream(Fish, { signal: controller.signal }),
      db.prepare(Fish).stream({}, { timeoutMs: 1500 }),
    ];
    for (const stream of streams) await stream.next();
    controller.abort();
    await isFree(db);
    for (const stream of streams) await failure(stream.next(), 'QUERY_CANCELLED');
  });

  test('watches that are stuck keep no other from reading, and stop() frees their connections', async () => {
    const db = await start();
    const stops = [1, 2, 3].map(() => db.watch((em) => em.count(Fish).then(never), vi.fn()));
    await until(() => expect(db.poolCounters().inUse).toBe(3));
    const seen = vi.fn();
    stops.push(db.watch((em) => em.count(Fish), seen));
    await until(() => expect(seen).toHaveBeenCalledWith(0));
    for (const stop of stops) stop();
    await isFree(db);
  });
});

test.each(providers)(
  'on $name, a caller who gives up leaves the queue for a connection',
  async ({ name, freshDatabase }) => {
    const url = `${await freshDatabase()}${name === 'postgres' ? '?max_pool_size=1' : ''}`;
    await using db = await open(model, url, { lockTimeoutMs: 600_000 });
    const holder = db.em();
    await holder.begin();
    const em = db.em().fork({ signal: AbortSignal.timeout(50) });
    await failure(em.persist(em.create(Fish, nemo)).flush(), 'QUERY_CANCELLED');
    await failure(db.transaction(never, { timeoutMs: 50 }), 'QUERY_CANCELLED');
    expect(db.poolCounters()).toMatchObject({ inUse: 1, waiting: 0 });
  },
);

test.each(providers)('on $name, no timeoutMs keeps a process alive after close()', async ({ freshDatabase }) => {
  const script = `
    import { open } from 'brackish/node';
    import { Fish, model } from './src/ocean/index.ts';
    const db = await open(model, process.argv[1]);
    await db.em().bulkInsert(Fish, new Array(600).fill({ name: 'Nemo', length: 1 }));
    await db.prepare(Fish).stream({}, { timeoutMs: 600_000 }).next();
    const told = await new Promise((started) => {
      const work = () => (started([running.catch(({ code }) => code)]), new Promise(() => {}));
      const running = db.transaction(work, { timeoutMs: 600_000 });
    });
    await db.close();
    console.log(await told[0]);`;
  const args = ['--conditions=brackish-source', '--input-type=module', '--eval', script, await freshDatabase()];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 50_000 });
  expect(stdout.trim()).toBe('DATABASE_CLOSED');
});

describe.concurrent('when the network goes silent', () => {
  const behindProxy = async (settings, work) => {
    await using proxy = await startProxy(await postgres.freshDatabase());
    await using db = await open(model, `${proxy.url}?${settings}`);
    await work(db, proxy);
    expect(db.poolCounters().inUse).toBe(0);
    proxy.restore();
    expect(await db.em().count(Fish)).toBe(0);
  };

  test('a rollback ends, with the callback’s own error', () =>
    behindProxy('', async (db, proxy) => {
      const work = async (em) => {
        await em.insert(Fish, nemo);
        proxy.silence({ newOnes: true });
        em.count(Fish).catch(() => {});
        await sleep(10);
        throw new Error('on purpose');
      };
      await expect(db.transaction(work)).rejects.toThrow('on purpose');
      proxy.restore();
      const nested = (em) => em.transactional(() => (proxy.silence(), Promise.reject(new Error('on purpose'))));
      await expect(db.transaction(nested)).rejects.toThrow('on purpose');
    }));

  test('leaving a stream ends', () =>
    behindProxy('', async (db, proxy) => {
      const stream = db.em().getConnection().stream('select generate_series(1, 1000)');
      await stream.next();
      proxy.silence({ newOnes: true });
      await stream.return();
    }));

  test.each([
    ['a read', 'QUERY_CANCELLED', (db, silence) => (silence(), db.em().count(Fish))],
    ['a write', 'COMMIT_UNKNOWN', (db, silence) => (silence(), db.em().insert(Fish, nemo))],
    ['a transaction', 'QUERY_CANCELLED', (db, silence) => db.transaction((em) => (silence(), em.insert(Fish, nemo)))],
    ['a commit', 'COMMIT_UNKNOWN', (db, silence) => db.transaction((em) => em.insert(Fish, nemo).then(silence))],
  ])('command_timeout ends %s with %s', (_, code, work) =>
    behindProxy('command_timeout=1', async (db, proxy) => {
      const silence = () => proxy.silence({ newOnes: true });
      // A connection that has just been used is not tested first.
      await db.health();
      await failure(work(db, silence), code);
    }),
  );

  test('command_timeout leaves a statement alone for which it was lifted', () =>
    behindProxy('command_timeout=1', (db) =>
      db.transaction(async (em) => {
        await em.execute('set local statement_timeout = 0');
        await em.execute('select pg_sleep(2.5)');
      }),
    ));

  test('one idle connection that does not answer stands for all that were idle with it', () =>
    behindProxy('', async (db, proxy) => {
      await Promise.all(Array.from({ length: 10 }, () => db.em().execute('select pg_sleep(0.2)')));
      await sleep(1100);
      const tried = new Set();
      proxy.silence();
      proxy.onSent((data, pair) => pair.isSilent && data.includes('select') && tried.add(pair));
      expect(await db.em().count(Fish)).toBe(0);
      expect(tried.size).toBe(1);
    }));
});
