import { defineEntity, p } from 'brackish';
import { describe, expect, it } from 'vitest';
import { entities, model } from '../differential/model.ts';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

// The right answer to each fault that the differential test has found.

const { Animal, Label, Slot, Tank } = entities;
const RED = '00eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const BLUE = 'ffeebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);
  const ids = async (where, options = {}) =>
    (await em().find(Animal, where, { orderBy: { id: 'asc' }, ...options })).map(({ id }) => id);
  const add = async (...rows) => {
    const unit = em();
    for (const [at, row] of rows.entries()) unit.create(Animal, { id: at + 1, name: 'Nemo', ...row });
    await unit.flush();
  };
  const addSlots = () =>
    em().insertMany(Slot, [
      { zone: 'a', place: 1n },
      { zone: 'b', place: 2n },
    ]);

  it('reads an array of doubles as numbers', async () => {
    await add({ floats: [0.1, 5e-324], parts: { floats: [-1] } });
    expect(await em().findOne(Animal, 1)).toMatchObject({ floats: [0.1, 5e-324], parts: { floats: [-1] } });
  });

  it('refuses a value outside an enum that was set with em.assign', async () => {
    await add({});
    for (const changes of [{ diet: 'rocks' }, { level: 1 }]) {
      const unit = em();
      const animal = await unit.findOne(Animal, 1);
      await failure(() => (unit.assign(animal, changes), unit.flush()), 'INVALID_VALUE');
    }
  });

  it('filters bytes with $exists, and pages by them with a cursor', async () => {
    await add({ bytes: Uint8Array.of(255) }, { bytes: Uint8Array.of(0, 1) }, {});
    expect(await ids({ bytes: { $exists: true } })).toEqual([1, 2]);
    expect(await ids({ bytes: { $exists: false } })).toEqual([3]);
    const page = { first: 1, orderBy: { bytes: 'asc', id: 'asc' } };
    const { endCursor } = await em().findByCursor(Animal, page);
    expect((await em().findByCursor(Animal, { ...page, after: endCursor })).items).toMatchObject([{ id: 1 }]);
  });

  it('tells U+FFFD, U+FFFE and U+FFFF apart in a pattern', async () => {
    const characters = ['\ufffd', '\ufffe', '\uffff', '\ue000', '\ue001'];
    await add(...characters.map((character) => ({ text: `a${character}` })));
    for (const [at, character] of characters.entries()) {
      expect(await ids({ text: { $like: `_${character}` } })).toEqual([at + 1]);
      expect(await ids({ text: { $ilike: `A${character}%` } })).toEqual([at + 1]);
    }
  });

  it('negates a condition on the properties of a many-to-many relation', async () => {
    await em().insertMany(Label, [
      { id: RED, text: 'red' },
      { id: BLUE, text: 'blue' },
    ]);
    await add({ labels: [RED] }, { labels: [BLUE] });
    expect(await ids({ labels: { $not: { text: 'red' } } })).toEqual([2]);
    expect(await ids({ labels: { $none: { $not: { text: 'red' } } } })).toEqual([1]);
    expect(await ids({ labels: { $some: { $not: { id: RED } } } })).toEqual([2]);
  });

  it('takes a key under a nested $not for the related entity’s own', async () => {
    await em().insertMany(Tank, [
      { id: 1n, text: 'a' },
      { id: 2n, text: 'b' },
    ]);
    await add({ tank: 2n }, { tank: 1n });
    expect(await ids({ tank: { $or: [{ $not: { id: 1n } }, { text: 'c' }] } })).toEqual([1]);
  });

  it('applies operators on every part of a related composite key', async () => {
    await addSlots();
    await add({ slot: ['a', 1n] }, { slot: ['b', 2n] });
    const slot = { zone: { $gt: 'a' }, place: { $ne: 1n } };
    expect(await ids({ slot })).toEqual([2]);
    expect(await ids({ slot: { $or: [slot, { zone: 'c' }] } })).toEqual([2]);
    expect(await em().qb(Animal).where({ slot }).getResultList()).toMatchObject([{ id: 2 }]);
  });

  it('keeps both a related key’s condition and a $some beside it', async () => {
    await em().insertMany(Tank, [{ id: 1n }, { id: 2n }]);
    await add({ tank: 1n, int: 5 }, { tank: 2n });
    const [id, animals] = [{ $gt: 0n }, { $some: { int: 5 } }];
    expect(await ids({ tank: { animals, id } })).toEqual([1]);
    expect(await ids({ tank: { id, animals } })).toEqual([1]);
  });

  it('treats a null array in an embeddable as a null column under $not', async () => {
    await add({ parts: { words: null } }, { parts: { words: ['b'] } }, {});
    for (const words of [{ $overlap: ['a'] }, { $overlap: [] }, { $contains: ['a'] }, { $eq: ['a'] }]) {
      expect(await ids({ $not: { parts: { words } } })).toEqual([2]);
    }
  });

  it('cuts a page with joined collections in the order of a composite key or of an embeddable', async () => {
    await addSlots();
    await add({ slot: ['b', 2n], parts: { big: 9n } }, { slot: ['a', 1n], parts: { big: 10n } });
    const page = { populate: ['labels'], strategy: 'joined', limit: 1 };
    expect(await ids({}, { ...page, orderBy: { slot: 'asc' } })).toEqual([2]);
    expect(await ids({}, { ...page, orderBy: { parts: { big: 'asc' } } })).toEqual([1]);
  });

  it('sets each column of an embeddable to null in a native update', async () => {
    await add({ origin: { text: 'reef', big: 1n } });
    expect(await em().nativeUpdate(Animal, 1, { origin: null })).toBe(1);
    expect((await em().findOne(Animal, 1)).origin).toBeNull();
  });

  it('upserts every column of a relation to a composite key', async () => {
    await addSlots();
    await add({ slot: ['a', 1n] });
    await em().upsert(Animal, { id: 1, name: 'Nemo', slot: ['b', 2n] });
    expect(await ids({ slot: ['b', 2n] })).toEqual([1]);
    await em().upsertMany(Animal, [{ id: 1, name: 'Nemo', slot: null }]);
    expect(await ids({ slot: null })).toEqual([1]);
  });

  it('gives upserted entities their values as a query would', async () => {
    await addSlots();
    await add({ big: 3n, slot: ['a', 1n], parts: { big: 4n, instant: new Date(5) } });
    for (const onConflictAction of ['merge', 'ignore']) {
      const row = { id: 1, name: 'Dory' };
      const one = await em().upsert(Animal, row, { onConflictAction });
      for (const { big, slot, parts } of [one, ...(await em().upsertMany(Animal, [row], { onConflictAction }))]) {
        expect([big, slot.place, parts.big, parts.instant]).toEqual([3n, 1n, 4n, new Date(5)]);
      }
    }
  });

  it('gives an ignored upsert’s entities the embeddables that are stored', async () => {
    await add({}, { parts: { big: 4n } });
    const rows = [
      { id: 1, name: 'Dory', parts: { big: 5n } },
      { id: 2, name: 'Dory', int: 1, parts: { text: 'new' } },
    ];
    const [first, second] = await em().upsertMany(Animal, rows, { onConflictAction: 'ignore' });
    expect([first.parts, second.parts.big, second.parts.text ?? null]).toEqual([null, 4n, null]);
  });

  it('lets the last row win in an upsert whose rows give different properties', async () => {
    await em().upsertMany(Tank, [
      { id: 1n, text: 'first' },
      { id: 1n, text: 'second', wide: '1' },
      { id: 1n, text: 'last' },
    ]);
    expect(await em().findAll(Tank)).toMatchObject([{ text: 'last', wide: '1.0000' }]);
  });

  it('stores nothing of an upsert of several statements when one row is refused', async () => {
    await failure(
      em().upsertMany(Tank, [
        { id: 1n, text: 'a' },
        { id: 2n, wide: 'x' },
      ]),
      'INVALID_VALUE',
    );
    await failure(
      em().upsertMany(
        Tank,
        [
          { id: 1n, wide: '1' },
          { id: 2n, wide: 'x' },
        ],
        { batchSize: 1 },
      ),
      'INVALID_VALUE',
    );
    expect(await em().count(Tank)).toBe(0);
  });
});

