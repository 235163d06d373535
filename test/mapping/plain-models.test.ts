// A plain model is mapped for Postgres only when it is needed. That must not hide a fault, or show in any other way.
import { ref, Type } from '@mikro-orm/core';
import { ManyToOne, Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { BasePostgreSqlPlatform } from '@mikro-orm/sql';
import { defineEntity, defineModel, p, raw } from 'brackish';
import { expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { Fish, Habitat } from '../../src/ocean/entities.ts';

const id = p.integer().primary();
const Tag = defineEntity({ name: 'Tag', properties: { id } });
const thing = (options, properties = {}) => ({
  entities: [Tag, defineEntity({ name: 'Thing', properties: { id, at: p.datetime(), ...properties }, ...options })],
});

class AddressType extends Type {
  override getColumnType = (_, platform) => (platform instanceof BasePostgreSqlPlatform ? 'inet' : 'text');
}
// A date is a number on SQLite, and text on Postgres.
const isRecent = raw('at > ?', [new Date(0)]);
const LONG = 'n'.repeat(64);

test.each([
  ['a custom type', thing({}, { a: p.type(AddressType) }), /"inet"/],
  ['an array of a custom type', thing({}, { a: p.type(new AddressType()).array() }), /"inet\[\]"/],
  ['a check with a value', thing({ checks: [{ expression: isRecent }] }), /with text/],
  ['a check that a function writes', thing({ checks: [{ expression: () => isRecent }] }), /with text/],
  ['a formula', thing({}, { a: p.boolean().formula(() => isRecent) }), /with text/],
  ['a generated column', thing({}, { a: p.boolean().generated(isRecent) }), /with text/],
  ['a default with a value', thing({}, { a: p.string().default(raw('?', ['\\'])) }), /has the default/],
  [
    'an index that a function writes',
    thing({ indexes: [{ expression: () => raw('create index i on thing (id) where ?', [isRecent]) }] }),
    /with text/,
  ],
  [
    'a view',
    thing({ view: true, expression: (em) => em.perProvider({ sqlite: 'select 1', postgres: 7 }) }),
    /needs SQL/,
  ],
  ['an entity’s schema', thing({ schema: LONG }), /schema.*64 bytes/],
  ['a pivot’s schema', thing({}, { tags: () => p.manyToMany(Tag).pivotTable(`${LONG}.tags`) }), /schema.*64 bytes/],
  ['a long table', thing({ tableName: LONG }), /table of Thing.*64 bytes/],
  ['a long check', thing({ checks: [{ name: LONG, expression: 'id > 0' }] }), /check of Thing.*64 bytes/],
  ['a long foreign key', thing({}, { tag: () => p.manyToOne(Tag).foreignKeyName(LONG) }), /foreign key.*64 bytes/],
  [
    'columns that differ at the end',
    thing({}, { a: p.string().fieldName(`${LONG.slice(7)}a`), b: p.string().fieldName(`${LONG.slice(7)}b`) }),
    /only at its end/,
  ],
  ['a digit behind the prefix', { ...thing({ tableName: '1st' }), sqlite: { tablePrefix: 'a' } }, /with a digit/],
  [
    'a clash that SQLite’s own names avoid',
    { ...thing({ tableName: 'tag' }), sqlite: { tables: { Tag: 'b' } } },
    /both named/,
  ],
  ['a history table', { ...thing(), postgres: { historyTable: 'tag' } }, /both named/],
  ['an override', { ...thing(), postgres: { overrides: { Thong: {} } } }, /no "Thong"/],
  ['a schema that is not text', { ...thing(), postgres: { schema: null } }, /needs a name/],
])('a fault on Postgres alone is reported at definition: %s', (_, options, message) => {
  expect(() => defineModel(options)).toThrow(message);
});

test('an ordinary model is plain', () => {
  const checks = [{ expression: (columns) => `${columns.id} > 0` }];
  const { entities } = thing({ checks }, { twice: p.integer().formula((columns) => `${columns.id} * 2`) });
  const model = defineModel({
    entities: [Fish, Habitat, ...entities],
    postgres: { schema: 'a' },
    sqlite: { tablePrefix: 'a_' },
  });
  expect(mappingOf(model, 'sqlite').isPlain).toBe(true);
});

test('what is changed after the definition reaches neither provider', () => {
  const options = { ...thing(), postgres: { schema: 'first' } };
  const model = defineModel(options);
  const [, Thing] = options.entities;
  Thing.addHook('beforeCreate', () => {});
  options.postgres.schema = 'second';
  for (const provider of ['sqlite', 'postgres'])
    expect(mappingOf(model, provider).metadata.get(Thing).hooks.beforeCreate ?? []).toEqual([]);
  expect(mappingOf(model, 'postgres').history.namespace).toBe('first');
});

test('a reference that a class starts with is the default on both providers, in every model', () => {
  class Reef {}
  class Shoal {
    reef = ref(Reef, 1);
  }
  for (const entity of [Reef, Shoal]) PrimaryKey({ type: 'integer' })(entity.prototype, 'id');
  ManyToOne(() => Reef, { ref: true })(Shoal.prototype, 'reef');
  for (const entity of [Reef, Shoal]) Entity()(entity);
  const defaults = [1, 2].flatMap(() => {
    const model = defineModel({ entities: [Reef, Shoal] });
    return ['sqlite', 'postgres'].map((provider) => mappingOf(model, provider).schema.tables[1].columns[1].default);
  });
  expect(defaults).toEqual(['1', '1', '1', '1']);
  expect(new Shoal().reef.id).toBe(1);
});
