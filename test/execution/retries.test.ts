import { defineEntity, p } from 'brackish';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failure, gate, migratedModel, targets } from '../support/spec.ts';

const Account = defineEntity({
  name: 'Account',
  properties: { id: p.integer().primary(), owner: p.string().nullable(), balance: p.integer() },
});
const model = migratedModel({ entities: [Account] });
const never = new Promise(() => {});

describe.each(targets)('retries, signals and monitoring on $name', (target) => {
  async function start(options = {}) {
    const db = await target.open(model, await target.freshDatabase(), options);
    onTestFinished(() => db.close());
    await db.em().insert(Account, { id: 1, balance: 0 });
    return db;
  }
  const balance = async (db) => (await db.em().findOneOrFail(Account, 1)).balance;

  /** Holds the account's row, and on SQLite the writer, until `end` is called. */
  async function hold(db) {
    const [written, held] = [gate(), gate()];
    const done = db.transaction(async (em) => {
      await em.nativeUpdate(Account, 1, { balance: 100 });
      written.open();
      await held.opened;
    });
    await written.opened;
    return () => (held.open(), done);
  }

  test('transactions that meet are run again, each on a new unit of work, until all count', async () => {
    const db = await start();
    const add = async (em) => {
      expect(em.getUnitOfWork().getIdentityMap().keys()).toEqual([]);
      (await em.findOneOrFail(Account, 1)).balance++;
    };
    await Promise.all(
      Array.from({ length: 8 }, () => db.transaction(add, { isolationLevel: 'serializable', retries: 50 })),
    );
    expect(await balance(db)).toBe(8);
  });

  test('other failures are not retried', async () => {
    const db = await start();
    const work = vi.fn((em) => em.insert(Account, { id: 1, balance: 1 }));
    await failure(db.transaction(work, { retries: 3 }), 'UNIQUE_VIOLATION');
    expect(work).toHaveBeenCalledTimes(1);
    for (const options of [{ retries: -1 }, { timeoutMs: 0 }, { signal: {} }])
      await failure(db.transaction(work, options), 'INVALID_ARGUMENT');
  });

  test('a signal rolls a transaction back while its callback waits for something else', async () => {
    const [db, controller] = [await start(), new AbortController()];
    const work = async (em) => {
      await em.nativeUpdate(Account, 1, { balance: 5 });
      controller.abort();
      await never;
    };
    await failure(db.transaction(work, { signal: controller.signal, retries: 3 }), 'QUERY_CANCELLED');
    expect([await balance(db), db.poolCounters().inUse]).toEqual([0, 0]);

    const { signal } = controller;
    await failure(db.em().findAll(Account, { signal }), 'QUERY_CANCELLED');
    await failure(db.prepare(Account).all({}, { signal }), 'QUERY_CANCELLED');
    await failure(db.prepare(Account).stream({}, { signal }).next(), 'QUERY_CANCELLED');
    await failure(
      db
        .em()
        .fork({ signal })
        .bulkInsert(Account, [{ balance: 1 }]),
      'QUERY_CANCELLED',
    );
  });

  test('a timeout ends a wait for a lock, and the write never happens', async () => {
    const db = await start({ lockTimeoutMs: 600_000 });
    const end = await hold(db);
    const error = await failure(
      db.transaction((em) => em.nativeUpdate(Account, 1, { balance: 5 }), { timeoutMs: 100 }),
      'QUERY_CANCELLED',
    );
    expect(error.message).toContain('timeoutMs');
    await failure(
      db.em().nativeUpdate(Account, 1, { balance: 6 }, { signal: AbortSignal.timeout(100) }),
      'QUERY_CANCELLED',
    );
    await end();
    await vi.waitFor(() => expect(db.poolCounters()).toMatchObject({ inUse: 0, waiting: 0 }), 30_000);
    expect(await balance(db)).toBe(100);
  });

  test('health and the pool’s counters follow the database', async () => {
    const db = await start();
    const end = await hold(db);
    expect(db.poolCounters()).toMatchObject({ inUse: 1, waiting: 0 });
    expect(await db.health({ timeoutMs: 30_000 })).toEqual({ ok: true, latencyMs: expect.any(Number) });
    await end();
    expect(db.poolCounters()).toMatchObject({ inUse: 0, idle: 2 });
    await db.close();
    expect(await db.health()).toMatchObject({ ok: false, code: 'DATABASE_CLOSED' });
  });

  test('onQuery gets each statement without its values, unless they are asked for', async () => {
    const events = [];
    const onQuery = (event) => {
      events.push(event);
      throw new Error('A faulty hook');
    };
    const db = await start({ onQuery });
    events.length = 0;
    await db.em().insert(Account, { id: 31337, owner: `it's "secret" \\ -- $1`, balance: -4242 });
    await db.em().bulkInsert(Account, [{ owner: 'secret', balance: 4242 }]);
    await db.em().execute("select 4242.5e-1, 'a''secret' /* secret */");
    await Array.fromAsync(db.prepare(Account, { where: { owner: 'secret' } }).stream());
    await failure(db.em().insert(Account, { id: 31337, balance: 1 }), 'UNIQUE_VIOLATION');
    expect(JSON.stringify(events.map(({ sql, parameters }) => [sql, parameters]))).not.toMatch(/secret|4242|31337/);
    expect(events).toContainEqual({
      sql: expect.stringMatching(/^copy .*account/),
      rows: 1,
      durationMs: expect.any(Number),
    });
    expect(events).toContainEqual(expect.objectContaining({ sql: expect.stringMatching(/owner. = \?/), rows: 1 }));
    expect(events.at(-1)).toMatchObject({ sql: expect.stringContaining('insert into'), code: 'UNIQUE_VIOLATION' });

    await (await start({ onQuery, queryValues: true })).em().count(Account, { owner: 'secret' });
    const { sql, parameters } = events.at(-1);
    expect(parameters.includes('secret') || sql.includes("'secret'")).toBe(true);
  });
});
