import { setTimeout as sleep } from 'node:timers/promises';
import { TransactionPropagation } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Entry = defineEntity({
  name: 'Entry',
  properties: { id: p.integer().primary(), name: p.string().unique(), at: p.datetime().defaultRaw('now()') },
});
const model = migratedModel({ entities: [Entry] });
const apart = { propagation: TransactionPropagation.REQUIRES_NEW };

describe.each(targets)('$name', (target) => {
  const events = [];
  const subscribers = [
    { afterTransactionCommit: () => events.push('commit'), afterTransactionRollback: () => events.push('rollback') },
  ];
  const use = useDatabase(target, model, { lockTimeoutMs: 500, orm: { subscribers } });
  const names = async (em = use.em()) =>
    (await em.findAll(Entry, { orderBy: { name: 'asc' } })).map(({ name }) => name);

  test('em.rollback() undoes the callback’s work, and the caller gets its result', async () => {
    const outer = use.em();
    await outer.insert(Entry, { name: 'before' });
    events.length = 0;
    const result = await outer.transactional(async (em) => {
      const flushed = em.create(Entry, { name: 'flushed' });
      await em.flush();
      flushed.name = 'changed';
      em.create(Entry, { name: 'pending' });
      await em.rollback();
      expect(em.isInTransaction()).toBe(false);
      return [await names(em), await use.db.prepare(Entry, { fields: ['name'] }).all({}, { em })];
    });
    expect(result).toEqual([['before'], [{ name: 'before' }]]);
    await outer.flush();
    expect([await names(), events, use.db.poolCounters().inUse]).toEqual([['before'], ['rollback'], 0]);
    expect(outer.getUnitOfWork().getIdentityMap().keys()).toHaveLength(1);
  });

  test('em.rollback() in a nested callback undoes that alone, even after a failure', async () => {
    await use.db.transaction(async (outer) => {
      await outer.insert(Entry, { name: 'a' });
      await outer.transactional(async (em) => {
        await em.insert(Entry, { name: 'lost' });
        await failure(em.insert(Entry, { name: 'a' }), 'UNIQUE_VIOLATION');
        await em.rollback();
        expect(await names(em)).toEqual(['a']);
      });
      await outer.insert(Entry, { name: 'b' });
    });
    expect(await names()).toEqual(['a', 'b']);
  });

  test.each([
    ['an insert', (em) => em.insert(Entry, { name: 'late' })],
    ['a new entity', (em) => em.create(Entry, { name: 'late' })],
    ['a bulk write', (em) => em.bulkInsert(Entry, [{ name: 'late' }])],
    ['raw SQL', (em) => em.sql`insert into ${Entry} (name) values ('late')`.run()],
    ['a nested transaction', (em) => em.transactional(() => {})],
  ])('%s after em.rollback() is refused', async (_, write) => {
    await failure(
      use.db.transaction((em) => em.rollback().then(() => write(em))),
      'TRANSACTION_CLOSED',
    );
    expect(await names()).toEqual([]);
  });

  test('em.rollback() that is not awaited still ends the transaction before the caller goes on', async () => {
    await use.db.transaction(async (em) => {
      await em.insert(Entry, { name: 'lost' });
      void em.rollback();
    });
    expect([await names(), use.db.poolCounters().inUse]).toEqual([[], 0]);
  });

  test('now() is the start of the transaction on Postgres, and of the statement on SQLite', async () => {
    await use.db.transaction(async (em) => {
      await em.insert(Entry, { name: 'a' });
      await sleep(5);
      await em.insert(Entry, { name: 'b' });
    });
    const times = new Set((await use.em().findAll(Entry)).map(({ at }) => at.getTime()));
    expect(times.size).toBe({ postgres: 1, sqlite: 2 }[target.provider]);
  });

  test('REQUIRES_NEW that only reads, or that the outer transaction does not await, works on both', async () => {
    const [late] = await use.db.transaction(async (em) => {
      await em.insert(Entry, { name: 'outer' });
      expect(await em.transactional((own) => own.count(Entry), { ...apart, readOnly: true })).toBe(0);
      return [em.transactional((own) => own.insert(Entry, { name: 'apart' }), apart)];
    });
    await late;
    expect(await names()).toEqual(['apart', 'outer']);
  });

  test('REQUIRES_NEW that is awaited and may write needs a second writer, which SQLite lacks', async () => {
    const run = use.db.transaction((em) => em.transactional((own) => own.insert(Entry, { name: 'a' }), apart));
    if (target.provider === 'postgres') await run;
    else expect((await failure(run, 'LOCK_TIMEOUT')).message).toMatch('REQUIRES_NEW');
    expect(await names()).toEqual({ postgres: ['a'], sqlite: [] }[target.provider]);
  });
});
