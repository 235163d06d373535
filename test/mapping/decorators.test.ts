import 'reflect-metadata';
import { Collection } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  ManyToMany,
  ManyToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { SortKeyType } from 'brackish';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { providers } from '../support/providers.ts';
import { migratedModel } from '../support/spec.ts';

/** What tsc emits for a class with `emitDecoratorMetadata`. Each class has the name that a minifier might leave. */
function decorated(classDecorator, properties) {
  const t = class {};
  for (const [name, [type, decorator]] of Object.entries(properties)) {
    Reflect.defineMetadata('design:type', type, t.prototype, name);
    decorator(t.prototype, name);
  }
  classDecorator(t);
  return t;
}

const Size = decorated(Embeddable(), { metres: [Number, Property({ type: 'double' })] });
const Reef = decorated(Entity(), { id: [Number, PrimaryKey()], foundAt: [Date, Property()] });
const Fish = decorated(Entity(), {
  id: [Number, PrimaryKey()],
  name: [String, Property({ length: 5 })],
  nameKey: [String, Property({ type: new SortKeyType('name') })],
  isShy: [Boolean, Property()],
  diet: [String, Enum({ items: ['plants', 'meat'] })],
  size: [Size, Embedded(() => Size)],
  home: [Reef, ManyToOne(() => Reef)],
  visited: [Collection, ManyToMany(() => Reef)],
});
const model = migratedModel({ entities: { Fish, Reef, Size } });

test('the keys of an entities object name minified classes', () => {
  const { tables } = mappingOf(model, 'postgres').schema;
  expect(tables.map(({ name }) => name)).toEqual(['fish', 'fish_visited', 'reef']);
  expect(tables[1].columns.map(({ name }) => name)).toEqual(['fish_id', 'reef_id']);
});

describe.each(providers)('$name', ({ freshDatabase }) => {
  test('decorator classes take their types from reflect-metadata', async () => {
    await using db = await open(model, await freshDatabase());
    const values = { name: 'Némo', isShy: true, diet: 'meat', size: { metres: 0.1 }, home: { foundAt: new Date(1) } };
    await db.transaction((em) => em.create(Fish, { ...values, visited: [{ foundAt: new Date(2) }] }));
    const [fish] = await db.em().findAll(Fish, { populate: ['home', 'visited'] });
    expect(fish).toBeInstanceOf(Fish);
    expect(fish).toMatchObject({ ...values, nameKey: 'nemo' });
    expect(fish.visited[0].foundAt).toEqual(new Date(2));
    await expect(db.em().nativeUpdate(Fish, {}, { name: 'too long' })).rejects.toMatchObject({
      code: 'INVALID_VALUE',
      entity: 'Fish',
    });
  });
});
