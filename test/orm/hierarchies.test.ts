import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { Shouted } from '../oracle/values.ts';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const Boat = defineEntity({
  name: 'Boat',
  discriminatorColumn: 'kind',
  properties: {
    id: p.integer().primary(),
    kind: p.enum(['tug', 'yacht', 'racer']),
    towedBy: () => p.manyToMany(Tug).mappedBy('tows'),
  },
});
const Tug = defineEntity({
  name: 'Tug',
  extends: Boat,
  discriminatorValue: 'tug',
  properties: {
    tows: () => p.manyToMany(Boat).inversedBy('towedBy').owner(),
    escort: () => p.manyToOne(Sailing).nullable(),
  },
});
const Sailing = defineEntity({ name: 'Sailing', extends: Boat, abstract: true, properties: { masts: p.integer() } });
const Yacht = defineEntity({ name: 'Yacht', extends: Sailing, discriminatorValue: 'yacht', properties: {} });
const Racer = defineEntity({
  name: 'Racer',
  extends: Yacht,
  discriminatorValue: 'racer',
  properties: { sailNumber: p.string(), call: p.type(Shouted).nullable() },
});

const Gear = defineEntity({
  name: 'Gear',
  inheritance: 'tpt',
  properties: { id: p.integer().primary() },
});
const Woven = defineEntity({ name: 'Woven', extends: Gear, abstract: true, properties: { fibre: p.string() } });
const Net = defineEntity({ name: 'Net', extends: Woven, properties: { mesh: p.integer() } });
const Kit = defineEntity({
  name: 'Kit',
  properties: {
    id: p.integer().primary(),
    main: () => p.manyToOne(Gear),
    spare: () => p.manyToOne(Gear),
    nets: () => p.manyToMany(Net),
  },
});

const model = migratedModel({ entities: [Boat, Tug, Sailing, Yacht, Racer, Gear, Woven, Net, Kit] });
const ids = (entities) => Array.from(entities, ({ id }) => id).sort();

describe.each(targets)('$name', (target) => {
  const use = useDatabase(target, model);

  async function fleet() {
    const em = use.em();
    const yacht = em.create(Yacht, { id: 1, masts: 2 });
    const racer = em.create(Racer, { id: 2, masts: 1, sailNumber: 'N 7', call: 'ahoy' });
    const tug = em.create(Tug, { id: 3, tows: [yacht, racer], escort: racer });
    em.create(Tug, { id: 4, tows: [tug] });
    await em.flush();
  }

  test('a root whose enum has only its subtypes is read, with the types below an abstract one', async () => {
    await fleet();
    expect(ids(await use.em().findAll(Boat))).toEqual([1, 2, 3, 4]);
    expect(await use.em().nativeUpdate(Boat, { id: 1 }, { id: 1 })).toBe(1);
  });

  test('an abstract subtype has only its own rows', async () => {
    await fleet();
    expect(ids(await use.em().findAll(Sailing))).toEqual([1, 2]);
    await use.em().nativeDelete(Sailing, {});
    expect(ids(await use.em().findAll(Boat))).toEqual([3, 4]);
  });

  test('a query of a middle type reads the columns of the types below it', async () => {
    await fleet();
    expect(await use.em().findOneOrFail(Yacht, 2)).toMatchObject({ sailNumber: 'N 7', call: 'ahoy' });
    const { escort } = await use.em().findOneOrFail(Tug, 3, { populate: ['escort'], strategy: 'joined' });
    expect(escort).toMatchObject({ sailNumber: 'N 7', call: 'ahoy' });
  });

  test.each(['joined', 'select-in'])(
    'a subtype’s many-to-many to its root is read %s from both sides',
    async (strategy) => {
      await fleet();
      const options = { strategy, orderBy: { id: 'asc' } };
      const tugs = await use.em().findAll(Tug, { ...options, populate: ['tows'] });
      expect(tugs.map(({ tows }) => ids(tows))).toEqual([[1, 2], [3]]);
      const boats = await use.em().findAll(Boat, { ...options, populate: ['towedBy'] });
      expect(boats.map(({ towedBy }) => ids(towedBy))).toEqual([[3], [3], [4], []]);
      expect(ids(await (await use.em().findOneOrFail(Racer, 2)).towedBy.loadItems())).toEqual([3]);
    },
  );

  test('with a table for each type, each entity of a joined row has its own values', async () => {
    const em = use.em();
    const [one, other] = [em.create(Net, { fibre: 'nylon', mesh: 20 }), em.create(Net, { fibre: 'hemp', mesh: 10 })];
    em.create(Kit, { id: 1, main: one, spare: other, nets: [other] });
    await em.flush();
    const { main, spare } = await use.em().findOneOrFail(Kit, 1, { populate: ['main', 'spare'], strategy: 'joined' });
    expect(await use.em().count(Kit, { nets: other })).toBe(1);
    expect([main.fibre, main.mesh, spare.fibre, spare.mesh]).toEqual(['nylon', 20, 'hemp', 10]);
  });
});
