import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const id = () => p.integer().primary();
const Boat = defineEntity({
  name: 'Boat',
  properties: {
    id: id(),
    sail: p.integer().unique(),
    notes: () => p.oneToMany(Note).mappedBy('about'),
    oars: () => p.oneToMany(Oar).mappedBy('boat').orphanRemoval(),
  },
});
const Dock = defineEntity({ name: 'Dock', properties: { id: id() } });
const Note = defineEntity({
  name: 'Note',
  properties: { id: id(), about: () => p.manyToOne([Boat, Dock]).nullable() },
});
const Oar = defineEntity({ name: 'Oar', properties: { id: id(), boat: () => p.manyToOne(Boat).targetKey('sail') } });

const Mark = defineEntity({
  name: 'Mark',
  abstract: true,
  discriminatorColumn: 'kind',
  properties: { id: id(), kind: p.integer() },
});
const Cone = defineEntity({ name: 'Cone', extends: Mark, discriminatorValue: 1, properties: {} });
const Can = defineEntity({ name: 'Can', extends: Mark, discriminatorValue: 2, properties: {} });

const model = migratedModel({ entities: [Boat, Dock, Note, Oar, Mark, Cone, Can] });

describe.each(targets)('$name', (target) => {
  const sea = useDatabase(target, model);

  test('emptying a collection that is not loaded reaches only its own rows, whatever they refer to', async () => {
    let em = sea.em();
    const [first, second] = [em.create(Boat, { id: 1, sail: 2 }), em.create(Boat, { id: 2, sail: 1 })];
    em.create(Oar, { id: 1, boat: first });
    em.create(Oar, { id: 2, boat: second });
    em.create(Note, { id: 1, about: first });
    em.create(Note, { id: 2, about: em.create(Dock, { id: 1 }) });
    await em.flush();

    em = sea.em();
    const boat = await em.findOneOrFail(Boat, 1);
    boat.oars.removeAll();
    boat.notes.removeAll();
    boat.oars.add(em.create(Oar, { id: 3, boat }));
    await em.flush();

    const all = (entity) => sea.em().findAll(entity, { orderBy: { id: 'asc' } });
    expect((await all(Oar)).map((oar) => oar.id)).toEqual([2, 3]);
    expect((await all(Note)).map(({ about }) => about?.id)).toEqual([undefined, 1]);
  });

  test('a filter on the primary key of a relation with a target key finds that entity', async () => {
    const em = sea.em();
    em.create(Oar, { id: 1, boat: em.create(Boat, { id: 1, sail: 2 }) });
    em.create(Oar, { id: 2, boat: em.create(Boat, { id: 2, sail: 1 }) });
    await em.flush();

    for (const boat of [{ id: 1 }, { id: { $in: [1] } }, { $or: [{ id: 1 }, { id: 9 }] }, { $not: { id: 2 } }, 2]) {
      expect(await sea.em().find(Oar, { boat }), JSON.stringify(boat)).toMatchObject([{ id: 1 }]);
      expect(await sea.em().qb(Oar).where({ boat }).getResult(), JSON.stringify(boat)).toMatchObject([{ id: 1 }]);
    }
    expect(await sea.em().nativeDelete(Oar, { boat: { id: 1 } })).toBe(1);
    expect(await sea.em().findAll(Oar)).toMatchObject([{ id: 2 }]);
  });

  test('null for a polymorphic relation clears all its columns', async () => {
    const em = sea.em();
    const about = em.create(Dock, { id: 1 });
    const note = em.create(Note, { id: 1, about });
    em.create(Note, { id: 2, about });
    await em.flush();

    note.about = null;
    await em.flush();
    await em.nativeUpdate(Note, 2, { about: null });
    expect(await sea.em().find(Note, { about: null })).toMatchObject([{ about: null }, { about: null }]);
  });

  test('a discriminator that is declared as a number is read and filtered as one', async () => {
    const em = sea.em();
    em.create(Cone, { id: 1 });
    em.create(Can, { id: 2, kind: 2 });
    await em.flush();

    const other = sea.em();
    expect((await other.findAll(Mark, { orderBy: { id: 'asc' } })).map(({ kind }) => kind)).toEqual([1, 2]);
    other.getUnitOfWork().computeChangeSets();
    expect(other.getUnitOfWork().getChangeSets()).toEqual([]);
    expect(await sea.em().find(Mark, { kind: 2 })).toMatchObject([{ id: 2 }]);
    expect(await sea.em().qb(Cone).getResult()).toMatchObject([{ id: 1, kind: 1 }]);
  });
});
