import { OptimisticLockError } from '@mikro-orm/core';
import { defineEntity, p, wrap } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Position = defineEntity({
  name: 'Position',
  embeddable: true,
  properties: { latitude: p.double(), seaName: p.string().length(10), seenAt: p.datetime().nullable() },
});
const Reef = defineEntity({
  name: 'Reef',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    version: p.integer().version(),
    centre: () => p.embedded(Position).nullable(),
    edge: () => p.embedded(Position).object().nullable(),
    route: () => p.embedded(Position).array().nullable(),
    fishes: () => p.oneToMany(Fish).mappedBy('reef'),
    keeper: () => p.oneToOne(Keeper).inversedBy('reef').owner().nullable(),
  },
});
const Keeper = defineEntity({
  name: 'Keeper',
  properties: {
    id: p.uuid().primary().defaultRaw('gen_random_uuid()'),
    name: p.string(),
    changedAt: p.datetime().version(),
    reef: () => p.oneToOne(Reef).mappedBy('keeper'),
  },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.bigint().primary(),
    name: p.string(),
    diet: p.enum(['plants', 'meat']).default('plants'),
    length: p.integer().default(1).check('length > 0').index(),
    doubled: p.integer().formula((columns) => `${columns.length} * 2`),
    reef: () => p.manyToOne(Reef).ref().nullable().deleteRule('cascade'),
    tags: () => p.manyToMany(Tag).inversedBy('fishes').owner(),
    friends: () => p.manyToMany(Fish).fixedOrder(),
  },
});
const Tag = defineEntity({
  name: 'Tag',
  properties: { id: p.integer().primary(), label: p.string(), fishes: () => p.manyToMany(Fish).mappedBy('tags') },
});
const Dive = defineEntity({
  name: 'Dive',
  properties: {
    reef: () => p.manyToOne(Reef).primary(),
    day: p.date().primary(),
    depth: p.integer(),
    photos: () => p.oneToMany(Photo).mappedBy('dive'),
    tags: () => p.manyToMany(Tag),
  },
});
const Photo = defineEntity({
  name: 'Photo',
  properties: { id: p.integer().primary(), dive: () => p.manyToOne(Dive).nullable() },
});
const Note = defineEntity({
  name: 'Note',
  properties: { id: p.integer().primary(), text: p.text(), about: () => p.manyToOne([Reef, Tag]) },
});
const Boat = defineEntity({
  name: 'Boat',
  discriminatorColumn: 'kind',
  abstract: true,
  properties: { id: p.integer().primary(), name: p.string() },
});
const Yacht = defineEntity({
  name: 'Yacht',
  extends: Boat,
  discriminatorValue: 'yacht',
  properties: { masts: p.integer() },
});
const Ferry = defineEntity({
  name: 'Ferry',
  extends: Boat,
  discriminatorValue: 'ferry',
  properties: { fare: p.decimal().precision(6).scale(2) },
});
const Gear = defineEntity({
  name: 'Gear',
  inheritance: 'tpt',
  properties: { id: p.bigint().primary(), name: p.string() },
});
const Net = defineEntity({ name: 'Net', extends: Gear, properties: { mesh: p.decimal().precision(20).scale(2) } });
const Label = defineEntity({
  name: 'Label',
  properties: { id: p.integer().primary(), text: p.string(), posts: () => p.manyToMany(Post).mappedBy('labels') },
});
const labels = () => p.manyToMany(Label).pivotTable('labelled').discriminator('labelled').owner();
const Post = defineEntity({
  name: 'Post',
  properties: { id: p.integer().primary(), labels: () => labels().inversedBy('posts') },
});
const Clip = defineEntity({ name: 'Clip', properties: { id: p.integer().primary(), labels } });
const ReefSize = defineEntity({
  name: 'ReefSize',
  view: true,
  expression: 'select r.name, count(f.id) as fishes from reef r left join fish f on f.reef_id = r.id group by r.name',
  properties: { name: p.string().primary(), fishes: p.integer() },
});
const LongFish = defineEntity({
  name: 'LongFish',
  expression: 'select id, name from fish where length > 5',
  properties: { id: p.bigint(), name: p.string() },
});

