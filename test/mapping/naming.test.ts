import { defineEntity, defineModel, p } from 'brackish';
import { expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';

const id = p.integer().primary();
const Tag = defineEntity({ name: 'Tag', properties: { id } });
const Fish = defineEntity({
  name: 'Fish',
  properties: { id, name: p.string().index('by_name'), tags: () => p.manyToMany(Tag) },
});
const entity = (options, properties = {}) =>
  defineEntity({ name: 'Thing', properties: { id, ...properties }, ...options });

function namesOf(model, provider) {
  const { schema, history } = mappingOf(model, provider);
  return [...schema.tables, history].map(({ namespace, name }) => (namespace ? `${namespace}.${name}` : name));
}

test('a schema and a prefix apply to tables, pivot tables and the history', () => {
  const model = defineModel({
    entities: [Fish, Tag],
    postgres: { schema: 'ocean' },
    sqlite: { tablePrefix: 'ocean_' },
  });
  expect(namesOf(model, 'postgres')).toEqual([
    'ocean.fish',
    'ocean.fish_tags',
    'ocean.tag',
    'ocean.brackish_migrations',
  ]);
  expect(namesOf(model, 'sqlite')).toEqual(['ocean_fish', 'ocean_fish_tags', 'ocean_tag', 'ocean_brackish_migrations']);
});

test('a pivot table follows its owner’s name unless it has its own, and keeps its columns', () => {
  const model = defineModel({
    entities: [Fish, Tag],
    postgres: { tables: { Fish: 'fishes' }, historyTable: 'history' },
    sqlite: { tablePrefix: 'o_', tables: { Fish: 'Fishes', 'Fish.tags': 'links' } },
  });
  expect(namesOf(model, 'postgres')).toEqual(['fishes', 'fishes_tags', 'tag', 'history']);
  expect(namesOf(model, 'sqlite')).toEqual(['o_Fishes', 'o_links', 'o_tag', 'o_brackish_migrations']);
  for (const provider of ['postgres', 'sqlite']) {
    expect(mappingOf(model, provider).schema.tables[1].columns.map(({ name }) => name)).toEqual(['fish_id', 'tag_id']);
  }
});

test('a given history table keeps its place whatever the schema and the prefix', () => {
  const model = defineModel({
    entities: [Tag],
    postgres: { schema: 'new', historyTable: 'old.history' },
    sqlite: { tablePrefix: 'new_', historyTable: 'old_history' },
  });
  expect([...namesOf(model, 'postgres'), ...namesOf(model, 'sqlite')]).toEqual([
    'new.tag',
    'old.history',
    'new_tag',
    'old_history',
  ]);
});

test('the schema does not depend on the order of the entities', () => {
  const schemaOf = (entities) => mappingOf(defineModel({ entities }), 'sqlite').schema;
  expect(schemaOf([Fish, Tag])).toEqual(schemaOf([Tag, Fish]));
});

test('generated names are shortened to fit, and stay apart', () => {
  const long = 'ü'.repeat(25);
  const Thing = entity(
    { tableName: long },
    { firstOfTheTwo: p.integer().index(), firstOfTheTwoToo: p.integer().index() },
  );
  const names = mappingOf(defineModel({ entities: [Thing] }), 'postgres').schema.tables[0].indexes.map(
    ({ name }) => name,
  );
  expect(new Set(names).size).toBe(2);
  expect(Math.max(...names.map((name) => Buffer.byteLength(name)))).toBeLessThanOrEqual(63);
});

test.each([
  [
    'two tables of one name',
    { entities: [Fish, Tag], postgres: { tables: { Fish: 'tag' } } },
    /both named "tag" on Postgres/,
  ],
  [
    'names that differ by case on SQLite',
    { entities: [Fish, Tag], sqlite: { tables: { Fish: 'TAG' } } },
    /both named .* on SQLite/,
  ],
  ['a table named as a pivot', { entities: [Fish, Tag, entity({ tableName: 'fish_tags' })] }, /both named "fish_tags"/],
  ['a table named as the history', { entities: [entity({ tableName: 'brackish_migrations' })] }, /history table/],
  ['an index named as a table', { entities: [Fish, Tag], sqlite: { tables: { Tag: 'by_name' } } }, /index of Fish/],
  ['a table of 64 bytes', { entities: [Tag], postgres: { tables: { Tag: 'é'.repeat(32) } } }, /64 bytes.*cut it at 63/],
  [
    'a pivot that grows too long',
    { entities: [Fish, Tag], postgres: { tables: { Fish: 'f'.repeat(60) } } },
    /Fish\.tags.*65 bytes/,
  ],
  ['a long schema', { entities: [Tag], postgres: { schema: 's'.repeat(64) } }, /schema.*64 bytes/],
  ['a long column', { entities: [entity({}, { a: p.string().fieldName('c'.repeat(64)) })] }, /Thing\.a.*64 bytes/],
  ['a long index', { entities: [entity({}, { a: p.string().index('i'.repeat(64)) })] }, /index of Thing.*64 bytes/],
  ['a name that SQLite reserves', { entities: [Tag], sqlite: { tablePrefix: 'sqlite_' } }, /keeps for itself/],
  ['a dot in a prefix', { entities: [Tag], sqlite: { tablePrefix: 'a.' } }, /cannot hold "\."/],
  ['a table for an unknown entity', { entities: [Tag], sqlite: { tables: { Tags: 'x' } } }, /no "Tags". It has: Tag/],
  ['another provider’s option', { entities: [Tag], sqlite: { schema: 'x' } }, /no "schema"/],
  ['no entities', { entities: [] }, /at least one entity/],
  ['an undefined entity', { entities: [undefined] }, /circular import/],
  ['an entity with no key', { entities: [defineEntity({ name: 'Bare', properties: { a: p.string() } })] }, /Bare/],
  [
    'a default that does not fit',
    { entities: [entity({}, { a: p.string().length(1).default('ab') })] },
    /default of Thing\.a/,
  ],
])('%s is MODEL_INVALID at definition', (_, options, message) => {
  expect(() => defineModel(options)).toThrow(
    expect.objectContaining({ code: 'MODEL_INVALID', message: expect.stringMatching(message) }),
  );
});
