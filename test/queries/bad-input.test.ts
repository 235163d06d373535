import { ValidationError } from '@mikro-orm/core';
import { defineEntity, p, param } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Place = defineEntity({
  name: 'Place',
  embeddable: true,
  properties: { city: p.string().nullable(), extra: p.json().nullable() },
});
const Reef = defineEntity({
  name: 'Reef',
  properties: {
    id: p.integer().primary(),
    name: p.string().nullable(),
    doc: p.json().nullable(),
    fish: () => p.oneToMany(Fish).mappedBy('reef'),
  },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().nullable(),
    doc: p.json().nullable(),
    reef: () => p.manyToOne(Reef).nullable(),
    mother: () => p.manyToOne(Fish).nullable(),
    home: () => p.embedded(Place).nullable(),
    birth: () => p.embedded(Place).object().nullable(),
    trips: () => p.embedded(Place).array().nullable(),
  },
});
const Tag = defineEntity({
  name: 'Tag',
  properties: { id: p.integer().primary(), label: p.string(), on: () => p.manyToOne([Reef, Fish]) },
});
const model = migratedModel({ entities: [Place, Reef, Fish, Tag] });

const nested = (depth, wrap, inner = { name: 'x' }) => Array.from({ length: depth }).reduce(wrap, inner);
const circular = (close) => {
  const filter = {};
  return Object.assign(filter, close(filter));
};

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);
  const { em } = spec;

  /** Each counts the fish that a filter finds. */
  const COUNTERS = {
    find: async (where) => (await em().find(Fish, where)).length,
    findOne: async (where) => Number((await em().findOne(Fish, where)) !== null),
    findByCursor: async (where) => (await em().findByCursor(Fish, { where, first: 9, orderBy: { id: 1 } })).length,
    count: (where) => em().count(Fish, where),
    stream: async (where) => (await Array.fromAsync(em().stream(Fish, { where }))).length,
    where: (where) => em().qb(Fish).where(where).getCount(),
    orWhere: (where) => em().qb(Fish).where({ id: -1 }).orWhere(where).getCount(),
    unionWhere: (where) => em().count(Fish, {}, { unionWhere: [where] }),
    aggregate: async (where) => (await em().aggregate(Fish, { where })).count,
    prepared: async (where) => (await spec.db.prepare(Fish, { where }).all()).length,
    perProvider: (where) => em().count(Fish, em().perProvider({ postgres: where, sqlite: where })),
    filter(cond) {
      const own = em();
      own.addFilter({ name: 'own', cond: () => cond, entity: [Fish], args: false });
      return own.count(Fish);
    },
    nativeUpdate: (where) => em().nativeUpdate(Fish, where, { name: 'x' }),
    nativeDelete: (where) => em().nativeDelete(Fish, where),
  };
  const OTHERS = {
    populateWhere: (where) =>
      em().findAll(Reef, { populate: ['fish'], strategy: 'joined', populateWhere: { fish: where } }),
    join: (where) => em().qb(Fish, 'f').join('f.mother', 'm', where).getResultList(),
  };
  /** The code that each API gives, where it is not the expected one. */
  async function strays(code, where, apis) {
    const found = {};
    for (const [name, run] of Object.entries(apis)) {
      const outcome = await (async () => run(where))().then(
        () => 'no error',
        (error) => error.code ?? String(error).slice(0, 100),
      );
      if (outcome !== code) found[name] = outcome;
    }
    return found;
  }

  test.each([
    ['$and', () => nested(2000, (inner) => ({ $and: [inner] }))],
    ['$or', () => nested(100_000, (inner) => ({ $or: [{ id: 1 }, inner] }))],
    ['$not', () => nested(5000, (inner) => ({ $not: inner }))],
    ['a relation', () => nested(5000, (inner) => ({ mother: inner }))],
    ['a collection', () => nested(2000, (inner) => ({ reef: { fish: { $some: inner } } }))],
    ['a JSON path', () => ({ doc: nested(5000, (inner) => ({ a: inner })) })],
    ['a JSON operand', () => ({ doc: { $eq: nested(5000, (inner) => [inner]) } })],
    ['a list', () => ({ id: { $in: nested(20_000, (inner) => [inner], 1) } })],
    ['itself', () => circular((self) => ({ $or: [self, self] }))],
    ['itself in JSON', () => ({ doc: circular((self) => ({ a: self })) })],
  ])('a filter that nests %s without end is QUERY_TOO_LARGE', async (_, build) => {
    const having = (where) => em().qb(Fish).groupBy('id').having(where).execute();
    const havingOption = (where) => em().findAll(Fish, { groupBy: 'id', having: where });
    expect(await strays('QUERY_TOO_LARGE', build(), { ...COUNTERS, ...OTHERS, having, havingOption })).toEqual({});
  });

  test('so is one that repeats its parts a billion times, and an endless order or argument', async () => {
    const doubled = nested(30, (inner) => ({ $and: [inner, inner] }));
    await failure(em().count(Fish, doubled), 'QUERY_TOO_LARGE');
    const orderBy = circular((self) => ({ mother: self }));
    await failure(em().findAll(Fish, { orderBy }), 'QUERY_TOO_LARGE');
    await failure(() => em().qb(Fish).andOrderBy(orderBy), 'QUERY_TOO_LARGE');
    await failure(() => spec.db.prepare(Fish, { orderBy }).all(), 'QUERY_TOO_LARGE');
    await failure(spec.db.prepare(Fish, { where: { doc: param('doc') } }).all({ doc: orderBy }), 'QUERY_TOO_LARGE');
    await failure(em().nativeUpdate(Fish, {}, { doc: orderBy }), 'INVALID_VALUE');
    for (const method of ['insert', 'upsert'])
      await failure(em()[method](Fish, { id: 1, doc: orderBy }), 'INVALID_VALUE');
    for (const method of ['insertMany', 'upsertMany', 'bulkInsert'])
      await failure(em()[method](Fish, [{ id: 1, doc: orderBy }]), 'INVALID_VALUE');
    const own = em();
    await failure(() => (own.create(Fish, { doc: orderBy }), own.flush()), 'INVALID_VALUE');
  });

  test('a filter of 100 levels may hold a document of 100 more', async () => {
    const doc = nested(100, (inner) => ({ a: inner }), 1);
    await em().insert(Fish, { doc });
    const where = nested(100, (inner) => ({ $and: [inner] }), { doc: { $eq: doc } });
    expect(await em().count(Fish, where)).toBe(1);
  });

  test.each([
    { nope: 1 },
    { $or: [{ name: 'x' }, { $not: { nope: null } }] },
    { $nope: 1 },
    { name: { $nope: 1 } },
    { reef: { nope: 1 } },
    { reef: { fish: { $some: { nope: 1 } } } },
    { home: { nope: 1 } },
    { birth: { nope: 1 } },
    { trips: { nope: 1 } },
    { constructor: 1 },
    { toString: 1 },
    JSON.parse('{ "__proto__": { "id": 1 } }'),
    { home: { valueOf: 1 } },
    { name: { $or: ['x'] } },
    { home: { $gt: 1 } },
  ])('the filter %j is QUERY_INVALID', async (where) => {
    await em().insert(Fish, { name: 'kept' });
    expect(await strays('QUERY_INVALID', where, { ...COUNTERS, ...OTHERS })).toEqual({});
  });

  test('so is an $or that is not a list', () => failure(em().count(Fish, { $or: { name: 'x' } }), 'QUERY_INVALID'));

  const PATHS = ['nope', 'constructor', 'reef.nope', 'nope.name', 'name.nope', 'home.nope', 'reef.fish.birth.nope'];
  const ORDERS = [{ nope: 1 }, { toString: 1 }, { reef: { nope: 1 } }, { home: { nope: 1 } }, { birth: { nope: 1 } }];
  test.each([
    ...['fields', 'exclude', 'populate'].flatMap((option) => PATHS.map((path) => ({ [option]: [path] }))),
    { fields: ['nope'], populate: false },
    { fields: [{ reef: ['nope'] }] },
    { groupBy: ['nope'] },
    ...ORDERS.map((orderBy) => ({ orderBy })),
    { populate: ['reef'], populateOrderBy: { reef: { nope: 1 } } },
  ])('the options %j are QUERY_INVALID', async (options) => {
    const apis = {
      findAll: () => em().findAll(Fish, options),
      findOne: () => em().findOne(Fish, 1, options),
      stream: () => Array.fromAsync(em().stream(Fish, options)),
    };
    expect(await strays('QUERY_INVALID', undefined, apis)).toEqual({});
  });

  test('an unknown name has that code wherever a query takes one', async () => {
    await em().insert(Fish, { id: 1 });
    const apis = {
      orderBy: () => em().qb(Fish).orderBy({ nope: 1 }).execute(),
      join: () => em().qb(Fish, 'f').join('f.nope', 'n').execute(),
      joinAlias: () => em().qb(Fish, 'f').leftJoinAndSelect('x.reef', 'n').execute(),
      countBy: () => em().countBy(Fish, 'nope'),
      aggregate: () => em().aggregate(Fish, { groupBy: ['nope'] }),
      aggregateMember: () => em().aggregate(Fish, { max: ['home.constructor'] }),
      prepared: () => spec.db.prepare(Fish, { orderBy: { nope: 1 } }).all(),
      cursor: () => em().findByCursor(Fish, { first: 1, after: { nope: 1 }, orderBy: { nope: 1 } }),
      async populate() {
        const own = em();
        await own.populate(await own.findAll(Fish), ['reef.nope']);
      },
    };
    expect(await strays('QUERY_INVALID', undefined, apis)).toEqual({});
  });

  test('what was a ValidationError still is one', async () => {
    for (const options of [{ populate: ['nope'] }, { where: { home: { nope: 1 } } }]) {
      expect(await failure(em().findAll(Fish, options), 'QUERY_INVALID')).toBeInstanceOf(ValidationError);
    }
  });

  test('every form of a known name is taken', async () => {
    await em().insert(Fish, { reef: await em().insert(Reef, { name: 'Ningaloo' }), home: { city: 'Perth' } });
    for (const options of [
      { fields: ['*', 'reef.*', 'home.city', 'birth.city', 'doc.any', 'reef.fish.name'] },
      { fields: ['name', { reef: ['name'] }], populate: false },
      { exclude: ['home.city', 'reef.name'], populate: ['reef.fish:ref', 'mother:ref'] },
      { populate: ['*'] },
      { populate: ['$infer', 'reef.*'] },
    ]) {
      expect(await em().findAll(Fish, options)).toHaveLength(1);
    }
  });

  test('the fields of an owner are not held against the target of its polymorphic relation', async () => {
    const own = em();
    own.create(Tag, { label: 'a', on: own.create(Fish, { name: 'Nemo' }) });
    await own.flush();
    const [tag] = await em().findAll(Tag, { fields: ['label', 'on'], populate: ['on'], strategy: 'select-in' });
    expect(tag.on.id).toBe(1);
  });

  const KEYS = [
    'plain',
    'constructor',
    '__proto__',
    'toString',
    'hasOwnProperty',
    'valueOf',
    'toJSON',
    '__entity',
    '__reference',
  ];
  test.each(KEYS)('the JSON key %s is a key like any other', async (key) => {
    const docs = [{ [key]: 2 }, { [key]: 1 }, { a: { [key]: { b: 1 } } }, {}];
    const fill = async () => {
      await em().nativeDelete(Fish, {});
      const own = em();
      for (const [id, doc] of docs.entries())
        own.create(Fish, { id: id + 1, doc, home: { extra: doc }, birth: { extra: doc }, trips: [{ extra: doc }] });
      await own.flush();
    };
    for (const where of [
      { doc: { [key]: 1 } },
      { doc: { [key]: { $gt: 1 } } },
      { doc: { a: { [key]: { b: 1 } } } },
      { doc: { $eq: { [key]: 1 } } },
      { doc: { $in: [{ [key]: 1 }, { [key]: 3 }] } },
      { doc: { $contains: { a: { [key]: {} } } } },
      { home: { extra: { [key]: 1 } } },
      { birth: { extra: { [key]: 1 } } },
      { trips: { extra: { [key]: 1 } } },
    ]) {
      await fill();
      const counts = {};
      for (const [name, count] of Object.entries(COUNTERS)) counts[name] = await count(where);
      expect(counts, JSON.stringify(where)).toEqual(Object.fromEntries(Object.keys(counts).map((name) => [name, 1])));
    }
    await fill();
    const sorted = await em().findAll(Fish, { orderBy: [{ doc: { [key]: 'asc' } }, { id: 'asc' }] });
    expect(sorted.map(({ doc, birth }) => JSON.stringify([doc, birth.extra]))).toEqual(
      [1, 0, 2, 3].map((at) => JSON.stringify([docs[at], docs[at]])),
    );
    const byArgument = spec.db.prepare(Fish, { where: { doc: { [key]: param('n') } }, fields: ['id'] });
    expect(await byArgument.all({ n: 1 })).toEqual([{ id: 2 }]);

    const doc = { [key]: { b: [1] } };
    await em().nativeUpdate(Fish, { id: 1 }, { doc });
    await em().upsert(Fish, { id: 2, doc });
    await em().upsertMany(Fish, [{ id: 3, doc }]);
    await em().insert(Fish, { id: 5, doc });
    await em().bulkInsert(Fish, [{ id: 6, doc }]);
    const own = em();
    (await own.findOne(Fish, 4)).doc = doc;
    const changed = await own.findOne(Fish, 2);
    await own.flush();
    changed.birth.extra[key] = 7;
    await own.flush();
    changed.trips[0].extra[key] = 7;
    await own.flush();
    expect(await em().count(Fish, { birth: { extra: { [key]: 7 } }, trips: { extra: { [key]: 7 } } })).toBe(1);
    expect(await em().count(Fish, { doc: { $eq: doc } })).toBe(6);
  });
});