describe.each(targets)('bigint keys and arrays of times on $name', (target) => {
  const Net = defineEntity({ name: 'Net', properties: { id: p.bigint().primary() } });
  const Boat = defineEntity({
    name: 'Boat',
    properties: { id: p.bigint().primary(), nets: () => p.manyToMany(Net), tides: p.time(3).array().nullable() },
  });
  const { em } = useDatabase(target, migratedModel({ entities: [Net, Boat] }));

  it('insert and nativeUpdate fill a pivot table with bigint keys', async () => {
    const [first, second] = [2n ** 60n + 1n, 2n ** 60n + 2n];
    const nets = async () => (await em().findOneOrFail(Boat, first, { populate: ['nets'] })).nets.map(({ id }) => id);
    await em().insertMany(Net, [{ id: first }, { id: second }]);
    await em().insert(Boat, { id: first, nets: [first] });
    expect(await nets()).toEqual([first]);
    await em().nativeUpdate(Boat, { id: first }, { nets: [second] });
    expect(await nets()).toEqual([second]);
  });

  it('an array of times follows the rules of a time', async () => {
    await em().insert(Boat, { id: 1n, tides: ['06:10:00.25', '18:35'] });
    expect((await em().findOneOrFail(Boat, 1n)).tides).toEqual(['06:10:00.25', '18:35:00']);
    await expect(em().insert(Boat, { tides: ['25:61'] })).rejects.toMatchObject({ code: 'INVALID_VALUE' });
  });
});
