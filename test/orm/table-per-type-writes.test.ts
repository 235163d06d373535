import { OptimisticLockError, raw } from '@mikro-orm/core';
import { defineEntity, p, sortKey } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Port = defineEntity({ name: 'Port', properties: { id: p.integer().primary(), name: p.string() } });
const Yard = defineEntity({
  name: 'Yard',
  properties: { id: p.integer().primary(), port: () => p.manyToOne(Port).nullable().deleteRule('cascade') },
});
const Place = defineEntity({ name: 'Place', embeddable: true, properties: { lat: p.integer().nullable() } });
const Vessel = defineEntity({
  name: 'Vessel',
  inheritance: 'tpt',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    nameKey: sortKey('name'),
    crew: p.integer().default(0),
    place: () => p.embedded(Place).nullable(),
    home: () => p.manyToOne(Port).nullable(),
    version: p.integer().version(),
  },
});
const Ship = defineEntity({
  name: 'Ship',
  extends: Vessel,
  properties: { masts: p.integer(), yard: () => p.manyToOne(Yard).nullable().deleteRule('cascade') },
});
const Tug = defineEntity({
  name: 'Tug',
  extends: Ship,
  properties: {
    pull: p.integer().check('pull >= 0'),
    sign: p.string().nullable().unique(),
    leader: () => p.manyToOne(Vessel).nullable().deleteRule('cascade'),
  },
});
const Cargo = defineEntity({
  name: 'Cargo',
  inheritance: 'tpt',
  properties: { lot: p.bigint().primary(), mark: p.string().primary(), weight: p.integer(), note: p.text().nullable() },
});
const Crate = defineEntity({ name: 'Crate', extends: Cargo, properties: { slats: p.integer() } });
const model = migratedModel({ entities: [Port, Yard, Place, Vessel, Ship, Tug, Cargo, Crate] });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);
  const stored = async (entity, ...names) =>
    (await em().findAll(entity, { orderBy: { id: 'asc' } })).map((row) => names.map((name) => row[name]).join());
  const seed = async () => {
    const own = em();
    const home = own.create(Port, { id: 1, name: 'Hull' });
    own.create(Vessel, { id: 1, name: 'raft', home });
    own.create(Ship, { id: 2, name: 'brig', masts: 2, crew: 5, home });
    own.create(Tug, { id: 3, name: 'ox', masts: 0, pull: 10, crew: 5, home, sign: 'OX' });
    own.create(Tug, { id: 4, name: 'ant', masts: 1, pull: 1 });
    await own.flush();
  };
  const seedCrates = () =>
    em().insertMany(
      Crate,
      [`it's?`, 'a\\b', 'c'].map((mark, at) => ({ lot: 2n ** 60n + 1n, mark, weight: at, slats: at })),
    );

  describe('a delete of a child takes its parents’ rows', () => {
    test.each([
      ['by key', (own) => own.nativeDelete(Tug, 3)],
      ['by its own property', (own) => own.nativeDelete(Tug, { pull: 10 })],
      ['by inherited ones', (own) => own.nativeDelete(Tug, { crew: 5, masts: { $lt: 9 } })],
      ['by an inherited relation', (own) => own.nativeDelete(Tug, { home: { name: 'Hull' } })],
      ['by raw SQL', (own) => own.nativeDelete(Tug, { [raw('id + crew + pull')]: 18 })],
      ['through a parent', (own) => own.nativeDelete(Ship, { name: 'ox' })],
      ['in a query builder', async (own) => (await own.qb(Tug).delete({ crew: 5 }).execute()).affectedRows],
      [
        'under an alias',
        async (own) => (await own.qb(Tug, 't').delete().where({ 't.crew': 5 }).execute()).affectedRows,
      ],
      [
        'in a flush',
        (own) =>
          own
            .remove(own.getReference(Tug, 3))
            .flush()
            .then(() => 1),
      ],
    ])('%s', async (_, remove) => {
      await seed();
      expect(await remove(em())).toBe(1);
      expect(await stored(Vessel, 'name')).toEqual(['raft', 'brig', 'ant']);
    });

    test('and no row of another type', async () => {
      await seed();
      expect(await em().nativeDelete(Tug, { id: [1, 2] })).toBe(0);
      await em().qb(Tug).truncate().execute();
      expect(await stored(Vessel, 'name')).toEqual(['raft', 'brig']);
    });

    test('with a composite key', async () => {
      await seedCrates();
      expect(await em().nativeDelete(Crate, { weight: { $lt: 2 } })).toBe(2);
      expect(await em().count(Cargo)).toBe(1);
    });

    test('when it comes by a cascade, and by the cascades of those rows', async () => {
      await seed();
      await em().insert(Port, { id: 2, name: 'Leith' });
      await em().insert(Yard, { id: 1, port: 2 });
      await em().nativeUpdate(Ship, 2, { yard: 1 });
      await em().nativeUpdate(Tug, 3, { leader: 2 });
      await em().nativeUpdate(Tug, 4, { leader: 3 });
      const own = em();
      await own.remove(own.getReference(Port, 2)).flush();
      expect(await stored(Vessel, 'name')).toEqual(['raft']);
    });
  });

  test('a filter may pass through an inherited relation', async () => {
    await seed();
    expect(
      await em()
        .qb(Tug)
        .where({ home: { name: 'Hull' } })
        .getResultList(),
    ).toMatchObject([{ name: 'ox' }]);
  });

  describe('an update of a child', () => {
    test('sets properties of every table, on the rows that matched before it', async () => {
      await seed();
      const changes = { name: 'Éclair', crew: raw('crew + 1'), masts: 7, pull: raw('pull * 2'), place: { lat: 5 } };
      expect(await em().nativeUpdate(Tug, { name: 'ox', masts: 0, pull: 10 }, changes)).toBe(1);
      expect(await stored(Tug, 'nameKey', 'crew', 'masts', 'pull', 'version')).toEqual([
        'eclair,6,7,20,2',
        'ant,0,1,1,1',
      ]);
      expect(await em().count(Tug, { place: { lat: 5 } })).toBe(1);
    });

    test('leaves the rows of other types alone, and raises the version wherever it is stored', async () => {
      await seed();
      expect(await em().nativeUpdate(Tug, { crew: 5 }, { crew: 6 })).toBe(1);
      expect(await em().nativeUpdate(Tug, { home: { name: 'Hull' } }, { pull: 3 })).toBe(1);
      expect(await em().nativeUpdate(Tug, { id: 2 }, { crew: 9 })).toBe(0);
      expect(await stored(Vessel, 'crew', 'version')).toEqual(['0,1', '5,1', '6,3', '0,1']);
    });

    test('is whole or absent', async () => {
      await seed();
      await failure(em().nativeUpdate(Tug, {}, { crew: 9, pull: -1 }), 'CHECK_VIOLATION');
      await failure(em().qb(Tug).update({ crew: 9, pull: -1 }).execute(), 'CHECK_VIOLATION');
      await failure(em().nativeUpdate(Tug, {}, { crew: 1.5 }), 'INVALID_VALUE');
      expect(await stored(Tug, 'crew')).toEqual(['5', '0']);
    });

    test('returns properties of every table, under a new key too', async () => {
      await seed();
      const query = em().qb(Tug, 't').update({ id: 50, pull: 2 }).where({ name: 'ox' });
      expect(await query.returning(['id', 'name', 'pull']).execute('all')).toEqual([{ id: 50, name: 'ox', pull: 2 }]);
      expect(await em().insert(Vessel, { name: 'next' })).toBe(51);
    });

    test('is won by one of two that expect the same value', async () => {
      await seed();
      await seedCrates();
      const race = async (write) => (await Promise.all([1, 2, 3].map(write))).sort();
      expect(await race((pull) => em().nativeUpdate(Tug, { id: 3, version: 1 }, { pull }))).toEqual([0, 0, 1]);
      expect(await race((slats) => em().nativeUpdate(Crate, { slats: 0 }, { slats }))).toEqual([0, 0, 1]);
    });

    test('finds composite keys of any type again, and takes large values', async () => {
      await seedCrates();
      const note = 'x'.repeat(20_000);
      expect(await em().nativeUpdate(Crate, { weight: { $lt: 2 } }, { note, slats: 9 })).toBe(2);
      expect(await em().nativeUpdate(Crate, { note }, { weight: 8 })).toBe(2);
      expect(await em().count(Crate, { note, slats: 9, weight: 8 })).toBe(2);
    });

    test('by a flush raises the version once', async () => {
      await seed();
      const own = em();
      const tugs = await own.findAll(Tug, { orderBy: { id: 'asc' } });
      for (const tug of tugs) tug.pull++;
      await own.flush();
      Object.assign(tugs[0], { masts: 3, crew: 1 });
      await own.flush();
      expect(await stored(Tug, 'pull', 'version')).toEqual(['11,3', '2,2']);
    });
  });

  describe('an insert of a child', () => {
    test('writes a row in each table, or in none', async () => {
      const tug = (name, pull = 1) => ({ name, masts: 0, pull });
      expect(await em().insert(Tug, tug('a'))).toBe(1);
      await em().insertMany(Tug, [tug('b'), { id: 9, ...tug('c') }]);
      const own = em();
      const entity = own.create(Tug, tug('d'), { persist: false });
      await own.insert(entity);
      expect(entity).toMatchObject({ id: 11, version: 1, crew: 0 });
      await failure(em().insertMany(Tug, [tug('e'), tug('f', -1)]), 'CHECK_VIOLATION');
      expect(await stored(Vessel, 'id', 'nameKey', 'pull')).toEqual(['1,a,1', '9,c,1', '10,b,1', '11,d,1']);
    });

    test('joins a stored parent if it gives only a key and its own properties', async () => {
      await em().insert(Vessel, { id: 1, name: 'raft' });
      await em().insert(Ship, { id: 1, masts: 1 });
      expect(await stored(Ship, 'name', 'masts')).toEqual(['raft,1']);
    });
  });

  describe('an upsert of a child', () => {
    const ox = { name: 'ox', masts: 4, pull: 5 };

    test.each([
      ['its key', { id: 3 }, {}],
      ['an inherited unique value', {}, {}],
      ['a unique value of its own', { sign: 'OX' }, { onConflictFields: ['sign'] }],
    ])('matches on %s, and raises the version', async (_, key, options) => {
      await seed();
      const slow = em();
      const stale = await slow.findOneOrFail(Tug, 3);
      expect(await em().upsert(Tug, { ...ox, ...key }, options)).toMatchObject({ id: 3, ...ox, crew: 5, version: 2 });
      const fresh = { name: 'bee', masts: 1, pull: 1, ...('sign' in key && { sign: 'BEE' }) };
      const many = await em().upsertMany(Tug, [fresh, { ...ox, ...key }], options);
      expect(many).toMatchObject([
        { name: 'bee', version: 1 },
        { id: 3, version: 3 },
      ]);
      expect(await stored(Tug, 'name', 'masts', 'pull')).toEqual(['ox,4,5', 'ant,1,1', 'bee,1,1']);
      stale.pull = 0;
      await expect(slow.flush()).rejects.toThrow(OptimisticLockError);
    });

    test('merges the chosen fields of every table', async () => {
      await seed();
      const tug = await em().upsert(Tug, { ...ox, crew: 1 }, { onConflictMergeFields: ['pull'] });
      expect(tug).toMatchObject({ id: 3, crew: 5, masts: 0, pull: 5, version: 2 });
      expect(await stored(Tug, 'crew', 'masts', 'pull')).toEqual(['5,0,5', '0,1,1']);
    });

    test.each([{ onConflictAction: 'ignore' }, { onConflictWhere: { crew: 99 } }])(
      'changes no table with %j',
      async (options) => {
        await seed();
        expect(await em().upsert(Tug, ox, options)).toMatchObject({ id: 3, masts: 0, pull: 10, version: 1 });
        await em().upsertMany(Tug, [{ name: 'bee', masts: 1, pull: 2 }, ox], options);
        expect(await stored(Tug, 'pull', 'version')).toEqual(['10,1', '1,1', '2,1']);
      },
    );

    test('with a composite key, of which the last row wins', async () => {
      const crate = (slats) => ({ lot: 2n ** 60n + 1n, mark: 'a', weight: slats, slats });
      expect(await em().upsertMany(Crate, [crate(1), crate(2)])).toMatchObject([crate(2)]);
      expect(await em().upsert(Crate, crate(3), { onConflictAction: 'ignore' })).toMatchObject(crate(2));
      expect(await em().findAll(Crate)).toMatchObject([crate(2)]);
    });
  });
});
