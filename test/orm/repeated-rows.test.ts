import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const Pier = defineEntity({
  name: 'Pier',
  properties: { id: p.integer().primary(), berths: () => p.oneToMany(Berth).mappedBy('pier') },
});
const Berth = defineEntity({
  name: 'Berth',
  properties: {
    pier: () => p.manyToOne(Pier).primary(),
    no: p.integer().primary(),
    boat: () => p.oneToOne(Boat).nullable().inversedBy('berth'),
  },
});
const Boat = defineEntity({
  name: 'Boat',
  properties: {
    id: p.integer().primary(),
    berth: () => p.oneToOne(Berth).mappedBy('boat').nullable(),
    visited: () => p.manyToMany(Pier),
  },
});

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, migratedModel({ entities: [Pier, Berth, Boat] }));

  test('a reference keeps its whole composite key where a joined collection repeats its row', async () => {
    let own = em();
    const visited = [own.create(Pier, { id: 5 }), own.create(Pier, { id: 6 })];
    for (const no of [1, 2]) own.create(Berth, { pier: visited[0], no, boat: { id: no, visited } });
    await own.flush();

    own = em();
    const boats = await own.findAll(Boat, { populate: ['visited'], strategy: 'joined', orderBy: { id: 'asc' } });
    expect(boats.map(({ berth }) => [berth.pier.id, berth.no])).toEqual([
      [5, 1],
      [5, 2],
    ]);
    own.getUnitOfWork().computeChangeSets();
    expect(own.getUnitOfWork().getChangeSets()).toEqual([]);
  });
});
