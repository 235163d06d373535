import { Cursor, CursorError, LockMode, QueryFlag, Type } from '@mikro-orm/core';
import { defineEntity, p, param, raw } from 'brackish';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { failure, migratedModel, targets } from '../support/spec.ts';

class Depth {
  constructor(metres) {
    this.metres = metres;
  }
}

class DepthType extends Type {
  convertToDatabaseValue = (value) => (value instanceof Depth ? value.metres : value);
  convertToJSValue = (value) => (value === null ? null : new Depth(value.metres ?? value));
  getColumnType = () => 'int';
}

/** Stored with the other sign, so that the column's order is not the property's. */
class NegatedType extends Type {
  convertToDatabaseValueSQL(sql) {
    return `(0 - ${sql})`;
  }
  convertToJSValueSQL(sql) {
    return `(0 - ${sql})`;
  }
  getColumnType = () => 'int';
}

const members = () => ({
  city: p.string().nullable(),
  since: p.datetime().nullable(),
  rent: p.decimal().precision(8).scale(2).nullable(),
  serial: p.bigint().nullable(),
});
const Home = defineEntity({ name: 'Home', embeddable: true, properties: members() });
const Sea = defineEntity({ name: 'Sea', properties: { id: p.integer().primary(), name: p.string() } });
const Reef = defineEntity({
  name: 'Reef',
  properties: {
    sea: () => p.manyToOne(Sea).primary(),
    no: p.integer().primary(),
    name: p.string().nullable(),
    fish: () => p.oneToMany(Fish).mappedBy('reef'),
  },
});
const Tag = defineEntity({ name: 'Tag', properties: { id: p.integer().primary(), label: p.string() } });
const Meal = defineEntity({
  name: 'Meal',
  properties: {
    id: p.integer().primary(),
    fish: () => p.manyToOne(Fish),
    food: p.string().nullable(),
    grams: p.integer(),
  },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    nick: p.string().nullable(),
    wild: p.boolean().nullable(),
    speed: p.double().nullable(),
    price: p.decimal().precision(6).scale(2).nullable(),
    worth: p.decimal().precision(30).scale(4).nullable(),
    eggs: p.bigint().nullable(),
    seen: p.datetime().nullable(),
    chip: p.uint8array().nullable(),
    code: p.uuid().nullable(),
    size: p.enum(['small', 'large', 'medium', 'odd']).customOrder('small', 'medium', 'large').nullable(),
    depth: p.type(DepthType).nullable(),
    debt: p.type(NegatedType).nullable(),
    doc: p.json().nullable(),
    third: p.double().formula((columns) => `${columns.speed} / 3.0`),
    dear: p
      .decimal()
      .precision(8)
      .scale(2)
      .formula((columns) => `${columns.speed} / 7.0`),
    loud: p.string().formula((columns) => `upper(${columns.nick})`),
    home: () => p.embedded(Home).nullable(),
    birth: () => p.embedded(Home).object().nullable(),
    reef: () => p.manyToOne(Reef).nullable(),
    sea: () => p.manyToOne(Sea),
    meals: () => p.oneToMany(Meal).mappedBy('fish').orderBy({ grams: 'desc' }),
    tags: () => p.manyToMany(Tag),
  },
});
const Boat = defineEntity({
  name: 'Boat',
  inheritance: 'tpt',
  properties: { id: p.integer().primary(), name: p.string() },
});
const Yacht = defineEntity({
  name: 'Yacht',
  extends: Boat,
  properties: { masts: p.integer(), tags: () => p.manyToMany(Tag) },
});
const Buoy = defineEntity({
  name: 'Buoy',
  orderBy: { colour: 'desc' },
  properties: { id: p.integer().primary(), name: p.string(), colour: p.string() },
});
const model = migratedModel({ entities: [Home, Sea, Reef, Tag, Meal, Fish, Boat, Yacht, Buoy] });

