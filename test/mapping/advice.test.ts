import 'reflect-metadata';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { defineEntity, defineModel, p, sortKey } from 'brackish';
import { open } from 'brackish/node';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import { providers } from '../support/providers.ts';
import { failure, migratedModel } from '../support/spec.ts';

const entity = (properties, options?) =>
  defineEntity({ name: 'Thing', properties: { id: p.integer().primary(), ...properties }, ...options });
const thing = (properties, options?, more?) => ({ entities: [entity(properties, options)], ...more });
const text = p.text().default('a');
const view = (expression, options?) => ({
  entities: [
    entity({}),
    defineEntity({ name: 'Seen', view: true, expression, properties: { id: p.integer().primary() }, ...options }),
  ],
});
const trigger = { timing: 'after', events: ['insert'], body: 'select 1' };
const NO_TRIGGER = { create: ['select 1'], drop: ['select 1'] };

function decorated(type, options) {
  class Thing {}
  for (const [name, reflected, decorator] of [
    ['id', Number, PrimaryKey()],
    ['seenAt', type, Property({ nullable: true, ...options })],
  ]) {
    Reflect.defineMetadata('design:type', reflected, Thing.prototype, name);
    decorator(Thing.prototype, name);
  }
  Entity()(Thing);
  return { entities: { Thing } };
}

/** What is refused, and what each provider is given in place of the advice's `…`. The keys come from the message. */
const OVERRIDDEN = [
  ['a column type', thing({ a: p.string().columnType('inet').nullable() }), 'inet', 'text'],
  ['a collation', thing({ a: text.collation('POSIX') }), 'text collate "POSIX"', 'text collate nocase'],
  ['a default', thing({ a: p.text().defaultRaw('version()') }), 'version()', `'x'`],
  ['a second counter', thing({ a: p.integer().autoincrement() }), 'pg_backend_pid()', '1'],
  ['a formula', thing({ a: p.text().formula('md5(id::text)') }), 'md5(id::text)', 'hex(id)'],
  ['a quotient', thing({ a: p.text().formula('id::numeric / 3') }), 'id / 3.0', 'id / 3.0'],
  ['a generated column', thing({ a: p.text().generated('(md5(id::text)) stored') }), 'md5(id::text)', 'hex(id)'],
  ['a check', thing({ a: text }, { checks: [{ name: 'is-a', expression: `a ~ 'a'` }] }), `a ~ 'a'`, `a glob 'a'`],
  ['a check of a property', thing({ a: text.check(`a ~ 'a'`) }), `a ~ 'a'`, `a glob 'a'`],
  [
    'a second unnamed check',
    thing({ a: text }, { checks: [{ expression: 'id > 0' }, { expression: `a ~ 'a'` }] }),
    `a ~ 'a'`,
    '1',
  ],
  ...[
    ['an index type', { name: 'by_a', properties: 'a', type: 'hash' }],
    ['an unnamed index', { properties: 'a', type: 'hash' }],
    ['index options', { properties: 'a', options: { sparse: true } }],
    ['a place for nulls', { columns: [{ name: 'a', nulls: 'first' }] }],
    ['an index condition', { properties: 'a', where: `a ~ 'a'` }],
    ['an index expression', { name: 'by_a', expression: 'create index by_a on thing (md5(a))' }],
    ['an index statement', { name: 'by_a', expression: 'create index by_a on thing using hash (a)' }],
  ].map(([name, index]) => [
    name,
    thing({ a: text }, { indexes: [index] }),
    ...Array(2).fill('create index by_a on thing (a)'),
  ]),
  ['a trigger', thing({}, { triggers: [{ name: 't', ...trigger }] }), NO_TRIGGER, NO_TRIGGER],
  ['an unnamed trigger', thing({}, { triggers: [trigger] }), NO_TRIGGER, NO_TRIGGER],
  ['a view', view('select id, md5(id::text) from thing'), 'select id from thing', 'select id from thing'],
  [
    'a member of an embeddable',
    (() => {
      const Host = defineEntity({ name: 'Host', embeddable: true, properties: { ip: p.string().columnType('inet') } });
      return { entities: [entity({ host: () => p.embedded(Host).nullable() }), Host] };
    })(),
    'inet',
    'text',
  ],
  [
    'a check of a subtype',
    (() => {
      const Thing = entity({ kind: p.string().default('thing') }, { discriminatorColumn: 'kind' });
      const checks = [{ expression: `a ~ 'a'` }];
      return { entities: [Thing, defineEntity({ name: 'Sub', extends: Thing, properties: { a: text }, checks })] };
    })(),
    `a ~ 'a'`,
    `a glob 'a'`,
  ],
];

