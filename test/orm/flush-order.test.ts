import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const id = () => p.integer().primary();
const entity = (name, properties, more = {}) => defineEntity({ name, properties, ...more });

const Boat = entity('Boat', { id: id(), favourite: () => p.manyToOne(Log).nullable() });
const Licence = entity('Licence', {
  boat: () => p.oneToOne(Boat).primary().owner(),
  plate: p.string().unique(),
  note: p.string().nullable(),
});
const Log = entity('Log', { licence: () => p.manyToOne(Licence).primary(), page: id() });

const Animal = entity(
  'Animal',
  { id: id(), name: p.string(), fears: () => p.manyToOne(Shark).nullable() },
  { inheritance: 'tpt' },
);
const Fish = entity('Fish', { rival: () => p.oneToOne(Animal).nullable() }, { extends: Animal });
const Shark = entity('Shark', { mother: () => p.manyToOne(WhiteShark).nullable() }, { extends: Fish });
const WhiteShark = entity('WhiteShark', { hunts: () => p.manyToOne(Fish).nullable() }, { extends: Shark });

const model = migratedModel({ entities: [Boat, Licence, Log, Animal, Fish, Shark, WhiteShark] });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  test('unique values change together, where the key is a one-to-one', async () => {
    const own = em();
    const [first, second] = ['A', 'B'].map((plate, at) => own.create(Licence, { boat: { id: at + 1 }, plate }));
    await own.flush();
    Object.assign(first, { plate: 'C', note: 'renewed' });
    Object.assign(second, { plate: 'D', note: 'lost' });
    await own.flush();
    expect(await em().findAll(Licence, { orderBy: { boat: 'asc' } })).toMatchObject([
      { plate: 'C', note: 'renewed' },
      { plate: 'D', note: 'lost' },
    ]);
  });

  test.each([0, 1, 2])('a circle through keys is stored from its optional link on, from entity %i', async (first) => {
    const own = em();
    const boat = own.create(Boat, {}, { persist: false });
    const licence = own.create(Licence, { boat, plate: 'A' }, { persist: false });
    boat.favourite = own.create(Log, { licence, page: 4 }, { persist: false });
    await own.persist([boat, licence, boat.favourite][first]).flush();
    expect(await em().findAll(Boat, { populate: ['favourite.licence'] })).toMatchObject([
      { favourite: { page: 4, licence: { plate: 'A', boat: { id: 1 } } } },
    ]);
  });

  test('new entities with a table for each type may refer to each other from any of their tables', async () => {
    const own = em();
    const nemo = own.create(Fish, { name: 'Nemo' });
    const bruce = own.create(Shark, { name: 'Bruce', rival: nemo });
    const deep = own.create(WhiteShark, { name: 'Deep Blue', hunts: nemo, fears: bruce });
    Object.assign(nemo, { fears: deep, rival: bruce });
    bruce.mother = deep;
    await own.flush();
    const stored = await em().findAll(Animal, { orderBy: { name: 'asc' } });
    expect(stored.map((it) => [it.name, ...['fears', 'rival', 'mother', 'hunts'].map((to) => it[to]?.name)])).toEqual([
      ['Bruce', undefined, 'Nemo', 'Deep Blue', undefined],
      ['Deep Blue', 'Bruce', undefined, undefined, 'Nemo'],
      ['Nemo', 'Deep Blue', 'Bruce', undefined, undefined],
    ]);
  });
});
