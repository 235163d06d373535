import { defineEntity, p, param } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const no = () => p.integer().primary().autoincrement(false);
const Port = defineEntity({ name: 'Port', properties: { id: p.integer().primary(), slug: p.string().unique() } });
const Pier = defineEntity({ name: 'Pier', properties: { port: () => p.manyToOne(Port).primary(), no } });
const Berth = defineEntity({
  name: 'Berth',
  properties: {
    port: () => p.manyToOne(Port).primary(),
    pier: () => p.manyToOne(Pier).primary().joinColumns('port_id', 'pier_no'),
    no,
    moorings: () => p.oneToMany(Mooring).mappedBy('berth'),
  },
});
const Mooring = defineEntity({
  name: 'Mooring',
  properties: {
    id: p.integer().primary(),
    port: () => p.manyToOne(Port),
    pier: () => p.manyToOne(Pier).joinColumns('port_id', 'pier_no'),
    berth: () =>
      p
        .manyToOne(Berth)
        .joinColumns('port_id', 'pier_no', 'berth_no')
        .referencedColumnNames('port_id', 'pier_no', 'no'),
  },
});
const Ship = defineEntity({
  name: 'Ship',
  properties: {
    id: p.integer().primary(),
    slug: p.string().unique(),
    code: p.integer().unique(),
    tender: () => p.manyToOne(Ship).targetKey('slug').nullable(),
    callSign: p.string().unique().nullable(),
    notes: () => p.oneToMany(Note).mappedBy('about'),
  },
});
const Note = defineEntity({
  name: 'Note',
  properties: {
    id: p.integer().primary(),
    about: () => p.manyToOne([Port, Ship]).targetKey('slug').nullable(),
    ship: () => p.manyToOne(Ship).targetKey('code').nullable(),
    author: () => p.manyToOne([Port, Ship]).nullable(),
  },
});
const Flag = defineEntity({ name: 'Flag', properties: { id: p.integer().primary(), name: p.string() } });
const Hull = defineEntity({
  name: 'Hull',
  schema: 'yard',
  properties: {
    zone: p.string().primary(),
    no,
    flag: () => p.manyToOne(Flag),
    spares: () => p.manyToMany(Flag),
  },
});
const model = migratedModel({
  entities: [Port, Pier, Berth, Mooring, Ship, Note, Flag, Hull],
  postgres: {},
  sqlite: {},
});

