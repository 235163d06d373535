import '../support/mobile/no-async-context.ts';
import { setImmediate as later } from 'node:timers/promises';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { expo } from '../support/mobile/targets.ts';
import { failure, gate, migratedModel, useDatabase } from '../support/spec.ts';

const Reef = defineEntity({
  name: 'Reef',
  properties: { id: p.integer().primary(), fishes: () => p.oneToMany(Fish).mappedBy('reef') },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: { id: p.integer().primary(), name: p.string(), reef: () => p.manyToOne(Reef).nullable() },
});
const model = migratedModel({ entities: [Reef, Fish] });

const names = async (em) => (await em.findAll(Fish, { orderBy: { name: 'asc' } })).map((fish) => fish.name);
const add = (em, name) => em.insert(Fish, { name });
const fail = () => Promise.reject(new Error('on purpose'));

describe('without AsyncLocalStorage', () => {
  const use = useDatabase(expo, model, { lockTimeoutMs: 1000 });

  test('overlapping transactions queue, and one that fails takes no other with it', async () => {
    const shared = use.em();
    const starts = [(work) => use.db.transaction(work), (work) => shared.transactional(work)];
    for (const [index, start] of starts.entries()) {
      const [running, finish] = [gate(), gate()];
      const first = start((em) =>
        add(em, 'lost')
          .then(running.open)
          .then(() => finish.opened)
          .then(fail),
      );
      await running.opened;
      const others = [start((em) => add(em, `a${index}`)), add(use.em(), `b${index}`)];
      finish.open();
      await expect(first).rejects.toThrow('on purpose');
      await Promise.all(others);
    }
    expect(await names(shared)).toEqual(['a0', 'a1', 'b0', 'b1']);
  });

  test('em.transactional nests at any depth and after any await', async () => {
    await use.db.transaction(async (em) => {
      await add(em, 'a');
      await em.transactional((inner) => add(inner, 'lost').then(fail)).catch(() => undefined);
      await Promise.all(['b', 'c'].map((name) => em.transactional((inner) => add(inner, name))));
      await em.transactional(async (inner) => {
        await later();
        await inner.transactional((innermost) => innermost.create(Fish, { name: 'd' }));
      });
    });
    expect(await names(use.em())).toEqual(['a', 'b', 'c', 'd']);
  });

  test.each([
    ['a query', names],
    ['an insert', (em) => add(em, 'lost')],
    ['a new entity', (em) => em.create(Fish, { name: 'lost' })],
    ['a flush', (em) => em.flush()],
    ['raw SQL', (em) => em.execute("insert into spec_fish (name) values ('lost')")],
    ['a query builder', (em) => em.qb(Fish).insert({ name: 'lost' }).execute()],
    ['Kysely', (em) => em.getKysely().insertInto('spec_fish').values({ name: 'lost' }).execute()],
  ])('%s through the outer entity manager is refused, which then works again', async (_, misuse) => {
    const inside = (outer, options?) => outer.transactional(() => later().then(() => misuse(outer)), options);
    const em = use.em();
    expect((await failure(inside(em), 'NOT_PORTABLE')).message).toMatch(/that the callback is given/);
    await failure(inside(em, { readOnly: true }), 'NOT_PORTABLE');
    await use.db.transaction((outer) => failure(inside(outer), 'NOT_PORTABLE'));
    await em.flush();
    expect(await names(em)).toEqual([]);
  });

  test('entities from before the transaction load and change inside it', async () => {
    await use.em().insert(Reef, { id: 1 });
    const em = use.em();
    const reef = await em.findOneOrFail(Reef, 1);
    await em.transactional(async (inner) => {
      await inner.insert(Fish, { name: 'a', reef: 1 });
      expect(await reef.fishes.loadItems()).toHaveLength(1);
      reef.fishes.add(inner.create(Fish, { name: 'b' }));
    });
    expect(await reef.fishes.loadCount({ refresh: true })).toBe(2);
  });

  test('db.transaction before the first await is a savepoint', async () => {
    const nested = use.db.transaction(() => use.db.transaction((em) => add(em, 'lost')).then(fail));
    await expect(nested).rejects.toThrow('on purpose');
    expect(await names(use.em())).toEqual([]);
  });

  test.each([
    ['db.transaction', () => use.db.transaction((em) => add(em, 'lost'))],
    ['a write through db.em()', () => add(use.em(), 'lost')],
  ])('%s after an await ends in LOCK_TIMEOUT, with nothing stored', async (_, nest) => {
    const outer = use.db.transaction((em) => add(em, 'lost').then(nest));
    expect((await failure(outer, 'LOCK_TIMEOUT')).message).toMatch(/nest with em\.transactional/);
    expect(await names(use.em())).toEqual([]);
  });

  test('queries that start together all see what was waiting to be flushed', async () => {
    await use.db.transaction(async (em) => {
      em.create(Fish, { name: 'a' });
      expect(await Promise.all([names(em), names(em)])).toEqual([['a'], ['a']]);
    });
  });
});

describe('a hook without AsyncLocalStorage', () => {
  let hook;
  const subscribers = [{ afterCreate: ({ em }) => later().then(() => hook(em)) }];
  const use = useDatabase(expo, model, { lockTimeoutMs: 1000, orm: { subscribers } });

  test('can query', async () => {
    const seen = [];
    hook = async (em) => seen.push(await names(em));
    const em = use.em();
    em.create(Fish, { name: 'a' });
    await Promise.all([em.flush(), em.flush()]);
    await use.db.transaction((inner) => inner.create(Fish, { name: 'b' }));
    expect(seen).toEqual([['a'], ['a', 'b']]);
  });

  test('that flushes fails, and does not hang', async () => {
    hook = (em) => em.flush();
    const run = use.db.transaction((em) => em.create(Fish, { name: 'lost' }));
    expect((await failure(run, 'LOCK_TIMEOUT')).message).toMatch(/inside a hook/);
    expect(await names(use.em())).toEqual([]);
  });
});
