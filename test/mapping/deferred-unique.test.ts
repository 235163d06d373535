import { defineEntity, p, raw } from 'brackish';
import { describe, expect, test } from 'vitest';
import { Evolving } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

function harbour(deferMode?, more = {}) {
  const Berth = defineEntity({ name: 'Berth', properties: { id: p.integer().primary() } });
  const Boat = defineEntity({
    name: 'Boat',
    properties: {
      id: p.integer().primary(),
      berth: () => p.oneToOne(Berth).nullable().deferMode(deferMode),
      fleet: p.string().default('a'),
      place: p.integer().nullable(),
      ...more,
    },
    uniques: [{ properties: ['fleet', 'place'], deferMode: deferMode && 'immediate' }],
  });
  return { Berth, Boat, entities: [Berth, Boat] };
}

describe.each(targets)('$name', (target) => {
  const { Berth, Boat, entities } = harbour('deferred');
  const database = useDatabase(target, migratedModel({ entities }));
  const { em } = database;
  const moor = async () => {
    await em().insertMany(Berth, [{ id: 1 }, { id: 2 }, { id: 3 }]);
    await em().insertMany(
      Boat,
      [1, 2].map((id) => ({ id, berth: id, place: id })),
    );
  };
  const berths = async () => (await em().findAll(Boat, { orderBy: { id: 'asc' } })).map(({ berth }) => berth?.id);

  test('two rows swap a deferred one-to-one, in statements and in a flush', async () => {
    await moor();
    await database.db.transaction(async (own) => {
      await own.nativeUpdate(Boat, 1, { berth: 2 });
      await own.nativeUpdate(Boat, 2, { berth: 1 });
    });
    expect(await berths()).toEqual([2, 1]);
    await database.db.transaction(async (own) => {
      const [a, b] = await own.findAll(Boat);
      [a.berth, b.berth] = [b.berth, a.berth];
    });
    expect(await berths()).toEqual([1, 2]);
  });

  test('its foreign key waits too, and a clash may end with a delete', async () => {
    await moor();
    await database.db.transaction(async (own) => {
      await own.insertMany(Boat, [
        { id: 3, berth: 9 },
        { id: 4, berth: 1 },
        { id: 5, berth: 1 },
      ]);
      await own.insert(Berth, { id: 9 });
      await own.nativeDelete(Boat, [1, 4]);
    });
    expect(await berths()).toEqual([2, 9, 1]);
  });

  test('a clash that stays is UNIQUE_VIOLATION, and nothing is stored', async () => {
    await moor();
    const attempts = [
      () => em().insert(Boat, { berth: 1 }),
      () => em().nativeUpdate(Boat, 2, { berth: 1 }),
      () => database.db.transaction((own) => own.create(Boat, { berth: 1 })),
      () =>
        database.db.transaction(async (own) => {
          await own.insertMany(Boat, [
            { id: 7, berth: 1 },
            { id: 8, berth: 2 },
          ]);
          await own.nativeDelete(Boat, 7);
        }),
    ];
    for (const attempt of attempts)
      expect(await failure(attempt, 'UNIQUE_VIOLATION')).toMatchObject({ entity: 'Boat', properties: ['berth'] });
    await failure(em().insert(Boat, { berth: 99 }), 'FOREIGN_KEY_VIOLATION');
    await failure(
      database.db.transaction((own) => own.insert(Boat, { berth: 99 })),
      'FOREIGN_KEY_VIOLATION',
    );
    await em().insertMany(Boat, [{ berth: null }, { berth: null }]);
    expect(await berths()).toEqual([1, 2, undefined, undefined]);
  });

  test('an immediate key is checked at the end of each statement', async () => {
    await moor();
    await em().nativeUpdate(Boat, {}, { place: raw('place + 1') });
    await database.db.transaction(async (own) => {
      const clash = own.transactional((inner) => inner.nativeUpdate(Boat, 1, { place: 3 }));
      expect((await failure(clash, 'UNIQUE_VIOLATION')).properties).toEqual(['fleet', 'place']);
      await own.nativeUpdate(Boat, 1, { place: 1 });
    });
    expect((await em().findAll(Boat, { orderBy: { id: 'asc' } })).map(({ place }) => place)).toEqual([1, 3]);
  });

  test('an upsert works by the primary key, and cannot go by a deferrable one', async () => {
    await moor();
    await em().upsert(Boat, { id: 1, berth: 3 });
    await failure(em().upsert(Boat, { berth: 3, place: 9 }, { onConflictFields: ['berth'] }), 'QUERY_INVALID');
    expect(await berths()).toEqual([3, 2]);
  });
});

describe.each(providers)('$name', (provider) => {
  test('a migration defers a key, keeps it through a rebuild, and takes it back', async () => {
    const options = (...given) => ({ entities: harbour(...given).entities });
    const seed = ['insert into berth (id) values (1), (2)', 'insert into boat (id, berth_id) values (1, 1), (2, 2)'];
    const database = await Evolving.start(provider, options(), ...seed);
    const before = await database.catalog();
    const swap = async () => {
      await using db = await database.open();
      await failure(db.em().nativeUpdate('Boat', {}, { berth: 1 }), 'UNIQUE_VIOLATION');
      await db.em().nativeUpdate('Boat', {}, { berth: raw('3 - berth_id') });
    };
    await failure(swap, 'UNIQUE_VIOLATION');
    await database.migrate(options('deferred'));
    await swap();
    await database.migrate(options('deferred', { fleet: p.string().default('b') }));
    await swap();
    await database.revert();
    await database.revert();
    expect((await database.catalog()).filter((line) => !line.includes('brackish_clashes'))).toEqual(before);
  });
});
