// Relations whose columns hold something other than the target's primary key.
import { defineEntity, p, wrap } from '@mikro-orm/core';
import { describe, expect, it } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const STRATEGIES = ['joined', 'select-in'] as const;
const names = (entities) => Array.from(entities, ({ name }) => name).sort();

const Port = defineEntity({
  name: 'Port',
  discriminatorColumn: 'kind',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    slug: p.string().unique(),
    code: p.integer().unique(),
    isOpen: p.boolean().default(true),
    twin: () => p.manyToOne(Port).nullable(),
    ships: () => p.oneToMany(Ship).mappedBy('home'),
    guard: () => p.oneToOne(Ship).mappedBy('guards'),
  },
  filters: { open: { cond: { isOpen: true } } },
});
const Marina = defineEntity({ name: 'Marina', extends: Port, properties: {} });
const Ship = defineEntity({
  name: 'Ship',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    version: p.integer().version(),
    builtAt: () => p.manyToOne(Port).nullable(),
    home: () => p.manyToOne(Port).targetKey('slug').inversedBy('ships').nullable(),
    boundFor: () => p.manyToOne(Port).targetKey('code').ref().nullable(),
    guards: () => p.oneToOne(Port).owner().targetKey('slug').inversedBy('guard').nullable(),
  },
});

const KEYS = {
  integer: { key: () => p.integer().autoincrement(false), of: (n) => n },
  bigint: { key: () => p.bigint().autoincrement(false), of: BigInt },
  uuid: { key: () => p.uuid(), of: (n) => `00000000-0000-4000-8000-00000000000${n}` },
};

/** Buoys and notes have the same keys, and a note can be about either. */
const boards = Object.entries(KEYS).map(([type, { key, of }]) => {
  const common = () => ({
    id: key().primary(),
    name: p.string(),
    notes: () => p.oneToMany(Note).mappedBy('about'),
    cover: () => p.oneToOne(Note).mappedBy('covers'),
  });
  const Buoy = defineEntity({ name: `Buoy_${type}`, properties: common() });
  const Note = defineEntity({
    name: `Note_${type}`,
    properties: {
      ...common(),
      version: p.integer().version(),
      about: () => p.manyToOne([Buoy, Note]).nullable(),
      covers: () => p.oneToOne([Buoy, Note]).owner().nullable(),
      mentions: () => p.manyToMany([Buoy, Note]).discriminator('item').owner(),
    },
  });
  return { type, of, Buoy, Note };
});

const Mark = defineEntity({
  name: 'Mark',
  inheritance: 'tpt',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    next: () => p.manyToOne(Mark).targetKey('name').inversedBy('before').nullable(),
    before: () => p.oneToMany(Mark).mappedBy('next'),
  },
});
const Beacon = defineEntity({ name: 'Beacon', extends: Mark, properties: { range: p.integer() } });
const Chart = defineEntity({
  name: 'Chart',
  properties: {
    id: p.integer().primary(),
    shows: () => p.manyToOne([Port, Chart]).nullable(),
    overviews: () => p.oneToMany(Chart).mappedBy('shows'),
  },
});

