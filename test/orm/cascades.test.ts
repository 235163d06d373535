import { raw } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const to = (entity, rule) => () => p.manyToOne(entity()).nullable().deleteRule(rule).index();
const entity = (name, properties) => defineEntity({ name, properties: { id: p.integer().primary(), ...properties } });

const Knot = entity('Knot', { previous: to(() => Knot, 'cascade') });
const Chain = entity('Chain', {});
const Link = entity('Link', { chain: to(() => Chain, 'cascade'), previous: to(() => Link, 'cascade') });
const Tag = entity('Tag', { link: to(() => Link, 'cascade') });
const Lock = entity('Lock', { link: to(() => Link, 'no action'), seen: to(() => Link, 'set null') });
const Ebb = entity('Ebb', { flood: to(() => Flood, 'cascade') });
const Flood = entity('Flood', { ebb: to(() => Ebb, 'cascade') });
// A sail goes with its fleet through its boat, and also refers to the fleet itself.
const Fleet = entity('Fleet', {});
const Boat = entity('Boat', { fleet: to(() => Fleet, 'cascade') });
const Sail = entity('Sail', { boat: to(() => Boat, 'cascade'), fleet: to(() => Fleet, 'no action') });
const Club = entity('Club', {});
const Crew = entity('Crew', { club: to(() => Club, 'cascade') });
const Oar = entity('Oar', { crew: to(() => Crew, 'cascade'), club: to(() => Club, 'restrict') });
const Seat = entity('Seat', { place: p.integer().unique() });
const model = migratedModel({
  entities: [Knot, Chain, Link, Tag, Lock, Ebb, Flood, Fleet, Boat, Sail, Club, Crew, Oar, Seat],
});