describe.each(targets)('$name', (target) => {
  const use = useDatabase(target, model);

  describe('keys that share a column', () => {
    async function harbour() {
      const em = use.em();
      const port = em.create(Port, { id: 1, slug: 'oslo' });
      const pier = em.create(Pier, { port, no: 2 });
      const [two, seven] = [2, 7].map((number) => em.create(Berth, { port, pier, no: number }));
      await em.flush();
      await em.insertMany(
        Mooring,
        [8, 9].map((id) => ({ id, port: 1, pier: [1, 2], berth: [1, 2, 2] })),
      );
      return { em, two, values: { port, pier, berth: seven } };
    }
    const stored = () => use.em().execute('select port_id, pier_no, berth_no from mooring where berth_no <> 2');

    test.each([
      ['a flush', (em, values) => em.persist(em.create(Mooring, values)).flush()],
      [
        'a flush of a change',
        async (em, { berth }) => em.persist(em.assign(await em.findOne(Mooring, 8), { berth })).flush(),
      ],
      ['insert', (em, values) => em.insert(Mooring, values)],
      ['insertMany', (em, values) => em.insertMany(Mooring, [values])],
      ['nativeUpdate', (em, { berth }) => em.nativeUpdate(Mooring, 8, { berth })],
      ['upsert', (em, values) => em.upsert(Mooring, { id: 8, ...values })],
      ['upsertMany', (em, values) => em.upsertMany(Mooring, [{ id: 8, ...values }])],
      ['the query builder', (em, values) => em.qb(Mooring).insert(values).execute()],
      ['bulkInsert', (em, values) => em.bulkInsert(Mooring, [values])],
      ['bulkUpsert', (em, values) => em.bulkUpsert(Mooring, [{ id: 8, ...values }])],
    ])('%s stores berth 7 on pier 2', async (_, write) => {
      const { em, values } = await harbour();
      await write(em, values);
      expect(await stored()).toEqual([{ port_id: 1, pier_no: 2, berth_no: 7 }]);
    });

    test('a flush of several changes gives each row its own', async () => {
      const { em, values } = await harbour();
      for (const mooring of await em.findAll(Mooring)) mooring.berth = values.berth;
      await em.flush();
      expect(await stored()).toEqual([8, 9].map(() => ({ port_id: 1, pier_no: 2, berth_no: 7 })));
    });

    test.each(['joined', 'select-in', 'balanced'])('both sides are read %s', async (strategy) => {
      const { em, values } = await harbour();
      await em.insert(Mooring, { id: 1, ...values });
      const moorings = await use.em().findAll(Mooring, { populate: ['berth'], strategy, orderBy: { id: 'asc' } });
      expect(moorings.map(({ berth }) => [berth.pier.no, berth.no])).toEqual([
        [2, 7],
        [2, 2],
        [2, 2],
      ]);
      const berths = await use.em().findAll(Berth, { populate: ['moorings'], strategy, orderBy: { no: 'asc' } });
      expect(berths.map((berth) => berth.moorings.getIdentifiers().sort())).toEqual([[8, 9], [1]]);
    });

    test('a filter finds the rows of a berth', async () => {
      const { em, values, two } = await harbour();
      await em.insert(Mooring, { id: 1, ...values });
      const { berth } = values;
      expect(await em.count(Mooring, { berth })).toBe(1);
      expect(await em.count(Mooring, { berth: { $in: [berth, two] } })).toBe(3);
      expect((await use.em().findOneOrFail(Berth, berth)).no).toBe(7);
      const query = use.db.prepare(Mooring, { where: { berth: param('berth') }, fields: ['id'] });
      expect(await query.all({ berth })).toEqual([{ id: 1 }]);
    });
  });

  describe('relations that hold more, or something else, than a primary key', () => {
    async function fleet() {
      const em = use.em();
      em.create(Port, { id: 1, slug: 'oslo' });
      // Each one's code is the other's id.
      const [ship, other] = [1, 2].map((id) => em.create(Ship, { id, code: 3 - id, slug: `ship ${id}` }));
      em.create(Note, { id: 9, about: other, ship: other, author: other });
      await em.flush();
      return { em, values: { about: ship, ship, author: ship } };
    }

    test.each([
      ['a flush', (em, values) => em.persist(em.create(Note, values)).flush()],
      ['insert', (em, values) => em.insert(Note, values)],
      ['insertMany', (em, values) => em.insertMany(Note, [values])],
      ['nativeUpdate', (em, values) => em.nativeUpdate(Note, 9, values)],
      ['upsert', (em, values) => em.upsert(Note, { id: 9, ...values })],
      ['upsertMany', (em, values) => em.upsertMany(Note, [{ id: 9, ...values }])],
      ['the query builder', (em, values) => em.qb(Note).update(values).execute()],
      ['bulkInsert', (em, values) => em.bulkInsert(Note, [values])],
    ])('%s stores what they refer to, and a filter finds it', async (_, write) => {
      const { em, values } = await fleet();
      await write(em, values);
      expect(
        await em.execute(`select about_type, ship_id, author_type, author_id from note where about_id = 'ship 1'`),
      ).toEqual([{ about_type: 'ship', ship_id: 2, author_type: 'ship', author_id: 1 }]);
      for (const [name, ship] of Object.entries(values)) {
        for (const condition of [ship, { $in: [ship] }]) {
          const found = await use.em().find(Note, { [name]: condition }, { populate: [name] });
          expect(found.map((note) => note[name].slug)).toEqual(['ship 1']);
        }
      }
    });

    test.each(['joined', 'select-in'])('the inverse side of a text target key is read %s', async (strategy) => {
      await fleet();
      const ships = await use.em().findAll(Ship, { populate: ['notes'], strategy, orderBy: { id: 'asc' } });
      expect(ships.map(({ notes }) => notes.getIdentifiers())).toEqual([[], [9]]);
    });

    test('a flush keeps them while another unique value of their target changes', async () => {
      const { em, values } = await fleet();
      const [ship, other] = [values.ship, em.getReference(Ship, 2)];
      [ship.callSign, other.callSign] = ['LA1', 'LA2'];
      em.create(Note, { id: 1, ...values });
      await em.flush();
      expect(await em.execute('select about_id, ship_id from note order by id')).toEqual([
        { about_id: 'ship 1', ship_id: 2 },
        { about_id: 'ship 2', ship_id: 1 },
      ]);
    });

    test('a row that refers to itself, and has others that do, takes its target key again', async () => {
      const { em } = await fleet();
      await em.nativeUpdate(Ship, {}, { tender: 'ship 1' });
      expect(await em.nativeUpdate(Ship, 1, { slug: 'ship 1', callSign: 'a' })).toBe(1);
      await use.em().upsert(Ship, { id: 1, slug: 'ship 1', code: 2, callSign: 'b' });
      expect(await em.execute('select tender_id, call_sign from ship order by id')).toEqual([
        { tender_id: 'ship 1', call_sign: 'b' },
        { tender_id: 'ship 1', call_sign: null },
      ]);
    });

    test('a reference that lacks the target key is refused', async () => {
      await fleet();
      const em = use.em();
      await failure(() => em.nativeUpdate(Note, 9, { ship: em.getReference(Ship, 1) }), 'INVALID_VALUE');
    });
  });

  test('an entity with its own schema joins one without', async () => {
    const em = use.em();
    const [flag, spare] = ['no', 'dk'].map((name) => em.create(Flag, { name }));
    em.create(Hull, { zone: 'a', no: 1, flag, spares: [spare] });
    await em.flush();
    for (const strategy of ['joined', 'select-in']) {
      const [hull] = await use.em().find(Hull, { flag: { name: 'no' } }, { populate: ['flag', 'spares'], strategy });
      expect([hull.flag.name, hull.spares[0].name]).toEqual(['no', 'dk']);
    }
    expect(await em.count(Hull, { spares: spare })).toBe(1);
    expect(await em.count(Hull, { spares: { $in: [flag] } })).toBe(0);
    expect(await em.nativeUpdate(Hull, { flag: { name: 'no' } }, { flag: spare })).toBe(1);
  });
});