const model = migratedModel({
  entities: [Mark, Beacon, Chart, Port, Marina, Ship, ...boards.flatMap(({ Buoy, Note }) => [Buoy, Note])],
});

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);

  /** Each port's code is the other's primary key. */
  async function harbour() {
    const em = spec.em();
    const oslo = em.create(Port, { id: 1, name: 'Oslo', slug: 'osl', code: 2 });
    em.create(Marina, { id: 2, name: 'Bergen', slug: 'bgo', code: 1 });
    await em.flush();
    oslo.twin = oslo;
    em.create(Ship, { id: 1, name: 'Fram', builtAt: oslo, home: oslo, boundFor: oslo, guards: oslo });
    await em.flush();
    return spec.em();
  }

  describe('a targetKey', () => {
    it.each(['builtAt', 'home', 'boundFor'])('leads to the entity that other keys lead to, from %s', async (first) => {
      const em = await harbour();
      const ship = await em.findOneOrFail(Ship, 1);
      await em.populate(ship, [first]);
      const oslo = await em.findOneOrFail(Port, 1);
      for (const port of [ship.builtAt, ship.home, ship.boundFor.unwrap(), ship.guards, oslo.twin])
        expect(port).toBe(oslo);
      await em.flush();
      expect(ship.version).toBe(1);
    });

    it('keeps a reference that was taken before its row was loaded in step with the entity', async () => {
      const em = await harbour();
      const ship = await em.findOneOrFail(Ship, 1);
      const { home } = ship;
      await wrap(home).init();
      expect(home.name).toBe('Oslo');
      home.name = 'Christiania';
      em.create(Ship, { id: 2, name: 'Gjøa', builtAt: home });
      await em.flush();
      expect(await spec.em().findOneOrFail(Ship, 2, { populate: ['builtAt'] })).toMatchObject({
        builtAt: { name: 'Christiania' },
      });
      expect(await em.count(Port)).toBe(2);
    });

    it('flushes beside a reference that is not loaded, and populates that', async () => {
      const em = await harbour();
      const ship = await em.findOneOrFail(Ship, 1);
      ship.name = 'Maud';
      await em.flush();
      await em.populate(ship.home, ['ships']);
      expect(names(ship.home.ships)).toEqual(['Maud']);
    });

    it('loads the inverse side of a one-to-one', async () => {
      const em = await harbour();
      const oslo = await em.findOneOrFail(Port, 1);
      await em.populate(oslo, ['guard']);
      expect(oslo.guard.name).toBe('Fram');
    });

    it('writes nothing after its target was joined to an entity that was loaded before', async () => {
      const em = await harbour();
      const ship = await em.findOneOrFail(Ship, 1);
      await em.findAll(Ship, { populate: ['home', 'boundFor', 'guards'], strategy: 'joined' });
      await em.flush();
      expect(ship).toMatchObject({ version: 1, home: { name: 'Oslo' } });
    });

    it('keeps a change that is not flushed when the stored target is joined', async () => {
      const em = await harbour();
      const [ship, bergen] = [await em.findOneOrFail(Ship, 1), await em.findOneOrFail(Port, 2)];
      ship.home = bergen;
      await em.findAll(Ship, { populate: ['home'], strategy: 'joined', flushMode: 'commit' });
      await em.flush();
      expect(await spec.em().count(Ship, { home: 'bgo' })).toBe(1);
    });

    it('leads to the right row when a filter joins its target', async () => {
      const em = await harbour();
      const ship = await em.findOneOrFail(Ship, 1, { filters: ['open'] });
      expect((await ship.boundFor.load()).name).toBe('Oslo');
      expect(ship.home.slug).toBe('osl');
      await em.nativeUpdate(Port, 1, { isOpen: false });
      expect((await spec.em().findOneOrFail(Ship, 1, { filters: ['open'] })).home).toBeNull();
    });

    it('follows a change in the database on refresh', async () => {
      const em = await harbour();
      const ship = await em.findOneOrFail(Ship, 1);
      await spec.em().nativeUpdate(Ship, 1, { home: 'bgo' });
      await em.refresh(ship);
      await em.flush();
      expect(ship.home.slug).toBe('bgo');
      expect(await spec.em().count(Ship, { home: 'bgo' })).toBe(1);
    });

    it('is there in a query that asks for the cache', async () => {
      await harbour();
      for (const em of [spec.em(), spec.em()])
        expect((await em.findOneOrFail(Ship, 1, { cache: 1000 })).home.slug).toBe('osl');
    });

    it('is joined from a subtype whose parent has the column', async () => {
      const em = spec.em();
      const next = em.create(Beacon, { name: 'outer', range: 9 });
      await em.flush();
      em.create(Mark, { name: 'inner', next });
      await em.flush();
      const [beacon] = await spec.em().findAll(Beacon, { populate: ['before'], strategy: 'joined' });
      expect(names(beacon.before)).toEqual(['inner']);
    });

    it('stores a reference that is known by its primary key', async () => {
      const em = await harbour();
      const ship = await em.findOneOrFail(Ship, 1);
      ship.home = em.getReference(Port, 2);
      await em.flush();
      expect(await spec.em().count(Ship, { home: 'bgo' })).toBe(1);
    });
  });

  it('removes the owner of a polymorphic relation whose first target has no inverse side', async () => {
    const em = spec.em();
    const detail = em.create(Chart, { id: 1 });
    const overview = em.create(Chart, { id: 2, shows: detail });
    await em.flush();
    await em.remove(overview).flush();
    expect([detail.overviews.length, await em.count(Chart)]).toEqual([0, 1]);
  });

  describe.each(boards)('a polymorphic relation to $type keys', ({ of, Buoy, Note }) => {
    async function board() {
      const em = spec.em();
      const [buoy] = [1, 2].map((n) => em.create(Buoy, { id: of(n), name: `buoy ${n}` }));
      const [one, two, three] = [1, 2, 3].map((n) => em.create(Note, { id: of(n), name: `note ${n}` }));
      await em.flush();
      em.assign(one, { about: two, covers: two, mentions: [buoy, two] });
      em.assign(two, { about: buoy, covers: buoy });
      em.assign(three, { about: one, covers: one });
      await em.flush();
      return spec.em();
    }

    it.each(STRATEGIES)('loads each side with %s, twice, and writes nothing', async (strategy) => {
      const em = await board();
      const options = { populate: ['about', 'covers', 'notes', 'cover'], strategy, orderBy: { id: 'asc' } };
      const versions = async () => (await spec.em().findAll(Note, { orderBy: { id: 'asc' } })).map((it) => it.version);
      const before = await versions();
      await em.findAll(Note, options);
      const notes = await em.findAll(Note, options);
      await em.flush();
      expect(notes.map((it) => [it.about.name, it.covers.name, names(it.notes), it.cover?.name])).toEqual([
        ['note 2', 'note 2', ['note 3'], 'note 3'],
        ['buoy 1', 'buoy 1', ['note 1'], 'note 1'],
        ['note 1', 'note 1', [], undefined],
      ]);
      expect(await versions()).toEqual(before);
    });

    it('stores a move to another target', async () => {
      const em = await board();
      const note = await em.findOneOrFail(Note, { name: 'note 1' });
      note.about = await em.findOneOrFail(Buoy, { name: 'buoy 2' });
      await em.flush();
      expect((await spec.em().findOneOrFail(Note, { name: 'note 1' }, { populate: ['about'] })).about.name).toBe(
        'buoy 2',
      );
    });

    it('follows a change in the database on refresh', async () => {
      const em = await board();
      const note = await em.findOneOrFail(Note, { name: 'note 1' });
      await em.nativeUpdate(Note, { name: 'note 1' }, { about: await em.findOneOrFail(Buoy, { name: 'buoy 2' }) });
      await em.refresh(note, { populate: ['about'] });
      expect(note.about.name).toBe('buoy 2');
    });

    it('does not ask its target for the condition of its owner', async () => {
      const options = { populate: ['about'], populateWhere: 'infer', strategy: 'select-in' };
      const [note] = await (await board()).find(Note, { name: 'note 2' }, options);
      expect(note.about.name).toBe('buoy 1');
    });

    it('counts, matches and loads only what leads to the owner', async () => {
      const em = await board();
      const note = await em.findOneOrFail(Note, { name: 'note 1' });
      expect(await note.notes.loadCount()).toBe(1);
      expect(await note.notes.loadCount({ where: { name: 'note 2' } })).toBe(0);
      expect(names(await note.notes.matching({}))).toEqual(['note 3']);
      await em.populate(note, ['cover']);
      expect(note.cover.name).toBe('note 3');
    });

    it('matches and counts the items of a many-to-many', async () => {
      const em = await board();
      const note = await em.findOneOrFail(Note, { name: 'note 1' });
      const items = await note.mentions.matching({});
      expect(names(items)).toEqual(['buoy 1', 'note 2']);
      expect(items).toContain(await em.findOneOrFail(Note, { name: 'note 2' }));
      expect(await note.mentions.loadCount()).toBe(2);
      expect(await note.mentions.matching({ limit: 1, offset: 1 })).toEqual([items[1]]);
    });
  });
});
