import { AsyncLocalStorage } from 'node:async_hooks';
import { MikroORM, RequestContext, TransactionContext } from '@mikro-orm/core';
import { CreateRequestContext, EnsureRequestContext, Transactional } from '@mikro-orm/decorators/legacy';
import { MikroORM as PlainMikroORM } from '@mikro-orm/sqlite';
import { defineEntity, p } from 'brackish';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { failure, gate, migratedModel, nodeTargets, useDatabase } from '../support/spec.ts';

const Note = defineEntity({
  name: 'Note',
  properties: { id: p.integer().primary(), owner: p.string(), text: p.string().default('') },
});
const model = migratedModel({ entities: [Note] });
const filters = { tenant: { cond: ({ owner }) => ({ owner }), default: false } };
const tenant = { filters: ['tenant'] };
const fail = () => Promise.reject(new Error('on purpose'));

/** An object whose `run` has the decorator. */
function service(fields, decorator, run) {
  const descriptor = { value: run };
  decorator(fields, 'run', descriptor);
  return { ...fields, run: descriptor.value };
}

describe.each(nodeTargets)('$name', (target) => {
  const use = useDatabase(target, model, { orm: { filters } });
  const owners = async (db = use.db) => (await db.em().findAll(Note, { orderBy: { id: 'asc' } })).map((n) => n.owner);

  describe.each([
    ['db.orm.em', () => use.db.orm.em],
    ['db.em()', () => use.em()],
    ['a fork with useContext', () => use.em().fork({ useContext: true })],
  ])('requests that are created from %s', (_, shared) => {
    test('have their own filters and changes', async () => {
      const em = shared();
      await use.em().insertMany(Note, [{ owner: 'ann' }, { owner: 'bob' }]);
      const [changed, flushed] = [gate(), gate()];
      const request = (owner, wait, then) =>
        RequestContext.create(em, async () => {
          em.setFilterParams('tenant', { owner });
          await wait;
          const notes = await em.getRepository(Note).findAll(tenant);
          notes[0].text = 'changed';
          await then();
          return notes.map((note) => note.owner);
        });
      const seen = await Promise.all([
        request('ann', undefined, () => (changed.open(), flushed.opened)),
        request('bob', changed.opened, () => em.flush().finally(flushed.open)),
      ]);
      expect(seen).toEqual([['ann'], ['bob']]);
      expect(await use.em().find(Note, { text: 'changed' })).toMatchObject([{ owner: 'bob' }]);
    });

    test('bring every API into their transaction', async () => {
      const [em, all] = [shared(), use.db.prepare(Note)];
      const write = async () => {
        em.create(Note, { owner: 'flush' });
        await em.flush();
        await em.insert(Note, { owner: 'insert' });
        await em.upsert(Note, { id: 100, owner: 'upsert' });
        await em.bulkInsert(Note, [{ owner: 'bulk' }]);
        await em.qb(Note).insert({ owner: 'builder' }).execute();
        await em.sql`insert into ${Note} (owner) values ('sql')`.run();
        await em.kysely({ Note }).insertInto('Note').values({ owner: 'kysely' }).execute();
        await use.db.transaction((own) => own.insert(Note, { owner: 'nested' }));
        expect([(await all.all()).length, (await all.all({}, { em })).length, await owners()]).toEqual([8, 8, []]);
      };
      await RequestContext.create(em, async () => {
        for (const transaction of [(work) => em.transactional(work), (work) => use.db.transaction(work)])
          await expect(transaction(() => write().then(fail))).rejects.toThrow('on purpose');
        await em.begin();
        await write().finally(() => em.rollback());
      });
      expect(await owners()).toEqual([]);
    });

    test('give their filters and signal to prepared queries, raw SQL and db.transaction', async () => {
      const [em, all, gone] = [shared(), use.db.prepare(Note), new AbortController()];
      await use.em().insertMany(Note, [{ owner: 'ann' }, { owner: 'bob' }]);
      expect(await all.all()).toHaveLength(2);
      const request = async () => {
        em.addFilter({ name: 'own', cond: { owner: 'ann' } });
        expect(await all.all()).toMatchObject([{ owner: 'ann' }]);
        expect(await all.all({}, { em: em.fork() })).toMatchObject([{ owner: 'ann' }]);
        expect([await use.db.transaction(() => em.count(Note)), await use.em().count(Note)]).toEqual([1, 2]);
        gone.abort();
        for (const call of [() => all.all(), () => em.sql`select 1`.run(), () => em.count(Note)])
          await failure(call, 'QUERY_CANCELLED');
      };
      await RequestContext.create(em, request, { signal: gone.signal });
      expect(await em.fork().count(Note)).toBe(2);
    });

    test('can be entered, nested and made by decorators', async () => {
      const em = shared();
      const current = async () => em.getContext();
      const [created, ensured] = [CreateRequestContext(), EnsureRequestContext()].map((d) =>
        service({ em }, d, current),
      );
      await RequestContext.create(em, async () => {
        const outer = em.getContext();
        expect(outer).toBe(RequestContext.getEntityManager(em.name));
        expect(await ensured.run()).toBe(outer);
        const inner = [await created.run(), await em.transactional(() => created.run())];
        expect(inner[1].isInTransaction()).toBe(false);
        RequestContext.enter(em);
        await Promise.resolve();
        expect(new Set([em, outer, ...inner, em.getContext()]).size).toBe(5);
      });
    });

    test('are rolled back by @Transactional', async () => {
      const em = shared();
      const inner = service({ em }, Transactional(), async () => em.insert(Note, { owner: 'lost' }));
      const outer = service({ em }, Transactional(), async () => inner.run().then(fail));
      await expect(RequestContext.create(em, () => outer.run())).rejects.toThrow('on purpose');
      await expect(outer.run()).rejects.toThrow('on purpose');
      expect(await owners()).toEqual([]);
    });

    test('follow each propagation of a transaction', async () => {
      const em = shared();
      const inside = (propagation) => em.transactional(() => em.count(Note), { propagation, readOnly: true });
      const work = async () => {
        await em.insert(Note, { owner: 'a' });
        const counts = [];
        for (const kind of ['required', 'mandatory', 'supports', 'nested', 'requires_new', 'not_supported'])
          counts.push(await inside(kind));
        await expect(inside('never')).rejects.toThrow('never');
        return [...counts, await em.count(Note), em.create(Note, { owner: 'b' })];
      };
      await RequestContext.create(em, async () => {
        const results = await em.transactional(work);
        expect(results.pop()).toBe(await em.findOneOrFail(Note, { owner: 'b' }));
        expect(results).toEqual([1, 1, 1, 1, 0, 0, 1]);
      });
    });

    test.each(['not_supported', 'never', 'supports'])('give way to a callback that runs as %s', async (propagation) => {
      const em = shared();
      await RequestContext.create(em, async () => {
        const request = em.getContext();
        const work = async (own) => {
          await expect(em.transactional(() => em.insert(Note, { owner: 'lost' }).then(fail))).rejects.toThrow();
          expect([em.getContext() === own, em.isInTransaction()]).toEqual([true, false]);
          em.create(Note, { owner: 'kept' });
        };
        await em.transactional(work, { propagation });
        expect(em.getContext()).toBe(request);
      });
      expect(await owners()).toEqual(['kept']);
    });

    test('keep a write beside a failing flush out of its transaction', async () => {
      const em = shared();
      await RequestContext.create(em, async () => {
        em.create(Note, { owner: 'x'.repeat(300) });
        const ends = await Promise.allSettled([
          em.flush(),
          use.db.transaction(() => em.insert(Note, { owner: 'kept' })),
        ]);
        expect(ends.map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
      });
      expect(await owners()).toEqual(['kept']);
    });

    test('get back the work that outlives their committed transaction', async () => {
      const [em, go] = [shared(), gate()];
      await RequestContext.create(em, async () => {
        const [late] = await use.db.transaction(() => [go.opened.then(() => em.getContext())]);
        go.open();
        expect(await late).toBe(em.getContext());
      });
    });
  });

  test('db.em() is its own unit of work in a request, whenever it was made', async () => {
    const before = use.em();
    await RequestContext.create(use.db.orm.em, async () => {
      for (const em of [before, use.em()]) em.create(Note, { owner: 'not flushed' });
      await use.db.orm.em.flush();
    });
    expect(await owners()).toEqual([]);
  });

  test('a request that is created from the entity manager of a transaction does not let writes out', async () => {
    const write = (em) => RequestContext.create(em, () => em.insert(Note, { owner: 'lost' }));
    await expect(use.db.transaction((em) => write(em).then(fail))).rejects.toThrow('on purpose');
    const em = use.em();
    await em.begin();
    await write(em).finally(() => em.rollback());
    expect(await owners()).toEqual([]);
  });

  test('outside a request, db.orm.em refuses what needs an identity map and does the rest', async () => {
    const { em } = use.db.orm;
    expect((await failure(em.findAll(Note), 'INVALID_ARGUMENT')).message).toMatch('global EntityManager');
    await failure(() => em.setFilterParams('tenant', {}), 'INVALID_ARGUMENT');
    await em.insert(Note, { owner: 'a' });
    await em.transactional(() => em.create(Note, { owner: 'b' }));
    await em.bulkInsert(Note, [{ owner: 'c' }]);
    await em.upsert(Note, { id: 2, owner: 'b' });
    await em.upsertMany(Note, [{ id: 3, owner: 'c' }]);
    expect([await em.nativeDelete(Note, { owner: 'a' }), await owners()]).toEqual([1, ['b', 'c']]);
    expect(em.getUnitOfWork(false).getIdentityMap().keys()).toEqual([]);
  });

  test('a watch reads through shared repositories, and its listener is in no request', async () => {
    const [{ em }, seen] = [use.db.orm, []];
    const job = service({ em }, CreateRequestContext(), async () => em.insert(Note, { owner: 'job' }));
    const listener = (notes) => seen.push([notes.length, em.getContext(false) === em]);
    onTestFinished(RequestContext.create(em, () => use.db.watch(() => em.getRepository(Note).findAll(), listener)));
    await vi.waitFor(() => expect(seen).toHaveLength(1), 30_000);
    await RequestContext.create(em, () => em.insert(Note, { owner: 'ann' }));
    await vi.waitFor(() => expect(seen).toHaveLength(2), 30_000);
    await TransactionContext.create({ name: 'other' }, () => job.run());
    await vi.waitFor(() => expect(seen).toEqual([0, 1, 2].map((count) => [count, true])), 30_000);
  });

  test('each open database has its own context, and db.orm.close() closes it', async () => {
    const storage = new AsyncLocalStorage();
    const openWith = async (orm) => target.open(model, await nodeTargets.at(-1).freshDatabase(), { orm });
    await using second = await openWith({ allowGlobalContext: true });
    await using named = await openWith({ contextName: 'archive' });
    await using clashing = await openWith({ contextName: 'archive', context: () => storage.getStore() });
    const all = [use.db, second, named];
    const ems = all.map((db) => db.orm.em);
    await RequestContext.create(ems, async () => {
      ems.forEach((em, at) => em.create(Note, { owner: `${at}` }));
      const lose = async () => {
        for (const em of ems) await em.flush();
        await fail();
      };
      await expect(named.transaction(lose)).rejects.toThrow('on purpose');
      expect(RequestContext.getEntityManager('archive').getUnitOfWork().getPersistStack().size).toBe(1);
      await failure(clashing.orm.em.findAll(Note), 'INVALID_ARGUMENT');
    });
    expect(await Promise.all(all.map(owners))).toEqual([['0'], ['1'], []]);
    expect(await second.orm.em.findAll(Note)).toHaveLength(1);
    await named.transaction((own) => expect(TransactionContext.getEntityManager('archive')).toBe(own));
    named.orm.em.addFilter({ name: 'inherited', cond: { owner: 'ann' } });
    await named.em().insertMany(Note, [{ owner: 'ann' }, { owner: 'bob' }]);
    expect(await RequestContext.create(named.orm.em, () => named.prepare(Note).all())).toHaveLength(1);

    const own = clashing.orm.em.fork({ useContext: true });
    expect(storage.run(own, () => clashing.orm.em.getContext())).toBe(own);
    const hidden = clashing.em();
    await failure(() => RequestContext.create([hidden, named.em()], () => hidden.findAll(Note)), 'INVALID_ARGUMENT');

    expect(await named.orm.isConnected()).toBe(true);
    await named.orm.close();
    expect(await named.orm.isConnected()).toBe(false);
    await failure(named.orm.connect(), 'DATABASE_CLOSED');
    await failure(() => named.em(), 'DATABASE_CLOSED');
  });

  test('a session context, which no statement would get, is refused', async () => {
    await failure(() => use.em().setSessionContext({ role: 'tenant' }), 'NOT_PORTABLE');
    await failure(() => use.em().fork({ session: { variables: { 'app.owner': 'ann' } } }), 'NOT_PORTABLE');
  });

  test('a plain MikroORM in the same process does not take a transaction for its own', async () => {
    const Other = defineEntity({ name: 'Other', properties: { id: p.integer().primary() } });
    await using plain = await PlainMikroORM.init({ entities: [Other], dbName: ':memory:', allowGlobalContext: true });
    await use.db.transaction(() => expect(plain.em.getContext() === plain.em).toBe(true));
  });

  test('db.orm is a MikroORM that cannot get round the migrations', async () => {
    const { orm } = use.db;
    expect([orm instanceof MikroORM, orm === use.db.orm, orm.getMetadata(Note).className]).toEqual([
      true,
      true,
      'Note',
    ]);
    expect(await orm.connect()).toBe(orm.driver);
    expect(await orm.checkConnection()).toEqual({ ok: true });
    for (const [call, advice] of [
      [() => orm.schema.refresh(), 'migration:create'],
      [() => orm.schema.update(), 'migration:create'],
      [() => orm.migrator.up(), 'db.migrations'],
      [() => orm.discoverEntity(Note), 'defineModel'],
      [() => orm.reconnect(), 'open the database again'],
      [() => orm.seeder.seed(), 'Install it'],
      [() => MikroORM.init(orm.config.getAll()), 'Use db.orm itself'],
    ])
      expect((await failure(call, 'INVALID_ARGUMENT')).message).toMatch(advice);
  });
});
