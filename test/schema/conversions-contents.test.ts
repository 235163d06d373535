import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import type { ModelOptions } from '../../src/model/options.ts';
import { providers } from '../support/providers.ts';
import { Evolving } from './databases.ts';

type Entity = ReturnType<typeof defineEntity>;
type Options = ModelOptions & { entities: Entity[] };

const id = () => p.integer().primary();
const entity = (name: string, properties: object, rest: object = {}): Entity =>
  defineEntity({ name, properties, ...rest } as unknown as Parameters<typeof defineEntity>[0]);
const fish = (properties: object, ...others: Entity[]): Options => ({
  entities: [entity('Fish', { id: id(), ...properties }), ...others],
});
const refusal = (code: string, text: string): unknown =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });

async function insert(database: Evolving, { entities }: Options, values: object): Promise<void> {
  await using db = await database.open();
  await db.em().insert(entities[0]!, values);
}

describe.each(providers)('$name', (provider) => {
  test.each<[string, () => ReturnType<typeof p.text>, (bytes: number) => unknown]>([
    ['text', () => p.text(), (bytes) => 'é'.repeat(1000) + 'a'.repeat(bytes - 2000)],
    ['bytes', () => p.uint8array(), (bytes) => new Uint8Array(bytes)],
    ['a document', () => p.json(), (bytes) => ({ a: [1, 2], b: '", '.padEnd(bytes - 19, ' ') })],
    ['an array', () => p.array(), (bytes) => ['a b', 'c'.repeat(bytes - 10)]],
  ])('%s too long for a new index fails the migration, however well it compresses', async (_, type, ofSize) => {
    const [before, after] = [fish({ value: type() }), fish({ value: type().index() })];
    const database = await Evolving.start(provider, before);
    await insert(database, before, { id: 1, value: ofSize(2600) });
    await insert(database, before, { id: 2, value: ofSize(2601) });
    await expect(database.migrate(after)).rejects.toMatchObject({
      code: 'MIGRATION_FAILED',
      table: 'fish',
      message: expect.stringContaining('value must fit its index (2600 bytes)'),
      cause: { code: 'CHECK_VIOLATION' },
    });
    await database.query('delete from fish where id = 2');
    await database.migrate(after);
    expect(database.plan(after).up).toEqual([]);
  });

  describe('an embeddable stored as JSON', () => {
    function travelled(place: object, spot: object = { depth: p.double() }): Options {
      const Spot = entity('Spot', spot, { embeddable: true });
      const Place = entity('Place', { ...place, spots: () => p.embedded(Spot).array() }, { embeddable: true });
      return fish({ home: () => p.embedded(Place).object().nullable() }, Place, Spot);
    }
    const PLACE = { city: p.string(), note: p.json().nullable() };
    const note = { 'a"b': [true, null, '{}'] };
    const spots = [{ depth: 0.1 + 0.2 }, { depth: 1e21 }];

    async function seeded(): Promise<Evolving> {
      const model = travelled(PLACE);
      const database = await Evolving.start(provider, model);
      await insert(database, model, { id: 1, home: { city: 'Å"s', note, spots } });
      await insert(database, model, { id: 2, home: { city: '[]', spots: [] } });
      await insert(database, model, { id: 3, home: null });
      return database;
    }
    const homes = async (database: Evolving): Promise<unknown[]> =>
      (await database.query('select home from fish order by id')).map(({ home }) => home);
    // SQLite's text must keep its keys in order.
    const stored = (...documents: object[]): unknown[] => [
      ...documents.map((document) => ({ postgres: document, sqlite: JSON.stringify(document) })[provider.name]),
      null,
    ];

    test('keeps the values of renamed members, in lists too, and back', async () => {
      const database = await seeded();
      const original = await homes(database);
      const after = travelled({ town: p.text(), note: PLACE.note }, { metres: p.double() });
      expect(() => database.plan(after)).toThrow(refusal('DATA_LOSS_REFUSED', 'Fish.home.city'));
      await database.migrate(after, {
        rename: ['Fish.home.city=home.town', 'Fish.home.spots.depth=home.spots.metres'],
      });
      expect(await homes(database)).toEqual(
        stored({ note, spots: spots.map(({ depth }) => ({ metres: depth })), town: 'Å"s' }, { spots: [], town: '[]' }),
      );
      await database.revert();
      expect(await homes(database)).toEqual(original);
    });

    test('loses a dropped member only when that is allowed, and leaves nothing of it behind', async () => {
      const database = await seeded();
      const after = travelled({ city: p.string() });
      expect(() => database.plan(after)).toThrow(refusal('DATA_LOSS_REFUSED', 'Fish.home.note'));
      await database.migrate(after, { allowDataLoss: true });
      expect(await homes(database)).toEqual(stored({ city: 'Å"s', spots }, { city: '[]', spots: [] }));
    });

    test('refuses a member of another type, unless every stored value is right as it stands', async () => {
      const database = await seeded();
      for (const city of [p.integer(), p.string().length(2), p.enum(['Oslo'])]) {
        const plan = () => database.plan(travelled({ ...PLACE, city }), { allowDataLoss: true });
        expect(plan).toThrow(refusal('NOT_PORTABLE', 'Fish.home.city from text to'));
      }
      expect(database.plan(travelled({ ...PLACE, city: p.text(), size: p.integer().nullable() })).up).toEqual([]);
    });
  });

  describe('a renamed entity', () => {
    const column = async (database: Evolving, sql: string): Promise<unknown[]> =>
      (await database.query(sql)).map((row) => Object.values(row)[0]);

    function school(...names: string[]): Options {
      const Fish = entity('Fish', { id: id() }, { discriminatorColumn: 'kind' });
      return { entities: [Fish, ...names.map((name) => entity(name, {}, { extends: Fish }))] };
    }

    test('is renamed in the discriminator of a shared table, and back', async () => {
      const rows = "insert into fish (id, kind) values (1, 'shark'), (2, 'ray'), (3, 'fish')";
      const database = await Evolving.start(provider, school('Shark', 'Ray'), rows);
      const kinds = () => column(database, 'select kind from fish order by id');
      await expect(database.migrate(school('Dogfish', 'Ray'))).rejects.toMatchObject({ code: 'MIGRATION_FAILED' });
      await database.migrate(school('Dogfish', 'Ray'), { rename: ['Shark=Dogfish'] });
      expect(await kinds()).toEqual(['dogfish', 'ray', 'fish']);
      await database.migrate(school('Dogfish', 'Ray'), { rename: ['Dogfish=Ray', 'Ray=Dogfish'] });
      expect(await kinds()).toEqual(['ray', 'dogfish', 'fish']);
      await database.revert();
      await database.revert();
      expect(await kinds()).toEqual(['shark', 'ray', 'fish']);
    });

    function seenAt(name: string): Options {
      const places = [entity(name, { id: id() }), entity('Lake', { id: id() })];
      return fish(
        { home: () => p.manyToOne(places), visits: () => p.manyToMany(places).discriminator('place') },
        ...places,
      );
    }

    test('is renamed in polymorphic relations, and cannot go while they name it', async () => {
      const database = await Evolving.start(
        provider,
        seenAt('Reef'),
        'insert into reef values (7)',
        "insert into fish (id, home_type, home_id) values (1, 'reef', 7), (2, 'lake', 7)",
        "insert into fish_visits (fish_id, place_type, place_id) values (1, 'reef', 7)",
      );
      await expect(database.migrate(seenAt('Atoll'), { allowDataLoss: true })).rejects.toMatchObject({ table: 'fish' });
      await database.migrate(seenAt('Atoll'), { rename: ['Reef=Atoll'] });
      expect(await column(database, 'select home_type from fish order by id')).toEqual(['atoll', 'lake']);
      expect(await column(database, 'select place_type from fish_visits')).toEqual(['atoll']);
      await database.revert();
      expect(await column(database, 'select place_type from fish_visits')).toEqual(['reef']);
    });
  });
});
