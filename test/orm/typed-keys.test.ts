import { defineEntity, p, wrap } from '@mikro-orm/core';
import { beforeEach, describe, expect, test } from 'vitest';
import { Prefixed } from '../support/prefixed-type.ts';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const key = () => p.type(Prefixed).primary();
const Flag = defineEntity({
  name: 'Flag',
  properties: {
    id: key(),
    name: p.string().nullable(),
    ports: () => p.manyToMany(Port).mappedBy('flags'),
    berths: () => p.manyToMany(Berth).mappedBy('flags'),
  },
});
const Port = defineEntity({
  name: 'Port',
  properties: {
    id: key(),
    name: p.string().nullable(),
    flags: () => p.manyToMany(Flag).owner().inversedBy('ports'),
    piers: () => p.oneToMany(Pier).mappedBy('port'),
  },
});
const Pier = defineEntity({
  name: 'Pier',
  properties: {
    port: () => p.manyToOne(Port).primary().inversedBy('piers'),
    code: key(),
    name: p.string().nullable(),
    berths: () => p.oneToMany(Berth).mappedBy('pier'),
  },
});
const Berth = defineEntity({
  name: 'Berth',
  properties: {
    pier: () => p.manyToOne(Pier).primary().inversedBy('berths'),
    code: key(),
    name: p.string().nullable(),
    flags: () => p.manyToMany(Flag).owner().inversedBy('berths'),
    ships: () => p.oneToMany(Ship).mappedBy('berth'),
  },
});
const Ship = defineEntity({
  name: 'Ship',
  filters: { home: { cond: ({ port }) => ({ port }) }, flying: { cond: { port: { flags: 'red' } } } },
  properties: {
    id: p.integer().primary(),
    name: p.string().nullable(),
    port: () => p.manyToOne(Port).nullable(),
    berth: () => p.manyToOne(Berth).nullable().inversedBy('ships'),
  },
});
const model = migratedModel({ entities: [Flag, Port, Pier, Berth, Ship] });

const ONE = [['oslo', 'east'], 'one'];
const TWO = [['oslo', 'east'], 'two'];
const ids = (entities) => Array.from(entities, ({ id, code }) => id ?? code).sort();