function randomOf(seed) {
  let state = seed;
  const below = (count) => Math.floor(((state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32) * count);
  return { below, pick: (...choices) => choices[below(choices.length)] };
}

async function fill(em) {
  const { pick, below } = randomOf(7);
  const times = (count, make) => Array.from({ length: count }, (_, at) => make(((at * 7) % count) + 1));
  const seas = times(3, (id) => em.create(Sea, { id, name: pick('Red', 'coral') }));
  const reefs = times(6, (n) => em.create(Reef, { sea: seas[n % 3], no: n % 2, name: pick('a', 'B', null) }));
  const tags = times(4, (id) => em.create(Tag, { id, label: pick('x', 'Y', 'z') }));
  const instant = () => pick(new Date(0), new Date(1), new Date('2024-02-29T12:00:00.5Z'), null);
  const big = () => pick(2n ** 62n, 2n ** 62n + 1n, -5n, 10n, null);
  const home = () =>
    pick(
      null,
      ...[1, 2, 3].map(() => ({
        city: pick('Oslo', 'perth', null),
        since: instant(),
        rent: pick('9.50', '10.00', '-1.00', null),
        serial: big(),
      })),
    );
  let meals = 0;
  for (const id of times(16, (n) => n)) {
    const fish = em.create(Fish, {
      id,
      name: pick('Nemo', 'dory', 'Émile'),
      nick: pick('1', "'it?", 'b', null),
      wild: pick(true, false, null),
      speed: pick(0.1, 1, 1e-7, 3, null),
      price: pick('9.99', '10.00', '-2.50', null),
      worth: pick('99999999999999999999.0001', '99999999999999999999.0002', '-10.0000', '-9.0000', null),
      eggs: big(),
      seen: instant(),
      chip: pick(Uint8Array.of(), Uint8Array.of(0, 1), Uint8Array.of(255), null),
      code: pick('0a000000-0000-4000-8000-000000000000', 'a0000000-0000-4000-8000-000000000000', null),
      size: pick('small', 'medium', 'large', 'odd', null),
      depth: pick(new Depth(9), new Depth(10), null),
      debt: pick(1, 2, 10, null),
      doc: pick(null, {}, ...[1.5, 10, 'a', 'B', true, false, null, [1], { b: 1 }].map((a) => ({ a }))),
      home: home(),
      birth: home(),
      reef: pick(null, ...reefs),
      sea: pick(...seas),
      tags: tags.filter(() => below(3) === 0),
    });
    for (let left = below(4); left > 0; left--)
      em.create(Meal, { id: 100 - ++meals, fish, food: pick('krill', 'Worm', 'algae', null), grams: below(3) });
  }
  times(8, (id) => em.create(Yacht, { id, name: pick('a', 'b'), masts: below(2), tags: tags.filter(() => below(2)) }));
  times(8, (id) => em.create(Buoy, { id, name: pick('a', 'b'), colour: pick('red', 'green') }));
  await em.flush();
}

const own =
  'id name nick wild speed price worth eggs seen chip code size depth debt third dear loud doc.a doc.a.b'.split(' ');
const embedded = ['home', 'birth'].flatMap((name) => Object.keys(members()).map((member) => `${name}.${member}`));
const toOne = ['reef', 'reef.name', 'reef.no', 'reef.sea.name', 'sea', 'sea.id', 'sea.name'];
const toMany = ['meals.food', 'meals.grams', 'tags.label', 'reef.fish.price', 'raw'];
const SUBJECTS = [
  ...[own, own, [...embedded, ...toOne], [...toMany, 'name', 'wild']].map((paths) => ({
    entity: Fish,
    paths,
    populate: [['meals'], ['tags', 'reef'], ['reef.sea']],
    where: [{ meals: { grams: { $gt: 0 } } }, { $or: [{ sea: { name: 'Red' } }, { wild: true }] }],
  })),
  { entity: Reef, paths: ['name', 'no', 'sea.name', 'fish.name', 'fish.size'], populate: [['fish']], where: [] },
  { entity: Yacht, paths: ['name', 'masts', 'tags.label'], populate: [['tags']], where: [{ name: 'a' }] },
  { entity: Buoy, paths: ['name'], populate: [], where: [] },
];
const DIRECTIONS = ['asc', 'desc', 'asc', 'desc', 'asc nulls first', 'DESC NULLS LAST'];

function orderOf(path, direction) {
  if (path === 'raw') return { [raw((alias) => `length(${alias}.nick)`)]: direction };
  return path.split('.').reduceRight((inner, name) => ({ [name]: inner }), direction);
}

const keyOf = (item) => item.id ?? `${item.sea.id}/${item.no}`;

/** Calls `next` with the page before, until that gives none. */
async function gather(next, size) {
  const items = [];
  for (let page; items.length < 40;) {
    page = await next(page, items.length);
    const found = [...page];
    items.push(...found);
    expect(found.length).toBeLessThanOrEqual(size);
    if (page.hasNextPage === false || found.length < size) break;
  }
  return items;
}

/** Each way to read a list in parts. */
const WAYS = {
  forwards: (em, entity, options, size) =>
    gather(
      (page) => em().findByCursor(entity, { ...options, first: size, after: page?.endCursor, includeCount: false }),
      size,
    ),
  async backwards(em, entity, options, size) {
    const items = [];
    for (let page; page?.hasPrevPage !== false && items.length < 40;) {
      page = await em().findByCursor(entity, { ...options, last: size, before: page, includeCount: false });
      items.unshift(...page);
    }
    return items;
  },
  afterEntity(em, entity, { where, ...options }, size) {
    const populate = [...options.populate, ...({ Fish: ['reef.sea', 'sea'], Reef: ['sea'] }[entity.name] ?? [])];
    return gather((page) => em().find(entity, where, { ...options, populate, first: size, after: page?.at(-1) }), size);
  },
  offset: (em, entity, { where, ...options }, size) =>
    gather(async (_, offset) => (await em().findAndCount(entity, where, { ...options, limit: size, offset }))[0], size),
  builder(em, entity, { where, orderBy }, size) {
    const query = () =>
      em()
        .qb(entity)
        .select('*')
        .where(where)
        .orderBy([...orderBy, ...[entity.meta.orderBy ?? []].flat()]);
    return gather((_, offset) => query().setFlag(QueryFlag.PAGINATE).limit(size, offset).getResultList(), size);
  },
  stream: (em, entity, options) =>
    Array.fromAsync(
      em().stream(entity, { ...options, orderBy: [...options.orderBy, ...[entity.meta.orderBy ?? []].flat()] }),
    ),
};

describe.each(targets)('$name', (target) => {
  let db;
  const em = () => db.em();
  beforeAll(async () => {
    db = await target.open(model, await target.freshDatabase());
    await fill(em());
  });
  afterAll(() => db?.close());
  const ids = (items) => Array.from(items, keyOf);

  test('pages of every kind add up to the whole list, in random orders', { timeout: 600_000 }, async () => {
    const { pick, below } = randomOf(Number(process.env.BRACKISH_TEST_SEED ?? 1));
    const faults = [];
    for (let left = Number(process.env.BRACKISH_TEST_CASES ?? 25); left > 0; left--) {
      const { entity, paths, ...choices } = pick(...SUBJECTS);
      const terms = [...new Set(Array.from({ length: 1 + below(3) }, () => pick(...paths)))].map((path) => [
        path,
        pick(...DIRECTIONS),
      ]);
      const where = pick({}, {}, ...choices.where);
      const rest = {
        where,
        populate: pick([], ...choices.populate),
        strategy: pick('joined', 'select-in', 'balanced'),
      };
      const options = { ...rest, orderBy: terms.map((term) => orderOf(...term)) };
      const whole = ids(await em().findAll(entity, options));
      const size = 3 + below(4);
      for (const [way, read] of Object.entries(WAYS)) {
        const found = await read(em, entity, options, size).then(ids, String);
        if (String(found) !== String(whole))
          faults.push(`${way} ${entity.name} ${JSON.stringify([terms, rest])}\n${found}\n${whole}`);
      }
    }
    expect(faults.slice(0, 12).join('\n')).toBe('');
  });

  test('a cursor does not skip rows with equal names', async () => {
    const all = await em().findAll(Fish);
    const expected = all.sort((a, b) => (a.name === b.name ? a.id - b.id : a.name < b.name ? -1 : 1));
    expect(ids(await WAYS.forwards(em, Fish, { orderBy: { name: 'asc' } }, 2))).toEqual(ids(expected));
  });

  test('pages with no order are in the order of the key', async () => {
    const expected = Array.from({ length: 16 }, (_, at) => at + 1);
    for (const populate of [[], ['meals']]) {
      const options = { where: {}, orderBy: [], populate, strategy: 'joined' };
      for (const way of ['offset', 'afterEntity', 'builder'])
        expect(ids(await WAYS[way](em, Fish, options, 5))).toEqual(expected);
    }
    await failure(em().findByCursor(Fish, { first: 2 }), 'QUERY_INVALID');
  });

  test('a page and a stream have whole collections, in their own order', async () => {
    const meals = (items) => Array.from(items, (fish) => [fish.id, fish.meals.map(({ id }) => id)]);
    for (const orderBy of [[{ name: 'asc' }], [{ meals: { food: 'desc' } }]]) {
      const options = { where: {}, orderBy, populate: ['meals'], strategy: 'joined' };
      const whole = meals(await em().findAll(Fish, options));
      for (const way of ['forwards', 'backwards', 'offset', 'stream'])
        expect(meals(await WAYS[way](em, Fish, options, 5))).toEqual(whole);
    }
  });

  test('a cursor needs no value to be loaded, and outlasts a change to its entity', async () => {
    const orderBy = [{ sea: { name: 'asc' } }, { nick: 'desc' }];
    const whole = ids(await em().findAll(Fish, { orderBy }));
    expect(ids(await WAYS.forwards(em, Fish, { orderBy, fields: ['id'] }, 5))).toEqual(whole);
    const page = await em().findByCursor(Fish, { orderBy, first: 5 });
    page.items[4].nick = 'changed';
    expect(ids(await em().findByCursor(Fish, { orderBy, after: page }))).toEqual(whole.slice(5));
    expect(
      ids(await em().findByCursor(Fish, { orderBy, after: page.from(page.items[0]), before: page.endCursor })),
    ).toEqual(whole.slice(1, 4));
  });

  test('a page from the result cache has its cursors', async () => {
    const options = { orderBy: { meals: { food: 'asc' } }, cache: 60_000 };
    const whole = ids(await em().findAll(Fish, { orderBy: options.orderBy }));
    for (let round = 0; round < 2; round++) expect(ids(await WAYS.forwards(em, Fish, options, 6))).toEqual(whole);
  });

  test('the cursor of an order with no ties is MikroORM’s', async () => {
    const page = await em().findByCursor(Fish, { orderBy: { id: 'asc' }, first: 4 });
    expect(page).toBeInstanceOf(Cursor);
    expect([page.startCursor, page.endCursor, page.totalCount]).toEqual(['WzFd', 'WzRd', 16]);
  });

  test('an object of values stands for all the rows that have them', async () => {
    const orderBy = { name: 'asc' };
    const later = await em().find(Fish, { name: { $gt: 'Nemo' } }, { orderBy });
    expect(ids(await em().findByCursor(Fish, { orderBy, after: { name: 'Nemo' } }))).toEqual(ids(later));
    expect(await failure(em().findByCursor(Fish, { orderBy, after: { id: 1 } }), 'QUERY_INVALID')).toBeInstanceOf(
      CursorError,
    );
  });

  test('the cursors of the first release are accepted', async () => {
    const MADE = {
      name: 'WyJOZW1vIiwxMl0',
      nick: 'WyInaXQ_IiwxMl0',
      seen: 'WyIxOTcwLTAxLTAxVDAwOjAwOjAwLjAwMVoiLDFd',
      eggs: 'WyItNSIsOV0',
      worth: 'WyItOS4wMDAwIiwyXQ',
      chip: 'W3siMCI6MCwiMSI6MX0sNF0',
      depth: 'W3sibWV0cmVzIjo5fSw5XQ',
      size: 'WyJsYXJnZSIsMl0',
      'doc.a': 'W3siYSI6ImEifSw5XQ',
      'home.city': 'W3siY2l0eSI6Ik9zbG8ifSwxNF0',
      'birth.since': 'W251bGwsMl0',
      'birth.rent': 'W3sicmVudCI6IjkuNTAifSw0XQ',
      sea: 'WzEsMTZd',
      reef: 'W3sic2VhIjoyLCJubyI6MX0sMTRd',
      'reef.name': 'W3sibmFtZSI6ImEifSw0XQ',
      debt: 'WzIsNl0',
      loud: 'WyInSVQ_IiwxMl0',
    };
    for (const [path, cursor] of Object.entries(MADE)) {
      const orderBy = [orderOf(path, 'asc'), { id: 'asc' }];
      const whole = ids(await em().findAll(Fish, { orderBy }));
      expect(ids(await em().findAll(Fish, { orderBy, after: cursor })), path).toEqual(whole.slice(5));
    }
    // With no key in it, it stands for all the rows that have its values.
    const later = await em().findAll(Fish, { orderBy: { name: 'asc' }, after: 'WyJOZW1vIl0' });
    expect(later).toHaveLength(await em().count(Fish, { name: { $gt: 'Nemo' } }));
  });

  test('pages of groups add up', async () => {
    const query = () =>
      em()
        .qb(Fish, 'f')
        .select('f.id')
        .join('f.meals', 'm')
        .groupBy('f.id')
        .orderBy({ [raw('count(m.id)')]: 'desc' });
    const page = (_, offset) => query().setFlag(QueryFlag.PAGINATE).limit(5, offset).execute();
    expect(ids(await gather(page, 5))).toEqual(ids(await query().execute()));
  });

  test('a page in the order of a collection can be locked', async () => {
    const options = { orderBy: { meals: { food: 'desc' } }, lockMode: LockMode.PESSIMISTIC_WRITE, limit: 3 };
    const whole = ids(await em().findAll(Fish, { orderBy: options.orderBy }));
    expect(ids(await db.transaction((own) => own.findAll(Fish, options)))).toEqual(whole.slice(0, 3));
  });

  test('the pages of a prepared query add up', async () => {
    for (const orderBy of [{ wild: 'desc' }, undefined]) {
      const query = db.prepare(Fish, { orderBy, fields: ['id'], limit: 5, offset: param('offset') });
      const whole = ids(await em().findAll(Fish, { orderBy: orderBy ?? { id: 'asc' } }));
      expect(ids(await gather((_, offset) => query.all({ offset }), 5))).toEqual(whole);
    }
  });

  test('a damaged cursor is refused', async () => {
    for (const after of [
      'nope',
      Cursor.encode(['soon']),
      Cursor.encode({ at: ['soon', 1] }),
      Cursor.encode({ at: [['1'], 1] }),
      Cursor.encode(null),
    ]) {
      expect(
        await failure(em().findByCursor(Fish, { orderBy: { seen: 'asc' }, after }), 'INVALID_VALUE'),
      ).toBeInstanceOf(CursorError);
    }
  });
});
