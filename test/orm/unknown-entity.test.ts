import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const entity = (name) => defineEntity({ name, properties: { id: p.integer().primary() } });
const [Fish, Stray, Foreign] = ['Fish', 'Stray', 'Foreign'].map(entity);
class Plain {}
migratedModel({ entities: [Foreign] });

const CALLS = {
  find: (em, of) => em.find(of, { id: 1 }),
  findAll: (em, of) => em.findAll(of),
  findOne: (em, of) => em.findOne(of, 1),
  count: (em, of) => em.count(of),
  create: (em, of) => em.create(of, { id: 1 }),
  getReference: (em, of) => em.getReference(of, 1),
  insert: (em, of) => em.insert(of, { id: 1 }),
  insertMany: (em, of) => em.insertMany(of, [{ id: 1 }]),
  upsert: (em, of) => em.upsert(of, { id: 1 }),
  upsertMany: (em, of) => em.upsertMany(of, [{ id: 1 }]),
  nativeUpdate: (em, of) => em.nativeUpdate(of, 1, { id: 2 }),
  nativeDelete: (em, of) => em.nativeDelete(of, 1),
  findByCursor: (em, of) => em.findByCursor(of, { first: 1, orderBy: { id: 'asc' } }),
  stream: (em, of) => em.stream(of).next(),
  getRepository: (em, of) => em.getRepository(of).findAll(),
  createQueryBuilder: (em, of) => em.createQueryBuilder(of).getResult(),
  bulkInsert: (em, of) => em.bulkInsert(of, [{ id: 1 }]),
  prepare: (_, of, db) => db.prepare(of).all(),
};

describe.each(targets)('$name', (target) => {
  const sea = useDatabase(target, migratedModel({ entities: [Fish] }));

  test.each(Object.entries(CALLS))('%s names an entity that the model lacks', async (_, call) => {
    for (const [name, of] of Object.entries({ Stray, Foreign, Plain })) {
      const { message } = await failure(() => call(sea.em(), of, sea.db), 'INVALID_ARGUMENT');
      expect(message).toMatch(new RegExp(`${name}.*defineModel`));
    }
  });
});