const model = migratedModel({
  entities: [
    Position,
    Reef,
    Keeper,
    Fish,
    Tag,
    Dive,
    Photo,
    Note,
    Boat,
    Yacht,
    Ferry,
    Gear,
    Net,
    Label,
    Post,
    Clip,
    ReefSize,
    LongFish,
  ],
  postgres: { schema: 'spec', tables: { Fish: 'fishes' } },
});

describe.each(targets)('$name', (target) => {
  const { em: newEm } = useDatabase(target, model);

  async function seed() {
    const em = newEm();
    const [shy, fast] = ['shy', 'fast'].map((label) => em.create(Tag, { label }));
    const reef = em.create(Reef, { name: 'Coral', keeper: { name: 'Ada' } });
    const nemo = em.create(Fish, { name: 'Nemo', reef, tags: [shy, fast] });
    const dory = em.create(Fish, { name: 'Dory', length: 9, reef, tags: [fast] });
    em.create(Fish, { name: 'Bruce', diet: 'meat', length: 6, friends: [dory, nemo] });
    await em.flush();
    return { reef, shy, fast, nemo };
  }

  test.each(['joined', 'select-in'])('loads every kind of relation with the %s strategy', async (strategy) => {
    await seed();
    const reef = await newEm().findOneOrFail(
      Reef,
      { name: 'Coral' },
      {
        populate: ['keeper', 'fishes.tags'],
        strategy,
        populateOrderBy: { fishes: { name: 'asc', tags: { label: 'asc' } } },
      },
    );
    expect(reef.keeper.name).toBe('Ada');
    expect(reef.keeper.reef).toBe(reef);
    expect(reef.fishes.map((fish) => [fish.name, fish.doubled, fish.tags.map((tag) => tag.label)])).toEqual([
      ['Dory', 18, ['fast']],
      ['Nemo', 2, ['fast', 'shy']],
    ]);
    const bruce = await newEm().findOneOrFail(Fish, { diet: 'meat' }, { populate: ['friends'], strategy });
    expect(bruce.friends.map((fish) => fish.name)).toEqual(['Dory', 'Nemo']);
  });

  test('filters through relations, and loads lazily', async () => {
    await seed();
    const names = async (where) =>
      (await newEm().find(Fish, where, { orderBy: { name: 'asc' } })).map((fish) => fish.name);
    expect(await names({ reef: { keeper: { name: 'Ada' } } })).toEqual(['Dory', 'Nemo']);
    expect(await names({ tags: { $none: {} } })).toEqual(['Bruce']);
    expect(await names({ tags: { $every: { label: 'fast' } }, doubled: { $gt: 12 } })).toEqual(['Dory']);
    expect(await names({ tags: { $size: 2 } })).toEqual(['Nemo']);
    const nemo = await newEm().findOneOrFail(Fish, { name: 'Nemo' });
    expect((await nemo.reef.load()).name).toBe('Coral');
    expect(await nemo.tags.loadCount()).toBe(2);
  });

  test('pages a query that joins a collection, and limits each collection', async () => {
    await seed();
    const page = await newEm().find(
      Fish,
      { tags: { label: ['shy', 'fast'] } },
      { populate: ['tags'], strategy: 'joined', orderBy: { name: 'desc' }, limit: 1 },
    );
    expect(page.map((fish) => [fish.name, fish.tags.length])).toEqual([['Nemo', 2]]);
    const [reef] = await newEm().findAll(Reef, {
      populate: ['fishes'],
      populateHints: { fishes: { limit: 1, orderBy: { name: 'asc' } } },
    });
    expect(reef.fishes.map((fish) => [typeof fish.id, fish.name])).toEqual([['bigint', 'Dory']]);
  });

  test('changes collections, and cascades a delete', async () => {
    const { shy } = await seed();
    const em = newEm();
    const dory = await em.findOneOrFail(Fish, { name: 'Dory' }, { populate: ['tags'] });
    dory.tags.set([em.getReference(Tag, shy.id)]);
    await em.flush();
    expect(await newEm().count(Fish, { tags: shy.id })).toBe(2);
    await newEm().nativeDelete(Reef, { name: 'Coral' });
    expect((await newEm().findAll(Fish)).map((fish) => fish.name)).toEqual(['Bruce']);
  });

  test('updates and deletes by a condition on a relation', async () => {
    await seed();
    expect(await newEm().nativeUpdate(Fish, { reef: { name: 'Coral' } }, { length: 3 })).toBe(2);
    expect(await newEm().nativeDelete(Fish, { tags: { label: 'shy' } })).toBe(1);
    expect(await newEm().count(Fish, { length: 3 })).toBe(1);
  });

  test('stores, finds, updates and deletes by composite keys', async () => {
    const { reef, shy } = await seed();
    let em = newEm();
    const dives = ['2024-01-01', '2024-01-02'].map((day) =>
      em.create(Dive, { reef: reef.id, day, depth: 5, photos: [{}, {}], tags: [shy.id] }),
    );
    await em.flush();
    for (const dive of dives) dive.depth = Number(dive.day.slice(-1));
    await em.flush();

    em = newEm();
    const dive = await em.findOneOrFail(Dive, [reef.id, '2024-01-02'], { populate: ['photos', 'tags'] });
    expect([dive.depth, dive.photos.length, dive.tags[0].label]).toEqual([2, 2, 'shy']);
    expect(await em.count(Photo, { dive })).toBe(2);
    expect(await em.count(Photo, { dive: { depth: 1 } })).toBe(2);
    await em.remove(dive).flush();
    expect(await newEm().count(Photo, { dive: null })).toBe(2);
  });

  test('stores embeddables in columns, as an object and as a list', async () => {
    const at = { latitude: -0.1, seaName: 'Red', seenAt: new Date('2024-02-29T10:00:00.123Z') };
    const em = newEm();
    em.create(Reef, { name: 'A', centre: at, edge: at, route: [at, { ...at, seaName: 'Dead', latitude: 31.5 }] });
    em.create(Reef, { name: 'B' });
    await em.flush();
    for (const where of [
      { centre: { seaName: 'Red' } },
      { edge: { latitude: { $lt: 0 }, seenAt: at.seenAt } },
      { route: { seaName: 'Dead', latitude: { $gt: 30 } } },
    ]) {
      const found = await newEm().find(Reef, where);
      expect(found.map((reef) => wrap(reef).toObject())).toMatchObject([
        { centre: at, edge: at, route: [at, { latitude: 31.5 }] },
      ]);
    }
    expect(await newEm().count(Reef, { route: { seaName: 'Red', latitude: { $gt: 30 } } })).toBe(0);
    expect(await newEm().count(Reef, { edge: null })).toBe(1);
  });

  test('loads a polymorphic relation, and stores the same discriminator on every provider', async () => {
    const { reef, shy } = await seed();
    const em = newEm();
    em.create(Note, { text: 'r', about: em.getReference(Reef, reef.id) });
    em.create(Note, { text: 't', about: em.getReference(Tag, shy.id) });
    await em.flush();
    const notes = await newEm().findAll(Note, { populate: ['about'], orderBy: { text: 'asc' } });
    expect(notes.map(({ about }) => about.name ?? about.label)).toEqual(['Coral', 'shy']);
    expect(await em.qb(Note).select('about_type').orderBy({ text: 'asc' }).execute('all', false)).toEqual([
      { about_type: 'reef' },
      { about_type: 'tag' },
    ]);
  });

  test('loads a polymorphic many-to-many from both sides', async () => {
    const em = newEm();
    const label = em.create(Label, { text: 'new' });
    em.create(Post, { labels: [label] });
    em.create(Clip, { labels: [label, { text: 'short' }] });
    await em.flush();
    expect((await newEm().findAll(Clip, { populate: ['labels'] }))[0].labels.length).toBe(2);
    expect((await newEm().findOneOrFail(Label, { text: 'new' }, { populate: ['posts'] })).posts.length).toBe(1);
  });

  test('stores inheritance in one table and in a table per type', async () => {
    let em = newEm();
    const boats = [em.create(Yacht, { name: 'Y', masts: 2 }), em.create(Ferry, { name: 'F', fare: '1.5' })];
    const net = em.create(Net, { name: 'N', mesh: '0.5' });
    em.create(Gear, { name: 'G' });
    await em.flush();
    for (const boat of boats) boat.name += '!';
    Object.assign(net, { name: 'N!', mesh: '123456789012345678.91' });
    await em.flush();

    em = newEm();
    expect(
      (await em.findAll(Boat, { orderBy: { name: 'asc' } })).map((boat) => [boat.name, boat.fare ?? boat.masts]),
    ).toEqual([
      ['F!', '1.50'],
      ['Y!', 2],
    ]);
    expect(await em.count(Yacht)).toBe(1);
    expect((await newEm().findAll(Gear, { orderBy: { name: 'asc' } })).map((gear) => gear.mesh)).toEqual([
      undefined,
      '123456789012345678.91',
    ]);
    expect(await newEm().findOneOrFail(Net, { name: { $like: 'N%' } })).toMatchObject({ id: net.id, name: 'N!' });
  });

  test('reads a view and a virtual entity whose SQL names the model’s tables', async () => {
    await seed();
    expect(await newEm().findAll(ReefSize)).toMatchObject([{ name: 'Coral', fishes: 2 }]);
    const long = await newEm().findAll(LongFish, { orderBy: { name: 'asc' } });
    expect(long.map(({ id, name }) => [typeof id, name])).toEqual([
      ['bigint', 'Bruce'],
      ['bigint', 'Dory'],
    ]);
  });

  test('counts versions, and refuses a stale write, alone or in a batch', async () => {
    await newEm().insertMany(Reef, [{ name: 'A' }, { name: 'B' }]);
    const [first, second, third] = [newEm(), newEm(), newEm()];
    const [own, stale, [staleOne]] = await Promise.all([first, second, third].map((em) => em.findAll(Reef)));
    for (const reef of [...own, ...stale, staleOne]) reef.name += '!';
    await first.flush();
    expect(own.map((reef) => reef.version)).toEqual([2, 2]);
    await expect(second.flush()).rejects.toBeInstanceOf(OptimisticLockError);
    await expect(third.flush()).rejects.toBeInstanceOf(OptimisticLockError);
  });

  test('versions by an instant', async () => {
    const em = newEm();
    const keeper = em.create(Keeper, { name: 'Ada' });
    await em.flush();
    expect(keeper.id).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
    keeper.name = 'Bea';
    await em.flush();
    expect((await newEm().findOneOrFail(Keeper, keeper.id)).changedAt).toEqual(keeper.changedAt);
    await newEm().nativeUpdate(Keeper, {}, { changedAt: new Date(0) });
    keeper.name = 'Cy';
    await expect(em.flush()).rejects.toBeInstanceOf(OptimisticLockError);
  });

  test('holds rows to their checks and enums', async () => {
    expect(await failure(newEm().insert(Fish, { name: 'x', length: 0 }), 'CHECK_VIOLATION')).toMatchObject({
      entity: 'Fish',
      properties: ['length'],
    });
    await failure(newEm().insert(Fish, { name: 'x', diet: 'rocks' }), 'INVALID_VALUE');
  });

  test('a flush after loading writes nothing', async () => {
    await seed();
    const em = newEm();
    await Promise.all([Reef, Keeper, Fish].map((entity) => em.findAll(entity, { populate: ['*'] })));
    em.getUnitOfWork().computeChangeSets();
    expect(em.getUnitOfWork().getChangeSets()).toEqual([]);
  });
});
