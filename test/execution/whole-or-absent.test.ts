import { setTimeout as sleep } from 'node:timers/promises';
import { TransactionPropagation } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { failure, gate, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary() } });
const Entry = defineEntity({
  name: 'Entry',
  properties: { id: p.integer().primary(), name: p.string().unique(), tags: () => p.manyToMany(Tag) },
});
const model = migratedModel({ entities: [Tag, Entry] });

const fail = () => Promise.reject(new Error('on purpose'));
const rowsOf = (count) => Array.from({ length: count }, (_, n) => ({ name: `n${n}` }));

describe.each(targets)('$name', (target) => {
  const hooks = {};
  const subscriber = Object.fromEntries(
    ['afterCreate', 'afterUpsert'].map((event) => [event, (args) => hooks[event]?.(args)]),
  );
  const use = useDatabase(target, model, { lockTimeoutMs: 1500, orm: { subscribers: [subscriber] } });
  const table = target.provider === 'postgres' ? 'spec.entry' : 'spec_entry';
  const names = async () => (await use.em().findAll(Entry, { orderBy: { name: 'asc' } })).map(({ name }) => name);
  const add = (name) => use.db.transaction((em) => em.insert(Entry, { name }));
  afterEach(() => {
    hooks.afterCreate = hooks.afterUpsert = undefined;
    expect(use.db.poolCounters()).toMatchObject({ inUse: 0, waiting: 0 });
  });

  const JOINERS = {
    'db.transaction': () => add('credit'),
    'the callback’s entity manager': ({ inner }) => inner.insert(Entry, { name: 'credit' }),
    'the outer entity manager': ({ outer }) => outer.insert(Entry, { name: 'credit' }),
    'a flush of the outer one': ({ outer }) => outer.persist(outer.create(Entry, { name: 'credit' })).flush(),
    'a nested transaction of the outer one': ({ outer }) =>
      outer.transactional((em) => em.insert(Entry, { name: 'c' })),
    'a bulk insert': ({ outer }) => outer.bulkInsert(Entry, [{ name: 'credit' }]),
    'raw SQL': ({ outer }) => outer.sql`insert into ${Entry} (name) values ('credit')`.run(),
    Kysely: ({ outer }) => outer.kysely({ Entry }).insertInto('Entry').values({ name: 'credit' }).execute(),
    'MikroORM’s Kysely': ({ outer }) => outer.getKysely().insertInto(table).values({ name: 'credit' }).execute(),
    'a prepared query': () => use.db.prepare(Entry).all(),
  };

  describe.each(['a signal', 'a throw', 'a failed statement'])('after %s rolled it back', (ending) => {
    test.each(Object.keys(JOINERS))('%s is TRANSACTION_CLOSED', async (joiner) => {
      const [outer, controller, later] = [use.em(), new AbortController(), gate()];
      let late;
      const work = async (inner) => {
        await add('debit');
        late = later.opened.then(() => JOINERS[joiner]({ outer, inner }));
        if (ending === 'a throw') await fail();
        if (ending === 'a failed statement') return inner.insert(Entry, { name: 'debit' }).catch(() => {});
        controller.abort();
        await late;
      };
      await expect(outer.transactional(work, { signal: controller.signal })).rejects.toThrow();
      later.open();
      await failure(late, 'TRANSACTION_CLOSED');
      expect(await names()).toEqual([]);
    });
  });

  test('what a callback does after its timeout is not stored, but a unit of work from db.em() is', async () => {
    const later = gate();
    let late;
    const work = async () => {
      await add('debit');
      await (late = later.opened.then(() => use.em().insert(Entry, { name: 'audit' })).then(() => add('credit')));
    };
    await failure(use.db.transaction(work, { timeoutMs: 1000 }), 'QUERY_CANCELLED');
    later.open();
    await failure(late, 'TRANSACTION_CLOSED');
    expect(await names()).toEqual(['audit']);
  });

  test('work that outlives a savepoint that was rolled back does not join the outer transaction', async () => {
    await use.db.transaction(async () => {
      const later = gate();
      let late;
      await use.db.transaction(() => ((late = later.opened.then(() => add('lost'))), fail())).catch(() => {});
      later.open();
      await failure(late, 'TRANSACTION_CLOSED');
      await add('kept');
    });
    expect(await names()).toEqual(['kept']);
  });

  test('the listener of a watch that began in a transaction is outside it', async () => {
    const [later, added] = [gate(), gate()];
    let stop;
    const listener = () => added.open(later.opened.then(() => (stop(), add('kept'))));
    await use.db.transaction(() => ((stop = use.db.watch((em) => em.count(Entry), listener)), fail())).catch(() => {});
    later.open();
    await added.opened;
    expect(await names()).toEqual(['kept']);
  });

  const LONG = {
    bulkInsert: [6000, (em, rows) => em.bulkInsert(Entry, rows)],
    bulkUpsert: [1200, (em, rows) => em.bulkUpsert(Entry, rows, { on: ['name'] })],
    upsertMany: [700, (em, rows) => em.upsertMany(Entry, rows)],
    'a flush': [700, (em, rows) => (rows.forEach((row) => em.create(Entry, row)), em.flush())],
    'a nested transaction': [
      20,
      (em, rows) =>
        em.transactional(async (inner) => {
          for (const row of rows) await inner.insert(Entry, row);
        }),
    ],
  };

  test.each(Object.keys(LONG))('the commit waits for %s that was not awaited', async (name) => {
    const [count, start] = LONG[name];
    let running;
    await use.db.transaction((em) => void (running = start(em, rowsOf(count))));
    expect(await use.em().count(Entry)).toBe(count);
    await running;
  });

  test.each(Object.keys(LONG))('%s that was not awaited goes with a rollback, and says so', async (name) => {
    const [count, start] = LONG[name];
    let told;
    const work = (em) => ((told = failure(start(em, rowsOf(count)), 'TRANSACTION_CLOSED')), fail());
    await expect(use.db.transaction(work)).rejects.toThrow('on purpose');
    await told;
    expect(await names()).toEqual([]);
  });

  test('a bulk insert that was not awaited and fails keeps the transaction from committing', async () => {
    let told;
    const work = (em) =>
      void (told = failure(em.bulkInsert(Entry, [...rowsOf(2500), { name: 'n0' }]), 'UNIQUE_VIOLATION'));
    await failure(use.db.transaction(work), 'TRANSACTION_ABORTED');
    await told;
    expect(await names()).toEqual([]);
  });

  test('the commit does not wait for ever for work that has stalled', async () => {
    let told;
    async function* stalling() {
      yield { name: 'a' };
      await gate().opened;
    }
    const work = (em) => void (told = failure(em.bulkInsert(Entry, stalling()), 'TRANSACTION_CLOSED'));
    expect((await failure(use.db.transaction(work), 'LOCK_TIMEOUT')).message).toMatch(/Await/);
    await told;
  });

  test('half a flush is not stored, even if its error is caught', async () => {
    hooks.afterCreate = fail;
    const work = async (em) => {
      em.create(Entry, { name: 'a', tags: [{ id: 1 }] });
      await em.flush().catch(() => em.clear());
    };
    await failure(use.db.transaction(work), 'TRANSACTION_ABORTED');
    expect(await use.em().count(Tag)).toBe(0);
  });

  test('a callback that joins a transaction and throws takes it along', async () => {
    const options = { propagation: TransactionPropagation.REQUIRED };
    const work = (em) => em.transactional(() => em.insert(Entry, { name: 'a' }).then(fail), options).catch(() => {});
    await failure(use.db.transaction(work), 'TRANSACTION_ABORTED');
    expect(await names()).toEqual([]);
  });

  test.each([
    ['insert', (em) => em.insert(Entry, { name: 'b', tags: [404] })],
    ['insertMany', (em) => em.insertMany(Entry, [{ name: 'b', tags: [404] }])],
    ['nativeUpdate', (em) => em.nativeUpdate(Entry, { id: 1 }, { name: 'b', tags: [404] })],
    [
      'insertMany of many entities',
      (em) => em.insertMany([...rowsOf(400), { name: 'a' }].map((row) => em.create(Entry, row, { persist: false }))),
    ],
    ['upsertMany with a hook', (em) => ((hooks.afterUpsert = fail), em.upsertMany(Entry, rowsOf(400)))],
    [
      'raw SQL',
      (em) => em.execute(`insert into ${table} (name) values ('b'); insert into ${table} (name) values ('a')`),
    ],
  ])('outside a transaction, %s in several statements is whole or absent', async (_, write) => {
    await add('a');
    await expect(write(use.em())).rejects.toThrow();
    expect(await names()).toEqual(['a']);
  });

  test('a write beside a flush that fails is no part of that flush, and a flush behind it ends', async () => {
    const [em, inside, go] = [use.em(), gate(), gate()];
    hooks.afterCreate = () => (inside.open(), go.opened.then(fail));
    em.create(Entry, { name: 'lost' });
    const flushes = Promise.allSettled([em.flush(), em.flush()]);
    await inside.opened;
    const beside = em.insert(Entry, { name: 'kept' });
    await sleep(20);
    go.open();
    await beside;
    expect((await flushes).map(({ status }) => status)).toEqual(['rejected', 'rejected']);
    expect(await names()).toEqual(['kept']);
  });

  test('the outer entity manager stays in its transaction while an independent callback runs', async () => {
    const work = async (em) => {
      const go = gate();
      const apart = em.transactional(() => go.opened, { propagation: TransactionPropagation.NOT_SUPPORTED });
      await em.insert(Entry, { name: 'lost' }).finally(go.open);
      await apart.then(fail);
    };
    await expect(use.db.transaction(work)).rejects.toThrow('on purpose');
    expect(await names()).toEqual([]);
  });

  test.each([
    ...['rollback', '/* ; */ COMMIT', 'select 1; end', 'begin', 'rollback; begin'].map((sql) => [
      sql,
      (em) => em.execute(sql),
    ]),
    ['em.sql', (em) => em.sql`commit`.run()],
    ['em.commit()', (em) => em.commit()],
    ['em.rollback()', (em) => em.rollback()],
  ])('%s inside a callback does not let writes out one by one', async (_, end) => {
    const work = async (em) => {
      await em.insert(Entry, { name: 'a' });
      await end(em).catch(() => {});
      await em.insert(Entry, { name: 'b' });
      await fail();
    };
    await expect(use.db.transaction(work)).rejects.toThrow();
    expect(await names()).toEqual([]);
  });

  test('em.begin() inside a callback sets a savepoint, and so does raw SQL', async () => {
    await use.db.transaction(async (em) => {
      await em.begin();
      await em.insert(Entry, { name: 'lost' });
      await em.rollback();
      await em.execute(`savepoint mine; insert into ${table} (name) values ('lost'); rollback to mine; release mine`);
      await em.insert(Entry, { name: 'kept' });
      expect(await names()).toEqual([]);
    });
    expect(await names()).toEqual(['kept']);
  });

  test('raw SQL outside a transaction may hold a whole one, and never half', async () => {
    const insert = `insert into ${table} (name) values ('a')`;
    for (const sql of ['begin', 'rollback', `${insert}; begin`, `begin; ${insert}`])
      await failure(use.em().execute(sql), 'QUERY_INVALID');
    await failure(use.em().execute(`begin; ${insert}; ${insert}; commit`), 'UNIQUE_VIOLATION');
    expect(await names()).toEqual([]);
    await use.em().execute(`begin; ${insert}; commit`);
    expect(await names()).toEqual(['a']);
  });

  test('a deadline is seen between statements that leave timers no turn', async () => {
    const work = async (em) => {
      for (const end = Date.now() + 300; Date.now() < end;);
      await em.insert(Entry, { name: 'late' });
    };
    await failure(use.db.transaction(work, { timeoutMs: 200 }), 'QUERY_CANCELLED');
    expect(await names()).toEqual([]);
  });

  test('timers run during a long run of statements', async () => {
    const tick = vi.fn();
    await use.db.transaction(async (em) => {
      setTimeout(tick, 1);
      for (let n = 0; n < 20_000 && tick.mock.calls.length === 0; n++) await em.insert(Entry, { name: `n${n}` });
      expect(tick).toHaveBeenCalled();
    });
  });
});