const member = (value) => {
  const Cost = defineEntity({ name: 'Cost', embeddable: true, properties: { value } });
  return { entities: [entity({ cost: () => p.embedded(Cost).object().nullable() }), Cost] };
};
const related = (deleteRule) => {
  const Thing = entity({ other: () => p.manyToOne(Thing).nullable().deleteRule(deleteRule) });
  return { entities: [Thing] };
};
const named = (fieldName) => thing({ a: text.fieldName(fieldName) });
const table = (tableName) => thing({}, { tableName });
const deferred = (deferMode) => thing({ a: text }, { uniques: [{ properties: 'a', where: 'id > 1', deferMode }] });
const twoColumns = (stem) => thing({ a: text.fieldName(`${stem}a`), b: text.fieldName(`${stem}b`) });

/** What is refused, the advice, and the model that follows it. */
const CHANGED = [
  ['no entities', { entities: [] }, /at least one entity/, thing({})],
  ['no entity', { entities: [{}] }, /what defineEntity returns/, thing({})],
  ['an option that is no object', thing({}, {}, { sqlite: 'x' }), /must be an object/, thing({}, {}, { sqlite: {} })],
  [
    'an unknown option',
    thing({}, {}, { sqlite: { prefix: 'a_' } }),
    /It has: tablePrefix/,
    thing({}, {}, { sqlite: { tablePrefix: 'a_' } }),
  ],
  [
    'an unknown override',
    thing({ a: text.index('by_a') }, {}, { sqlite: { overrides: { Thing: { indexes: { a: null } } } } }),
    /It has: by_a/,
    thing({ a: text.index('by_a') }, {}, { sqlite: { overrides: { Thing: { indexes: { by_a: null } } } } }),
  ],
  [
    'no key',
    { entities: [defineEntity({ name: 'Thing', properties: { a: text } })] },
    /PrimaryKey/,
    thing({ a: text }),
  ],
  [
    'an empty name',
    thing({}, {}, { sqlite: { tables: { Thing: ' ' } } }),
    /needs a name/,
    thing({}, {}, { sqlite: { tables: { Thing: 'a' } } }),
  ],
  ['a name with a colon', table('a:b'), /cannot hold/, table('a_b')],
  ['a long name', table('a'.repeat(64)), /shorter name/, table('a'.repeat(63))],
  ['a name of SQLite’s', table('sqlite_a'), /keeps for itself/, table('a')],
  ['a name with a digit first', table('1a'), /not to start with a digit/, table('a1')],
  ['one name twice', thing({ a: text.index('thing') }), /Rename one/, thing({ a: text.index('by_a') })],
  ['columns that a join would cut', twoColumns('c'.repeat(60)), /shorter fieldName/, twoColumns('c'.repeat(56))],
  ...['xmin', 'xmax', 'cmin', 'cmax', 'ctid', 'tableoid'].map((name) => [
    `a column named ${name}`,
    named(name),
    new RegExp(`another fieldName, such as '${name}_value'`),
    named(`${name}_value`),
  ]),
  [
    'the wildcard schema',
    thing({}, { schema: '*' }),
    /one model for each schema/,
    thing({}, {}, { postgres: { schema: 'a' } }),
  ],
  [
    'a materialized view',
    view('select id from thing', { view: { materialized: true } }),
    /plain view/,
    view('select id from thing'),
  ],
  ['a view with no SQL', view(() => []), /needs SQL or a query builder/, view('select id from thing')],
  ['a rule', related('forget'), /Use one of: no action/, related('no action')],
  [
    'a default that does not fit',
    thing({ a: text.length(1).columnType('varchar(1)').default('ab') }),
    /Change the default/,
    thing({ a: text }),
  ],
  ['a decimal in JSON', member(p.decimal()), /Give it a precision/, member(p.decimal().precision(5).scale(2))],
  [
    'a decimal that is too wide',
    thing({ a: p.decimal().precision(1001).nullable() }),
    /1 to 1000/,
    thing({ a: p.decimal().precision(1000).nullable() }),
  ],
  ['a collation for people', thing({ a: text.collation('de') }), /sortKey\(\)/, thing({ a: text, key: sortKey('a') })],
  [
    'a sort key of a number',
    thing({ key: sortKey('id') }),
    /must be a text column/,
    thing({ a: text, key: sortKey('a') }),
  ],
  [
    'an index of nothing',
    thing({ a: text }, { indexes: [{ properties: 'a.b' }] }),
    /Name one that is/,
    thing({ a: text }, { indexes: [{ properties: 'a' }] }),
  ],
  ['a deferred partial index', deferred('deferred'), /Take out the deferMode/, deferred()],
  [
    'a quotient with no scale',
    thing({ a: p.text().formula('id::numeric / 3') }),
    /round it first/,
    thing({ a: p.text().formula('round(id::numeric / 3, 2)') }),
  ],
  [
    'a float as text',
    thing({ a: p.text().formula('concat(id::float8)') }),
    /cast it to a decimal/,
    thing({ a: p.text().formula('concat(id::float8::numeric(9,2))') }),
  ],
  [
    'an instant with no type',
    decorated(Object, { default: new Date(0) }),
    /type: 'datetime'/,
    decorated(Object, { type: 'datetime', default: new Date(0) }),
  ],
  [
    'a default instant with no type',
    decorated(Object, { defaultRaw: 'now()' }),
    /type: 'datetime'/,
    decorated(Object, { type: 'datetime', defaultRaw: 'now()' }),
  ],
];

