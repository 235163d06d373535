import { defineEntity, p, wrap } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const no = () => p.integer().primary().autoincrement(false);
const Berth = defineEntity({
  name: 'Berth',
  properties: { zone: p.string().primary(), no, name: p.string(), lease: () => p.oneToOne(Lease).mappedBy('berth') },
});
const Lease = defineEntity({
  name: 'Lease',
  properties: {
    berth: () => p.oneToOne(Berth).owner().inversedBy('lease').primary(),
    name: p.string(),
    number: p.integer().unique().nullable(),
    boats: () => p.oneToMany(Boat).mappedBy('lease'),
    guests: () => p.manyToMany(Boat).owner().inversedBy('visits'),
  },
});
const Seal = defineEntity({
  name: 'Seal',
  properties: { lease: () => p.oneToOne(Lease).owner().primary(), name: p.string() },
});
const Port = defineEntity({ name: 'Port', properties: { id: p.integer().primary() } });
const Pier = defineEntity({ name: 'Pier', properties: { port: () => p.manyToOne(Port).primary(), no } });
const Cleat = defineEntity({
  name: 'Cleat',
  properties: {
    port: () => p.manyToOne(Port).primary(),
    pier: () => p.manyToOne(Pier).primary().joinColumns('port_id', 'pier_no'),
    no,
    boat: () => p.oneToOne(Boat).mappedBy('cleat'),
  },
});
const Locker = defineEntity({ name: 'Locker', properties: { berth: () => p.manyToOne(Berth).primary(), no } });
const cleat = () =>
  p.manyToOne(Cleat).joinColumns('port_id', 'pier_no', 'cleat_no').referencedColumnNames('port_id', 'pier_no', 'no');
const Ring = defineEntity({ name: 'Ring', properties: { cleat: () => cleat().primary(), no } });
const Boat = defineEntity({
  name: 'Boat',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    version: p.integer().version(),
    lease: () => p.manyToOne(Lease).nullable(),
    visits: () => p.manyToMany(Lease).mappedBy('guests'),
    locker: () => p.manyToOne(Locker).nullable(),
    tender: () => p.manyToOne(Boat).nullable(),
    cleat: () =>
      p
        .oneToOne(Cleat)
        .owner()
        .inversedBy('boat')
        .joinColumns('cleat_port', 'cleat_pier', 'cleat_no')
        .referencedColumnNames('port_id', 'pier_no', 'no')
        .nullable(),
  },
});
const model = migratedModel({ entities: [Berth, Lease, Seal, Port, Pier, Cleat, Locker, Ring, Boat] });
const names = (entities) => Array.from(entities, ({ name }) => name).sort();

