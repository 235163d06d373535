import { defineEntity, p } from '@mikro-orm/core';
import { beforeEach, describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const Port = defineEntity({ name: 'Port', properties: { id: p.integer().primary() } });
const port = () => p.manyToOne(Port).primary().joinColumn('port_id');
const Pier = defineEntity({ name: 'Pier', properties: { port, no: p.integer().primary() } });
const Berth = defineEntity({
  name: 'Berth',
  properties: {
    pier: () => p.manyToOne(Pier).primary().joinColumns('port_id', 'pier_no'),
    port,
    no: p.integer().primary(),
    ships: () => p.oneToMany(Ship).mappedBy('berth'),
  },
});
const Ship = defineEntity({
  name: 'Ship',
  properties: {
    id: p.integer().primary(),
    berth: () =>
      p
        .manyToOne(Berth)
        .joinColumns('at_port', 'at_pier', 'at_no')
        .referencedColumnNames('port_id', 'pier_no', 'no')
        .inversedBy('ships'),
  },
});
const model = migratedModel({ entities: [Port, Pier, Berth, Ship] });

describe.each(targets)('a key whose relations share a column on $name', (target) => {
  const { em: fresh } = useDatabase(target, model);

  beforeEach(async () => {
    const em = fresh();
    const pier = em.create(Pier, { port: em.create(Port, { id: 1 }), no: 2 });
    const [berth] = [7, 8].map((no) => em.create(Berth, { pier, port: pier.port, no }));
    em.create(Ship, { id: 1, berth });
    await em.flush();
  });

  test('is found by a subquery on its collection', async () => {
    expect((await fresh().find(Berth, { ships: { $some: { id: 1 } } })).map(({ no }) => no)).toEqual([7]);
    expect((await fresh().find(Berth, { ships: { $none: { id: 1 } } })).map(({ no }) => no)).toEqual([8]);
  });

  test('is written with its relations in any order', async () => {
    await fresh().insert(Berth, { pier: [1, 2], port: 1, no: 9 });
    await fresh().insert(Berth, { port: 1, pier: [1, 2], no: 10 });
    expect(await fresh().count(Berth, { pier: [1, 2] })).toBe(4);
  });
});
