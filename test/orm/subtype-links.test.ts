import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const keyed = () => ({ id: p.integer().primary(), name: p.string() });
const Vessel = defineEntity({
  name: 'Vessel',
  inheritance: 'tpt',
  properties: {
    ...keyed(),
    leader: () => p.manyToOne(Vessel).nullable(),
    flags: () => p.manyToMany(Flag).owner().inversedBy('vessels'),
    route: () => p.manyToMany(Flag).owner().fixedOrder(),
    escorts: () => p.manyToMany(Vessel).owner(),
    tug: () => p.manyToOne(Tug).nullable(),
  },
});
const Tug = defineEntity({
  name: 'Tug',
  extends: Vessel,
  properties: {
    relief: () => p.oneToOne(Tug).owner().inversedBy('relieves').nullable(),
    relieves: () => p.oneToOne(Tug).mappedBy('relief'),
    towed: () => p.oneToMany(Vessel).mappedBy('tug'),
  },
});
const Flag = defineEntity({
  name: 'Flag',
  properties: { ...keyed(), vessels: () => p.manyToMany(Vessel).mappedBy('flags') },
});
const Mark = defineEntity({ name: 'Mark', discriminatorColumn: 'kind', abstract: true, properties: keyed() });
const Floating = defineEntity({
  name: 'Floating',
  extends: Mark,
  abstract: true,
  properties: { tender: () => p.manyToOne(Vessel).nullable() },
});
const Buoy = defineEntity({ name: 'Buoy', extends: Floating, properties: {} });
const Yard = defineEntity({ name: 'Yard', properties: { ...keyed(), crane: () => p.manyToOne(Crane).nullable() } });
const Dock = defineEntity({ name: 'Dock', properties: { ...keyed(), yard: () => p.manyToOne(Yard) } });
const Crane = defineEntity({ name: 'Crane', properties: { ...keyed(), dock: () => p.manyToOne(Dock) } });
const model = migratedModel({ entities: [Vessel, Tug, Flag, Mark, Floating, Buoy, Yard, Dock, Crane] });

describe.each(targets)('$name', (target) => {
  const { em: fork } = useDatabase(target, model);

  test('the inverse side of a subtype’s one-to-one is the row that refers to it', async () => {
    const em = fork();
    em.create(Tug, { id: 2, name: 'b', relief: em.create(Tug, { id: 1, name: 'a' }) });
    await em.flush();
    const tugs = await fork().findAll(Tug, { orderBy: { id: 'asc' } });
    expect(tugs.map(({ relief, relieves }) => [relief?.id, relieves?.id])).toEqual([
      [undefined, 2],
      [1, undefined],
    ]);
  });

  test('one flush stores the links among new rows of a hierarchy', async () => {
    const em = fork();
    const [a, b] = ['a', 'b'].map((name) => em.create(Tug, { name }));
    Object.assign(a, { leader: b, tug: b, relief: b });
    Object.assign(b, { leader: b });
    await em.flush();
    const tugs = await fork().findAll(Tug, { orderBy: { name: 'asc' } });
    expect(tugs.map(({ leader, tug, relief }) => [leader?.name, tug?.name, relief?.name])).toEqual([
      ['b', 'b', 'b'],
      ['b', undefined, undefined],
    ]);
  });

  test('a reference to the parent takes the collection of its subtype', async () => {
    await fork().insert(Tug, { id: 1, name: 'tug' });
    await fork().insert(Vessel, { id: 2, name: 'barge', tug: 1 });
    const em = fork();
    const reference = em.getReference(Vessel, 1);
    const [tug] = await em.findAll(Tug, { populate: ['towed'], strategy: 'joined' });
    expect(tug).toBe(reference);
    expect(tug.towed.map(({ name }) => name)).toEqual(['barge']);
  });

  test('a parent’s many-to-many reads the same through each type', async () => {
    const read = async (name) => {
      const all = [];
      for (const entity of [Vessel, Tug]) {
        const found = await fork().findOneOrFail(entity, 1, { populate: [name] });
        all.push(found[name].getIdentifiers());
      }
      expect(all[1]).toEqual(all[0]);
      return all[0];
    };
    let em = fork();
    const [a, b, c] = [1, 2, 3].map((id) => em.create(Flag, { id, name: 'flag' }));
    const barge = em.create(Vessel, { id: 2, name: 'barge', flags: [a] });
    const tug = em.create(Tug, { id: 1, name: 'tug', flags: [a], route: [c, a, b], escorts: [barge] });
    await em.flush();
    expect([await read('flags'), await read('route'), await read('escorts')]).toEqual([[1], [3, 1, 2], [2]]);
    tug.route.set([b, c]);
    await em.flush();
    expect(await read('route')).toEqual([2, 3]);

    em = fork();
    const [first, second] = await em.findAll(Flag, { populate: ['vessels'], orderBy: { id: 'asc' } });
    first.vessels.removeAll();
    second.vessels.add(em.getReference(Vessel, 1));
    await em.flush();
    expect(await read('flags')).toEqual([2]);
    await fork().nativeUpdate(Vessel, {}, { flags: [3] });
    expect(await read('flags')).toEqual([3]);
    expect(await fork().count(Vessel, { flags: 3 })).toBe(2);
  });

  test('a removed subtype is not inserted again through a relation to its parent', async () => {
    const em = fork();
    const tug = em.create(Tug, { name: 'tug' });
    const buoy = em.create(Buoy, { name: 'red', tender: tug });
    await em.flush();
    await em.remove(tug).flush();
    buoy.name = 'green';
    await em.flush();
    expect(await fork().count(Vessel)).toBe(0);
  });

  test('joinAndSelect from an abstract subtype loads its target', async () => {
    const em = fork();
    em.create(Buoy, { name: 'red', tender: em.create(Vessel, { name: 'tender' }) });
    await em.flush();
    const [buoy] = await fork().qb(Floating, 'f').joinAndSelect('f.tender', 't').getResultList();
    expect(buoy.tender.name).toBe('tender');
  });

  test.each([0, 1, 2])('one flush stores a circle of links, from its entity %i', async (first) => {
    const em = fork();
    const yard = em.create(Yard, { name: 'yard' }, { persist: false });
    const dock = em.create(Dock, { name: 'dock', yard }, { persist: false });
    yard.crane = em.create(Crane, { name: 'crane', dock }, { persist: false });
    await em.persist([yard, dock, yard.crane][first]).flush();
    expect(await fork().count(Yard, { crane: { dock: { yard: { name: 'yard' } } } })).toBe(1);
  });
});