describe.each(targets)('$name', (target) => {
  const { em: fork } = useDatabase(target, model);

  async function seed() {
    const em = fork();
    const port = em.create(Port, { id: 5 });
    const pier = em.create(Pier, { port, no: 6 });
    for (const no of [1, 2]) {
      const berth = em.create(Berth, { zone: 'north', no, name: `berth ${no}` });
      const lease = em.create(Lease, { berth, name: `lease ${no}` });
      em.create(Seal, { lease, name: `seal ${no}` });
      const cleat = em.create(Cleat, { port, pier, no });
      em.create(Boat, { id: no, name: `boat ${no}`, lease, cleat });
    }
    await em.flush();
  }

  test.each(['joined', 'select-in'] as const)('loads through a key that is one relation: %s', async (strategy) => {
    await seed();
    const leases = await fork().findAll(Lease, { populate: ['boats'], strategy, orderBy: { name: 'asc' } });
    expect(leases.map(({ boats }) => names(boats))).toEqual([['boat 1'], ['boat 2']]);
    const boats = await fork().findAll(Boat, { populate: ['lease.berth'], strategy, orderBy: { id: 'asc' } });
    expect(boats.map(({ lease }) => lease.berth.name)).toEqual(['berth 1', 'berth 2']);
  });

  test('a reference is the entity that its key finds, and a filter takes it', async () => {
    await seed();
    const em = fork();
    const lease = await em.findOneOrFail(Lease, { name: 'lease 2' });
    expect(em.getReference(Lease, ['north', 2])).toBe(lease);
    expect(names(await em.find(Berth, { lease }))).toEqual(['berth 2']);
    expect(await em.count(Berth, { lease })).toBe(1);
    expect(names(await fork().find(Seal, wrap(lease, true).getPrimaryKey()))).toEqual(['seal 2']);
  });

  test('updates and removes by a composite key that is two relations away', async () => {
    await seed();
    const em = fork();
    const seals = await em.findAll(Seal, { orderBy: { name: 'asc' } });
    for (const seal of seals) seal.name += '!';
    await em.flush();
    seals[1].name += '!';
    await em.flush();
    expect(names(await fork().findAll(Seal))).toEqual(['seal 1!', 'seal 2!!']);
    await em.remove(seals[0]).flush();
    expect(names(await fork().findAll(Seal))).toEqual(['seal 2!!']);
  });

  test('stores and loads a many-to-many of a key that is one relation', async () => {
    await seed();
    const em = fork();
    const lease = await em.findOneOrFail(Lease, { name: 'lease 2' }, { populate: ['guests'] });
    lease.guests.set(await em.findAll(Boat));
    await em.flush();
    lease.guests.remove(em.getReference(Boat, 2));
    await em.flush();
    const { guests } = await fork().findOneOrFail(Lease, { name: 'lease 2' });
    expect([await guests.loadCount(), names(await guests.loadItems())]).toEqual([1, ['boat 1']]);
    const { visits } = await fork().findOneOrFail(Boat, 1, { populate: ['visits'] });
    expect(names(visits)).toEqual(['lease 2']);
  });

  test('stores a link to an entity whose unique value changes in the same flush', async () => {
    await seed();
    const em = fork();
    const lease = await em.findOneOrFail(Lease, { name: 'lease 2' });
    const boat = await em.findOneOrFail(Boat, 1);
    const other = await em.findOneOrFail(Lease, { name: 'lease 1' });
    [lease.number, other.number, boat.lease] = [7, 8, lease];
    await em.flush();
    expect(names(await fork().find(Boat, { lease: { number: 7 } }))).toEqual(['boat 1', 'boat 2']);
  });

  test('a joined row has the whole of a key with shared columns', async () => {
    await seed();
    await fork().nativeUpdate(Boat, 1, { tender: 2 });
    const { tender } = await fork().findOneOrFail(Boat, 1, { populate: ['tender'], strategy: 'joined' });
    expect([tender.cleat.port.id, tender.cleat.pier.no, tender.cleat.no]).toEqual([5, 6, 2]);
  });

  test('counts each entity of a nested key once, and filters by its collections', async () => {
    await seed();
    expect(await fork().count(Lease, { boats: { id: { $gt: 0 } } })).toBe(2);
    expect(await fork().count(Cleat, { boat: { visits: { $none: {} } } })).toBe(2);
  });

  test('filters and orders by a part of a nested key', async () => {
    await seed();
    const em = fork();
    for (const boat of await em.findAll(Boat))
      boat.locker = em.create(Locker, { berth: ['north', boat.id], no: 9 - boat.id });
    await em.flush();
    for (const locker of [
      { no: 7 },
      { no: { $lt: 8 } },
      { berth: { no: 2 } },
      { berth: ['north', 2] },
      { berth: em.getReference(Berth, ['north', 2]) },
      { berth: { $in: [['north', 2]] } },
      { berth: { zone: 'north', no: 2 }, no: 7 },
      { berth: ['north', 2], no: 7 },
    ])
      expect(names(await fork().find(Boat, { locker }))).toEqual(['boat 2']);
    expect(names(await fork().find(Boat, { lease: { berth: { no: 2 } } }))).toEqual(['boat 2']);
    const first = async (locker) => (await fork().qb(Boat).orderBy({ locker }).getResultList())[0].id;
    expect([await first({ no: 'asc' }), await first({ berth: { no: 'desc' } })]).toEqual([2, 2]);
  });

  test('one flush stores a key that is generated three relations away', async () => {
    const em = fork();
    const port = em.create(Port, {});
    const cleat = em.create(Cleat, { port, pier: em.create(Pier, { port, no: 6 }), no: 7 });
    em.create(Ring, { cleat, no: 8 });
    await em.flush();
    expect(await fork().count(Ring, { cleat: [port.id, 6, 7], no: 8 })).toBe(1);
  });

  test('a flush after loading nested keys writes nothing', async () => {
    await seed();
    const em = fork();
    await em.findAll(Cleat);
    await em.flush();
    expect(names(await em.populate([em.getReference(Boat, 1)], ['lease']))).toEqual(['boat 1']);
    await em.findAll(Boat, { populate: ['lease', 'cleat'] });
    await em.flush();
    expect(await fork().count(Boat, { version: 1 })).toBe(2);
  });
});