describe.each(targets)('keys with a custom type on $name', (target) => {
  const { em: fresh } = useDatabase(target, model);
  const flagsOf = async (entity, id) => ids((await fresh().findOneOrFail(entity, id, { populate: ['flags'] })).flags);
  const shipsAt = async (berth) => ids(await fresh().find(Ship, { berth }));

  beforeEach(async () => {
    const em = fresh();
    const [red, blue] = ['red', 'blue'].map((id) => em.create(Flag, { id, name: id }));
    const oslo = em.create(Port, { id: 'oslo', name: 'Oslo', flags: [red] });
    const bergen = em.create(Port, { id: 'bergen', flags: [blue] });
    const pier = em.create(Pier, { port: oslo, code: 'east' });
    const one = em.create(Berth, { pier, code: 'one', flags: [red, blue] });
    const two = em.create(Berth, { pier, code: 'two', flags: [blue] });
    em.create(Ship, { id: 1, port: oslo, berth: one });
    em.create(Ship, { id: 2, port: bergen, berth: two });
    await em.flush();
  });

  test('a pivot table holds the stored form of each part', async () => {
    const table = target.provider === 'postgres' ? 'spec.berth_flags' : 'spec_berth_flags';
    const rows = await fresh().execute(`select * from ${table}`);
    expect(rows.map((row) => Object.values(row).join()).sort()).toEqual([
      'k:oslo,k:east,k:one,k:blue',
      'k:oslo,k:east,k:one,k:red',
      'k:oslo,k:east,k:two,k:blue',
    ]);
  });

  test('a filter converts each key once', async () => {
    const em = fresh();
    const [red, one] = [em.getReference(Flag, 'red'), await em.findOneOrFail(Berth, ONE)];
    const cases = [
      [Port, { flags: 'red' }, ['oslo']],
      [Port, { flags: red }, ['oslo']],
      [Port, { flags: { id: 'red' } }, ['oslo']],
      [Port, { flags: { $in: ['red', 'green'] } }, ['oslo']],
      [Port, { flags: { $some: { id: 'red' } } }, ['oslo']],
      [Port, { flags: { $none: { id: 'red' } } }, ['bergen']],
      [Port, { piers: { code: 'east' } }, ['oslo']],
      [Flag, { berths: one }, ['blue', 'red']],
      [Flag, { berths: { code: 'two' } }, ['blue']],
      [Berth, { flags: 'red' }, ['one']],
      [Berth, { ships: 1 }, ['one']],
      [Berth, { pier: ['oslo', 'east'], code: 'two' }, ['two']],
      [Berth, [ONE, TWO], ['one', 'two']],
      [Berth, [one], ['one']],
      [Berth, one, ['one']],
      [Ship, { berth: one }, [1]],
      [Ship, { berth: TWO }, [2]],
      [Ship, { berth: { $nin: [TWO] } }, [1]],
      [Ship, { berth: { code: 'two', pier: { code: 'east', port: 'oslo' } } }, [2]],
      [Ship, { port: { id: 'oslo', name: 'Oslo' } }, [1]],
      [Ship, { $or: [{ port: { $ne: 'oslo' } }, { port: null }] }, [2]],
    ];
    for (const [at, [entity, where, expected]] of cases.entries()) {
      expect(ids(await em.find(entity, where)), `find ${at}`).toEqual(expected);
      expect(ids(await em.qb(entity).where(where).getResult()), `builder ${at}`).toEqual(expected);
      expect(await em.nativeUpdate(entity, where, { name: entity === Port ? 'Oslo' : 'x' }), `update ${at}`).toBe(
        expected.length,
      );
    }
  });

  test('a named filter converts each key once', async () => {
    const em = fresh();
    for (const filters of [{ home: { port: 'oslo' } }, { flying: true }]) {
      expect(ids(await em.find(Ship, {}, { filters }))).toEqual([1]);
      expect(await em.nativeUpdate(Ship, {}, { name: 'x' }, { filters })).toBe(1);
      const { ships } = await fresh().findOneOrFail(Berth, ONE, { populate: ['ships'], filters });
      expect(ids(ships)).toEqual([1]);
    }
  });

  test('a condition of a join converts its keys', async () => {
    for (const on of [{ id: 'red' }, { 'f.id': 'red' }]) {
      const berths = await fresh().qb(Berth, 'b').innerJoinAndSelect('b.flags', 'f', on).getResult();
      expect(berths.map(({ code, flags }) => [code, ids(flags)])).toEqual([['one', ['red']]]);
    }
  });

  test.each(['select-in', 'joined', 'balanced'])('collections load with %s', async (strategy) => {
    const load = (entity, populate, more = {}) => fresh().findAll(entity, { populate, strategy, ...more });
    const [one, two] = await load(Berth, ['flags', 'ships', 'pier.port'], { orderBy: { code: 'asc' } });
    expect([one.flags, one.ships, two.flags, two.ships].map(ids)).toEqual([['blue', 'red'], [1], ['blue'], [2]]);
    expect(one.pier.port.name).toBe('Oslo');
    const [blue] = await load(Flag, ['berths.pier', 'ports'], { orderBy: { id: 'asc' } });
    expect([blue.berths, blue.ports].map(ids)).toEqual([['one', 'two'], ['bergen']]);
    const [ship] = await load(Ship, ['berth.pier.berths', 'berth.flags:ref'], { orderBy: { id: 'asc' } });
    expect(ship.berth.pier.berths.contains(ship.berth)).toBe(true);
    expect(ids(ship.berth.flags)).toEqual(['blue', 'red']);
    const narrowed = await load(Berth, ['flags'], { populateWhere: { flags: { id: 'red' } } });
    expect(narrowed.flatMap(({ flags }) => ids(flags))).toEqual(['red']);
    const inferred = await load(Berth, ['flags'], {
      where: { flags: { id: 'red', name: 'red' } },
      populateWhere: 'infer',
    });
    expect(inferred.flatMap(({ flags }) => ids(flags))).toEqual(['red']);
  });

  test.each(['select-in', 'joined'])(
    'loading the same rows by other paths with %s changes nothing',
    async (strategy) => {
      const em = fresh();
      const loads = [
        [Ship, []],
        [Port, ['piers.berths.ships']],
        [Berth, ['pier.port', 'ships.port']],
        [Flag, ['berths.ships']],
      ];
      for (const refresh of [false, true]) {
        for (const [entity, populate] of loads) {
          await em.findAll(entity, { populate, strategy, refresh });
          em.getUnitOfWork().computeChangeSets();
          expect(
            em
              .getUnitOfWork()
              .getChangeSets()
              .map(({ payload }) => payload),
          ).toEqual([]);
        }
      }
      for (const berth of await em.findAll(Berth)) berth.name = 'dredged';
      await em.flush();
      expect(await fresh().count(Berth, { name: 'dredged' })).toBe(2);
    },
  );

  test('a page of a cursor loads its collections', async () => {
    const options = { populate: ['flags', 'ships'], orderBy: { code: 'asc' }, first: 1, where: { flags: 'blue' } };
    const first = await fresh().findByCursor(Berth, options);
    const second = await fresh().findByCursor(Berth, { ...options, after: first });
    expect([...first.items, ...second.items].map(({ flags, ships }) => [ids(flags), ids(ships)])).toEqual([
      [['blue', 'red'], [1]],
      [['blue'], [2]],
    ]);
  });

  test('a collection counts, matches and loads by itself', async () => {
    const em = fresh();
    const [berth, port] = [await em.findOneOrFail(Berth, ONE), await em.findOneOrFail(Port, 'oslo')];
    const blue = await em.findOneOrFail(Flag, 'blue');
    const collections = [berth.flags, berth.ships, port.flags, port.piers, blue.berths, blue.ports];
    const expected = [['blue', 'red'], [1], ['red'], ['east'], ['one', 'two'], ['bergen']];
    for (const [at, collection] of collections.entries()) {
      expect(await collection.loadCount()).toBe(expected[at].length);
      expect(ids(await collection.matching({}))).toEqual(expected[at]);
      expect(ids(await collection.loadItems())).toEqual(expected[at]);
    }
    expect(ids(await berth.flags.matching({ where: { id: 'red' } }))).toEqual(['red']);
    expect(await em.refresh(berth)).toBe(berth);
    expect((await wrap(fresh().getReference(Berth, TWO)).init()).code).toBe('two');
  });

  test('a flush changes links and removes rows', async () => {
    const em = fresh();
    const [one, two] = await em.findAll(Berth, { populate: ['flags', 'ships'], orderBy: { code: 'asc' } });
    one.flags.remove(em.getReference(Flag, 'blue'));
    two.ships.add(one.ships[0]);
    one.name = two.name = 'dredged';
    await em.flush();
    expect([await flagsOf(Berth, ONE), await shipsAt(TWO)]).toEqual([['red'], [1, 2]]);
    expect(await fresh().count(Berth, { name: 'dredged' })).toBe(2);
    await em.remove(one).flush();
    expect(ids(await fresh().findAll(Berth))).toEqual(['two']);
  });

  test('a flush replaces collections that are not loaded', async () => {
    const em = fresh();
    const one = await em.findOneOrFail(Berth, ONE);
    one.flags.set([em.getReference(Flag, 'red')]);
    one.ships.removeAll();
    await em.flush();
    expect([await flagsOf(Berth, ONE), await shipsAt(ONE), await shipsAt(TWO)]).toEqual([['red'], [], [2]]);
  });

  test('plain values convert a relation to a composite key', async () => {
    const em = fresh();
    await em.insert(Ship, { id: 3, berth: TWO });
    await em.insertMany(Ship, [{ id: 4, berth: em.getReference(Berth, TWO) }]);
    await em.nativeUpdate(Ship, 1, { berth: TWO });
    await em.upsert(Ship, { id: 5, berth: TWO });
    await em.upsertMany(Ship, [{ id: 6, berth: TWO }]);
    await em.qb(Ship).insert({ id: 7, berth: TWO }).execute();
    await em.bulkInsert(Ship, [{ id: 8, berth: TWO }]);
    expect(await shipsAt(TWO)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
    expect(await em.nativeDelete(Ship, { berth: TWO })).toBe(8);
  });

  test('plain values convert both sides of a many-to-many', async () => {
    const pier = ['oslo', 'east'];
    await fresh().insert(Berth, { pier, code: 'a', flags: ['red'] });
    await fresh().insertMany(Berth, [{ pier, code: 'b', flags: ['red'] }]);
    await fresh().upsert(Berth, { pier, code: 'c', flags: ['red'] });
    await fresh().nativeUpdate(Berth, TWO, { flags: ['red'] });
    for (const code of ['a', 'b', 'c', 'two']) expect(await flagsOf(Berth, [pier, code])).toEqual(['red']);
    expect(await fresh().insert(Port, { id: 'hull', flags: ['red', 'blue'] })).toBe('hull');
    expect(await flagsOf(Port, 'hull')).toEqual(['blue', 'red']);
  });

  test('an upsert gives the entity under its key', async () => {
    const em = fresh();
    const berth = await em.upsert(Berth, { pier: ['oslo', 'east'], code: 'one', name: 'first' });
    const [other] = await em.upsertMany(Berth, [{ pier: ['oslo', 'east'], code: 'new', name: 'last' }]);
    expect([berth.pier.port.id, berth.pier.code, berth.code, other.code]).toEqual(['oslo', 'east', 'one', 'new']);
    expect(await em.findOne(Berth, { name: 'first' })).toBe(berth);
    expect(await em.findOne(Berth, { name: 'last' })).toBe(other);
    const ship = await em.upsert(Ship, { id: 9, berth: ONE, port: 'oslo' });
    expect([ship.berth === berth, ship.port.id]).toEqual([true, 'oslo']);
  });

  test.each(['merge', 'ignore'])('an upsert with %s reads the keys of the stored row', async (onConflictAction) => {
    const options = { onConflictAction };
    const ships = [
      await fresh().upsert(Ship, { id: 1, name: 'x' }, options),
      ...(await fresh().upsertMany(Ship, [{ id: 1, name: 'x' }], options)),
    ];
    for (const { berth, port } of ships)
      expect([port.id, berth.pier.port.id, berth.pier.code, berth.code]).toEqual(['oslo', 'oslo', 'east', 'one']);
    const rows = ['red', 'green'].map((id) => ({ id, name: 'new' }));
    const flags = [await fresh().upsert(Flag, rows[0], options), ...(await fresh().upsertMany(Flag, rows, options))];
    const name = onConflictAction === 'merge' ? 'new' : 'red';
    expect(flags.map((flag) => `${flag.id} ${flag.name}`)).toEqual([`red ${name}`, `red ${name}`, 'green new']);
    const berth = await fresh().upsert(Berth, { pier: ['oslo', 'east'], code: 'one', name: 'x' }, options);
    expect([berth.pier.port.id, berth.pier.code, berth.code]).toEqual(['oslo', 'east', 'one']);
  });
});