function refusalOf(options) {
  try {
    defineModel(options);
  } catch (error) {
    expect(['NOT_PORTABLE', 'MODEL_INVALID'], error.stack).toContain(error.code);
    return error.message;
  }
  return expect.unreachable('the model was accepted');
}

/** The `overrides` that a message ends in, with `own` in the gap. */
function advised(message, own) {
  const [, source] = /overrides: (\{.*\})\./.exec(message);
  const filled = source.replace(/\{ create: .*?\] \}|'[^']*…'/, () => JSON.stringify(own));
  return { overrides: JSON.parse(filled.replace(/(?<=\{ )(\w+):/g, '"$1":')) };
}

describe.each(providers)('$name', ({ name, freshDatabase }) => {
  let connection;
  beforeAll(async () => {
    if (name === 'postgres') connection = await freshDatabase();
  });
  /** Each model takes its tables away again, so that one Postgres database does for all. */
  const use = async (options, work) => {
    await using db = await open(migratedModel({ postgres: {}, sqlite: {}, ...options }), connection ?? ':memory:');
    try {
      await work(db);
    } finally {
      await db.migrations.down();
    }
  };
  const works = (options) =>
    use(options, async (db) => {
      await db.transaction((em) => em.create('Thing', {}));
      expect(await db.em().findAll('Thing')).toHaveLength(1);
    });

  test.each(OVERRIDDEN)('the overrides that are advised for %s lift the error', (_, options, postgres, sqlite) => {
    const message = refusalOf(options);
    return works({ ...options, postgres: advised(message, postgres), sqlite: advised(message, sqlite) });
  });

  test.each(CHANGED)('the advice for %s lifts the error', (_, refused, advice, changed) => {
    expect(refusalOf(refused)).toMatch(advice);
    return works(changed);
  });

  test('null is enough to leave an index out of SQLite, and Postgres builds it as declared', () => {
    const options = thing(
      { doc: p.json().nullable(), a: text },
      {
        indexes: [
          { name: 'by_doc', properties: 'doc', type: 'gin', where: 'id > 0' },
          { properties: 'a', type: 'fulltext' },
          { name: 'by_a', columns: [{ name: 'a', sort: 'desc', nulls: 'last', collation: 'POSIX' }] },
        ],
      },
    );
    expect(refusalOf(options)).toContain('by_doc: null');
    const indexes = { by_doc: null, thing_a_index: null, by_a: null };
    expect(refusalOf({ ...options, postgres: { overrides: { Thing: { indexes } } } })).toContain('"gin"');
    return use({ ...options, sqlite: { overrides: { Thing: { indexes } } } }, async (db) => {
      const sql = {
        postgres: `select indexdef as sql from pg_indexes where tablename = 'thing' and indexname !~ 'pkey' order by indexname`,
        sqlite: `select sql from sqlite_master where type = 'index' and tbl_name = 'thing'`,
      }[name];
      const expected = [/a COLLATE "POSIX" DESC NULLS LAST/, /USING gin \(doc\) WHERE/, /USING gin \(to_tsvector/];
      expect(await db.em().execute(sql)).toEqual(
        name === 'postgres' ? expected.map((pattern) => ({ sql: expect.stringMatching(pattern) })) : [],
      );
    });
  });

  test('defaults may be spelled as SQL spells them', () => {
    const options = thing({
      off: p.boolean().default(0),
      on: p.boolean().default(1),
      yes: p.boolean().default('true'),
      at: p.datetime().default('now()'),
      stamp: p.datetime().default('CURRENT_TIMESTAMP'),
      utc: p.datetime().defaultRaw(`(now() at time zone 'utc')`),
      day: p.date().default('current_date'),
      code: p.uuid().default('gen_random_uuid()'),
      key: p.string().defaultRaw('gen_random_uuid()'),
      words: p.text().default('now()'),
      tags: p.array().defaultRaw(`'{a, "b, c"}'`),
      sizes: p.integer().array().defaultRaw('array[1, -2]'),
    });
    return use(options, async (db) => {
      const created = await db.transaction((em) => em.create('Thing', {}));
      await db.em().insert('Thing', {});
      const [recent, uuid] = [
        expect.toSatisfy((at) => Math.abs(at - Date.now()) < 600_000),
        expect.stringMatching(/^[\da-f-]{36}$/),
      ];
      for (const row of [created, ...(await db.em().findAll('Thing'))]) {
        expect(row).toMatchObject({ off: false, on: true, yes: true, at: recent, stamp: recent, utc: recent });
        expect(row).toMatchObject({ code: uuid, key: uuid, words: 'now()', tags: ['a', 'b, c'], sizes: [1, -2] });
        expect(row.day).toMatch(/^\d{4}-/);
      }
    });
  });

  test('a union with no type is reported at definition, holds text, and names the fix for anything else', () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const options = decorated(Object, {});
    defineModel(options);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/Thing\.seenAt has no type.*type: 'datetime'/)]]);
    return use(options, async (db) => {
      await db.transaction((em) => em.create('Thing', { seenAt: 'noon' }));
      expect((await db.em().findOneOrFail('Thing', { seenAt: 'noon' })).id).toBe(1);
      const error = await failure(
        db.transaction((em) => em.create('Thing', { seenAt: new Date() })),
        'INVALID_VALUE',
      );
      expect(error.message).toContain(`type: 'datetime'`);
    });
  });

  test('columns may have the names of SQLite’s row id', () => {
    const hiding = Object.fromEntries(
      ['rowid', 'oid', '_rowid_'].map((fieldName, at) => [`c${at}`, p.integer().fieldName(fieldName).default(7)]),
    );
    return use(thing({ ...hiding, a: text.unique() }), async (db) => {
      await db.em().insertMany('Thing', [{ a: 'x' }, { a: 'y' }]);
      const rows = [
        { a: 'y', c0: 1 },
        { a: 'z', c0: 2 },
      ];
      expect(await db.em().bulkUpsert('Thing', rows, { on: ['a'] })).toMatchObject({ inserted: 1, updated: 1 });
      await db.em().nativeDelete('Thing', { a: 'x' });
      expect(await db.em().findAll('Thing', { orderBy: { a: 'asc' } })).toMatchObject(rows);
    });
  });
});

test('a SQLite database that has a column named xmin is carried over by a rename', () => {
  const schemaOf = (fieldName) => describedSchema(mappingOf(defineModel(named(fieldName)), 'sqlite'));
  const before = JSON.parse(JSON.stringify(schemaOf('xmin_old')).replaceAll('xmin_old', 'xmin'));
  const [{ up }] = planMigrations([{ provider: 'sqlite', before, after: schemaOf('xmin_value') }]);
  expect(up.flat().join('\n')).toMatch(/^alter table \W?thing\W? rename column \W?xmin\W? to \W?xmin_value\W?$/m);
});