const upTo = (length) => Array.from({ length }, (_, at) => at + 1);

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);
  const knots = target.provider === 'sqlite' ? 'spec_knot' : 'spec.knot';
  const chain = (Entity, length) =>
    em().bulkInsert(
      Entity,
      upTo(length).map((id) => ({ id, previous: id - 1 || null })),
    );

  describe('a chain of more than 1,000 rows', () => {
    test.each([
      ['nativeDelete', (own) => own.nativeDelete(Knot, 1)],
      ['a query builder', async (own) => (await own.qb(Knot).delete({ previous: null }).execute()).affectedRows],
      [
        'a flush',
        (own) =>
          own
            .remove(own.getReference(Knot, 1))
            .flush()
            .then(() => 1),
      ],
      ['a transaction', (own) => own.transactional((inner) => inner.nativeDelete(Knot, 1))],
      [
        'Kysely',
        async (own) =>
          (await own.kysely({ Knot }).deleteFrom('Knot').where('id', '=', 1).returning('id').execute()).length,
      ],
      ['raw SQL', async (own) => (await own.execute(`delete from ${knots} where id = ?`, [1], 'run')).affectedRows],
      [
        'a script',
        async (own) =>
          (
            await own.execute(
              `select 1; with h as (select 1 as id) delete from ${knots} where id in (select id from h)`,
              [],
              'run',
            )
          ).affectedRows,
      ],
    ])('goes with its head, by %s', async (_, remove) => {
      await chain(Knot, 1100);
      await em().insert(Knot, { id: 5000, previous: 5000 });
      expect(await remove(em())).toBe(1);
      expect(await em().count(Knot)).toBe(1);
    });

    test('goes from another table, and takes along what refers to it', async () => {
      await chain(Link, 3000);
      await em().insert(Chain, { id: 1 });
      await em().nativeUpdate(Link, 3, { chain: 1 });
      await em().insertMany(Tag, [{ link: 2 }, { link: 2999 }]);
      await em().insert(Lock, { id: 1, seen: 2500 });
      expect(await em().nativeDelete(Chain, {})).toBe(1);
      expect([await em().count(Link), await em().count(Tag), await em().count(Lock, { seen: null })]).toEqual([
        2, 1, 1,
      ]);
    });

    test('goes when it is a ring, and when every row matches', async () => {
      await chain(Knot, 1100);
      await em().nativeUpdate(Knot, 1, { previous: 1100 });
      expect(await em().nativeDelete(Knot, 500)).toBe(1);
      await chain(Knot, 1100);
      expect(await em().nativeDelete(Knot, {})).toBe(1100);
      expect(await em().count(Knot)).toBe(0);
    });

    test('goes when it runs through two tables', async () => {
      await em().insertMany(
        Ebb,
        upTo(600).map((id) => ({ id })),
      );
      await em().insertMany(
        Flood,
        upTo(600).map((id) => ({ id, ebb: id })),
      );
      await em().nativeUpdate(Ebb, { id: { $gt: 1 } }, { flood: raw('id - 1') });
      expect(await em().nativeDelete(Flood, 1)).toBe(1);
      expect([await em().count(Ebb), await em().count(Flood)]).toEqual([1, 0]);
    });

    test('stays whole if a row far down must stay', async () => {
      await chain(Link, 1100);
      await em().insert(Lock, { id: 1, link: 1090 });
      await failure(em().nativeDelete(Link, 1), 'FOREIGN_KEY_VIOLATION');
      expect(await em().count(Link)).toBe(1100);
      await em().nativeDelete(Lock, 1);
      await em().nativeUpdate(Link, {}, { previous: null });
    });

    test('comes back if the transaction is rolled back', async () => {
      await chain(Knot, 1100);
      const undone = em().transactional(async (own) => {
        await own.nativeDelete(Knot, 1);
        throw new Error('undo');
      });
      await expect(undone).rejects.toThrow('undo');
      expect(await em().count(Knot)).toBe(1100);
      expect(await em().nativeDelete(Knot, { id: { $gt: 100 } })).toBe(1000);
    });
  });

  test('a delete counts every row that it matches, though its own cascade reaches some first', async () => {
    await chain(Knot, 6);
    expect(await em().nativeDelete(Knot, { id: [5, 6] })).toBe(2);
    expect(
      (
        await em()
          .qb(Knot)
          .delete({ id: [1, 3] })
          .execute()
      ).affectedRows,
    ).toBe(2);
    await chain(Knot, 3);
    const { affectedRows } = await em().execute(`delete from ${knots}`, [], 'run');
    expect(affectedRows).toBe({ postgres: 3, sqlite: 1 }[target.provider]);
  });

  describe('a row that a cascade reaches, and that also refers to the deleted row', () => {
    const seed = async () => {
      await em().insertMany(Fleet, [{ id: 1 }, { id: 2 }]);
      await em().insertMany(
        Boat,
        upTo(2).map((id) => ({ id, fleet: id })),
      );
      await em().insertMany(
        Sail,
        upTo(2).map((id) => ({ id, boat: id, fleet: id })),
      );
    };

    test('goes, in a flush too', async () => {
      await seed();
      expect(await em().nativeDelete(Fleet, 1)).toBe(1);
      expect(await em().count(Sail)).toBe(1);
      const own = em();
      await own.remove(own.getReference(Fleet, 2)).flush();
      expect(await em().count(Sail)).toBe(0);
    });

    test('does not excuse a row that no cascade reaches', async () => {
      await seed();
      await em().insert(Sail, { id: 3, boat: 2, fleet: 1 });
      await failure(em().nativeDelete(Fleet, 1), 'FOREIGN_KEY_VIOLATION');
      const goingOn = em().transactional(async (own) => {
        await failure(own.nativeDelete(Fleet, 1), 'FOREIGN_KEY_VIOLATION');
        await own.count(Sail);
      });
      await failure(goingOn, 'TRANSACTION_ABORTED');
      expect(await em().count(Sail)).toBe(3);
    });

    test('with `restrict` goes or stays whole, as the engine orders its keys', async () => {
      await em().insert(Club, { id: 1 });
      await em().insert(Crew, { id: 1, club: 1 });
      await em().insert(Oar, { id: 1, crew: 1, club: 1 });
      const outcome = await em()
        .nativeDelete(Club, 1)
        .catch(({ code }) => code);
      expect([
        [1, 0],
        ['FOREIGN_KEY_VIOLATION', 1],
      ]).toContainEqual([outcome, await em().count(Oar)]);
    });
  });

  test('shifting a unique column depends on the order of the rows, and in two steps it does not', async () => {
    const places = async () => (await em().findAll(Seat, { orderBy: { id: 'asc' } })).map(({ place }) => place);
    // Postgres meets these in the order of the insert, and SQLite in that of the key.
    await em().insertMany(
      Seat,
      [3, 2, 1].map((id) => ({ id, place: id })),
    );
    const shifted = await em()
      .nativeUpdate(Seat, {}, { place: raw('place - 1') })
      .catch(({ code }) => code);
    expect(shifted).toBe({ postgres: 'UNIQUE_VIOLATION', sqlite: 3 }[target.provider]);

    const before = await places();
    await em().transactional(async (own) => {
      await own.nativeUpdate(Seat, {}, { place: raw('-place - 10') });
      await own.nativeUpdate(Seat, {}, { place: raw('-place - 11') });
    });
    expect(await places()).toEqual(before.map((place) => place - 1));
  });
});
