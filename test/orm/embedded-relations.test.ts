import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const keyed = (name: string, id) => defineEntity({ name, properties: { id: id.primary(), name: p.string() } });
const [Port, Ship, Crew] = [keyed('Port', p.integer()), keyed('Ship', p.uuid()), keyed('Crew', p.bigint())];
const Plan = defineEntity({
  name: 'Plan',
  embeddable: true,
  properties: {
    port: () => p.manyToOne(Port),
    ship: () => p.manyToOne(Ship),
    crew: () => p.manyToOne(Crew),
  },
});
const Trip = defineEntity({
  name: 'Trip',
  properties: { id: p.integer().primary(), plan: () => p.embedded(Plan).object() },
});
const model = migratedModel({ entities: [Port, Ship, Crew, Plan, Trip] });

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);

  test('a relation inside a document is joined by a key of any type', async () => {
    const em = spec.em();
    const plan = {
      port: em.create(Port, { id: 1, name: 'port' }),
      ship: em.create(Ship, { id: '0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d', name: 'ship' }),
      crew: em.create(Crew, { id: 9007199254740993n, name: 'crew' }),
    };
    em.create(Crew, { id: 9007199254740992n, name: 'other' });
    em.create(Trip, { plan });
    await em.flush();
    for (const name of Object.keys(plan)) {
      expect(await em.count(Trip, { plan: { [name]: { name } } })).toBe(1);
      expect(await em.count(Trip, { plan: { [name]: { name: 'other' } } })).toBe(0);
      const [trip] = await spec.em().findAll(Trip, { populate: [`plan.${name}`], strategy: 'joined' });
      expect(trip.plan[name].name).toBe(name);
    }
  });
});
