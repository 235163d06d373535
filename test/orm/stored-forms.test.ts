import { ref, rel, serialize, Type } from '@mikro-orm/core';
import { defineEntity, p, raw, wrap } from 'brackish';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

class Upper extends Type<string, string> {
  override convertToJSValue(stored: string) {
    if (stored === 'bad') throw new RangeError('no good');
    return stored;
  }
}

const values = () => ({
  price: p.decimal().precision(8).scale(2).nullable(),
  amount: p.decimal('number').precision(8).scale(2).nullable(),
  wide: p.decimal().precision(30).scale(2).nullable(),
  prices: p.decimal().precision(8).scale(2).array().nullable(),
  opens: p.time().nullable(),
  uuid: p.uuid().nullable(),
  seenAt: p.datetime(0).nullable(),
  day: p.date().nullable(),
  code: p.character().length(4).nullable(),
  count: p.integer().nullable(),
  big: p.bigint().nullable(),
  isOpen: p.boolean().nullable(),
  doc: p.json().nullable(),
  own: p.type(Upper).nullable(),
});
const Part = defineEntity({ name: 'Part', embeddable: true, properties: values() });
const Shape = defineEntity({
  name: 'Shape',
  embeddable: true,
  abstract: true,
  discriminatorColumn: 'kind',
  properties: { kind: p.string() },
});
const shape = (name: string, size) =>
  defineEntity({ name, embeddable: true, extends: Shape, discriminatorValue: name, properties: { size } });
const shapes = [shape('Ring', p.integer()), shape('Tag', p.string())];
const Item = defineEntity({
  name: 'Item',
  properties: {
    id: p.integer().primary(),
    version: p.integer().version(),
    ...values(),
    inline: () => p.embedded(Part).nullable(),
    object: () => p.embedded(Part).object().nullable(),
    list: () => p.embedded(Part).array().nullable(),
    shape: () => p.embedded(shapes).object().nullable(),
  },
});
const Shelf = defineEntity({
  name: 'Shelf',
  properties: {
    id: p.integer().primary(),
    item: () => p.manyToOne(Item),
    spare: () => p.manyToOne(Item).ref().nullable(),
  },
});
const Pet = defineEntity({
  name: 'Pet',
  abstract: true,
  discriminatorColumn: 'type',
  properties: { id: p.integer().primary(), type: p.string() },
});
const Cat = defineEntity({ name: 'Cat', extends: Pet, properties: {} });
const model = migratedModel({ entities: [Part, Shape, ...shapes, Item, Shelf, Pet, Cat] });

const STORED = {
  price: '1.01',
  amount: 1.01,
  wide: '123456789012345678901.01',
  prices: ['1.01'],
  opens: '09:05:00',
  uuid: '0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d',
  seenAt: new Date('2024-02-29T09:05:00Z'),
  code: 'ab  ',
};
const ALIKE = {
  price: '1.005',
  amount: 1.005,
  wide: '123456789012345678901.014',
  prices: ['1.0100'],
  opens: '09:05',
  uuid: STORED.uuid.toUpperCase(),
  seenAt: new Date('2024-02-29T09:05:00.400Z'),
  code: 'ab',
};
const OTHER = {
  price: '1.004',
  amount: 1.015,
  wide: '123456789012345678901.015',
  prices: ['1.02'],
  opens: '09:06',
  seenAt: new Date('2024-02-29T09:05:00.500Z'),
  code: ' ab',
};
const item = (own) => structuredClone({ id: 1, ...own, inline: { ...own }, object: { ...own }, list: [{ ...own }] });
const partsOf = (entity) => [entity, entity.inline, entity.object, entity.list[0]];

describe.each(targets)('$name', (target) => {
  const spec = useDatabase(target, model);
  const table = (name: string) => {
    const { provider, schema } = mappingOf(model, target.provider);
    return provider.tableSql(schema.tables.find(({ entity }) => entity === name));
  };

  test('a value that is stored as what is there already is no change', async () => {
    await spec.em().insert(Item, item(STORED));
    const em = spec.em();
    const found = await em.findOneOrFail(Item, 1);
    for (const part of partsOf(found)) Object.assign(part, structuredClone(ALIKE));
    await em.flush();
    expect(found.version).toBe(1);

    for (const [name, value] of Object.entries(OTHER)) {
      for (const part of partsOf(found)) {
        const { version } = found;
        part[name] = structuredClone(value);
        await em.flush();
        expect([name, found.version]).toEqual([name, version + 1]);
      }
    }
  });

  test('nor is the stored form of what was just written, while a bad value is still refused', async () => {
    const em = spec.em();
    const made = em.create(Item, item(ALIKE));
    await em.flush();
    for (const part of partsOf(made)) Object.assign(part, structuredClone(STORED));
    await em.flush();
    expect(made.version).toBe(1);
    made.price = 'one';
    await failure(em.flush(), 'INVALID_VALUE');
  });

  const drain = (rows) => Array.fromAsync(rows);
  const READS = {
    find: (em) => em.findAll(Item),
    joined: (em) => em.findAll(Shelf, { populate: ['item'], strategy: 'joined' }),
    stream: (em) => drain(em.stream(Item)),
    prepared: () => spec.db.prepare(Item, {}).all({}),
    kysely: (em) => em.kysely({ Item }).selectFrom('Item').selectAll().execute(),
    returning: (em) => em.kysely({ Item }).updateTable('Item').set({ version: 2 }).returningAll().execute(),
  };
  const ROWS = {
    builder: (em) => em.qb(Item).select('*').execute(),
    update: (em) => em.qb(Item).update({ version: 2 }).returning('*').execute(),
  };
  const BAD = [
    ['own', 'own', `'bad'`],
    ['object.own', 'object', `'{"own":"bad"}'`],
    ['object', 'object', `'[1]'`],
    ['list', 'list', `'{}'`],
    ['list.seenAt', 'list', `'[{"seen_at":"soon"}]'`],
    ['object.price', 'object', `'{"price":"cheap"}'`],
    ['object.big', 'object', `'{"big":"1.5"}'`],
    ['object.isOpen', 'object', `'{"is_open":"no"}'`],
    ['shape.kind', 'shape', `'{"kind":"Cube"}'`],
    ['shape', 'shape', `'{"size":1}'`],
    ['shape.size', 'shape', `'{"kind":"Ring","size":"big"}'`],
    ...{
      postgres: [
        ['price', 'price', `'NaN'`],
        ['seenAt', 'seen_at', `'infinity'`],
        ['prices', 'prices', `'{NULL}'`],
        ['prices', 'prices', `'{{1},{2}}'`],
      ],
      sqlite: [
        ['doc', 'doc', `'{secret'`],
        ['price', 'price', `'secret'`],
        ['seenAt', 'seen_at', `'secret'`],
        ['inline.seenAt', 'inline_seen_at', '1e18'],
        ['prices', 'prices', `'secret,2'`],
        ['prices', 'prices', `'{}'`],
        ['day', 'day', `'secret'`],
        ['count', 'count', `'secret'`],
        ['big', 'big', '1.5'],
        ['isOpen', 'is_open', `'false'`],
        ['code', 'code', `x'00'`],
      ],
    }[target.provider],
  ];

  test('a stored value that cannot be read is named on every path', async () => {
    await spec.em().insert(Item, { id: 1 });
    await spec.em().insert(Shelf, { id: 1, item: 1 });
    for (const [property, column, value] of BAD) {
      await spec.em().execute(`update ${table('Item')} set ${column} = ${value}`);
      // A builder's rows are not converted by their types.
      const reads = /own|size/.test(property) ? READS : { ...READS, ...ROWS };
      for (const [path, read] of Object.entries(reads)) {
        const error = await read(spec.em()).catch((thrown) => thrown);
        expect([path, value, error]).toMatchObject([
          path,
          value,
          { code: 'INVALID_VALUE', entity: 'Item', properties: [property] },
        ]);
        expect(error.message).not.toContain('secret');
      }
      expect(await spec.em().findAll(Item, { fields: ['version'] })).toHaveLength(1);
      await spec.em().execute(`update ${table('Item')} set ${column} = null`);
    }
  });

  test('SQL of one’s own may select any value under the name of a property', async () => {
    await spec.em().insert(Item, { day: '2024-02-29' });
    const none = raw(`'none' as ${mappingOf(model, target.provider).provider.quote('day')}`);
    expect(await spec.em().qb(Item).select([none]).execute('all', false)).toEqual([{ day: 'none' }]);
  });

  test('an aggregate does not pass over a value that is no number', async () => {
    await spec.em().insertMany(Item, [{ price: '1' }, { price: '2' }]);
    await spec.em().execute(`update ${table('Item')} set price = 'NaN' where price = 2`);
    for (const figure of ['sum', 'avg', 'max', 'groupBy']) {
      const error = await failure(spec.em().aggregate(Item, { [figure]: ['price'] }), 'INVALID_VALUE');
      expect(error.properties).toEqual(['price']);
    }
  });

  test('a row of an unknown subtype is not taken for the root', async () => {
    const em = spec.em();
    const unchecked = {
      postgres: `alter table ${table('Pet')} drop constraint pet_type_check`,
      sqlite: 'pragma ignore_check_constraints = on',
    }[target.provider];
    await em.transactional(async (inner) => {
      await inner.execute(unchecked);
      await inner.execute(`insert into ${table('Pet')} (id, type) values (1, 'newt')`);
    });
    expect(await failure(em.findAll(Pet), 'INVALID_VALUE')).toMatchObject({ entity: 'Pet', properties: ['type'] });
    expect(await em.findAll(Cat)).toEqual([]);
  });

  test('entities made outside an entity manager follow the options of the open database', async () => {
    const made = () => Object.assign(new Shelf.class(), { id: 1, item: rel(Item.class, 1), spare: ref(Item.class, 2) });
    const orm = { serialization: { forceObject: true } };
    const db = await target.open(model, await target.freshDatabase(), { orm });
    const objects = { id: 1, item: { id: 1 }, spare: { id: 2 } };
    const keys = { id: 1, item: 1, spare: 2 };
    try {
      for (const shelf of [made(), db.em().create(Shelf, { ...made() })]) {
        expect(wrap(shelf).toObject()).toEqual(objects);
        expect(serialize(shelf)).toEqual(objects);
      }
      // What a unit of work has taken answers for its own database.
      expect(wrap(spec.em().create(Shelf, { ...made() })).toObject()).toEqual(keys);
    } finally {
      await db.close();
    }
    expect(wrap(made()).toObject()).toEqual(keys);
  });
});
