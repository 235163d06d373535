import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import type { ModelOptions } from '../../src/model/options.ts';
import type { Intent } from '../../src/schema/diff/plan.ts';
import { migrate, sql } from '../migrations/support.ts';
import { postgres, providers } from '../support/providers.ts';
import { Evolving, query } from './databases.ts';

type Definition = Parameters<typeof defineEntity>[0];
type Entity = ReturnType<typeof defineEntity>;

const id = () => p.integer().primary();
const entity = (name: string, properties: object, rest: object = {}): Entity =>
  defineEntity({ name, properties, ...rest } as unknown as Definition);
const fish = (properties: object, rest: object = {}): ModelOptions => ({
  entities: [entity('Fish', { id: id(), ...properties }, rest)],
});

/** A parent, a child that cascades, and a pivot table between them. */
function ocean({
  parent = 'Habitat',
  key = { id: id() } as object,
  own = {},
  tags = 'visits',
  rule = 'cascade',
} = {}): ModelOptions {
  const Parent = entity(parent, { ...key, name: p.string().unique(), ...own });
  const Fish = entity('Fish', {
    id: id(),
    home: () => p.manyToOne(Parent).deleteRule(rule).index(),
    [tags]: () => p.manyToMany(Parent),
  });
  return { entities: [Parent, Fish] };
}
const OCEAN = [
  "insert into habitat (id, name) values (7, 'Reef')",
  'insert into fish (id, home_id) values (3, 7)',
  'insert into fish_visits (fish_id, habitat_id) values (3, 7)',
];

function composite(properties: object): ModelOptions {
  const Tank = entity('Tank', properties);
  return { entities: [Tank, entity('Fish', { id: id(), tank: () => p.manyToOne(Tank) })] };
}

function cycle(): ModelOptions {
  const Hen: Entity = entity('Hen', { id: id(), egg: () => p.manyToOne(Egg).nullable() });
  const Egg: Entity = entity('Egg', { id: id(), hen: () => p.manyToOne(Hen).nullable() });
  return { entities: [Hen, Egg, entity('Fish', { id: id() })] };
}

function withView(size: object, expression: string): ModelOptions {
  const view = entity('Big', { id: id() }, { view: true, expression });
  return { entities: [entity('Fish', { id: id(), size }), view] };
}

function withTrigger(size: object, value: number): ModelOptions {
  const update = `update fish set size = ${value} where id = new.id`;
  const triggers = [{ name: 'grow', timing: 'after', events: ['insert'], body: update }];
  const sqlite = {
    create: [`create trigger grow after insert on fish begin ${update}; end`],
    drop: ['drop trigger grow'],
  };
  const postgres = {
    create: [
      `create function grow() returns trigger language plpgsql as $$ begin ${update}; return new; end $$`,
      'create trigger grow after insert on fish for each row when (new.size = 0) execute function grow()',
    ],
    drop: ['drop trigger grow on fish', 'drop function grow()'],
  };
  return {
    ...fish({ size }, { triggers }),
    sqlite: { overrides: { Fish: { triggers: { grow: sqlite } } } },
    postgres: { overrides: { Fish: { triggers: { grow: postgres } } } },
  };
}

function named(options: ModelOptions, tables: Record<string, string>): ModelOptions {
  return { ...options, postgres: { tables }, sqlite: { tables } };
}

interface Case extends Intent {
  before: ModelOptions;
  after: ModelOptions;
  seed: string[];
  /** A query on the new schema, and its one row. */
  gives: [string, object];
}

const COD = ["insert into fish (id, name) values (3, 'Cod')"];
const PAIR = ['insert into fish (id, a, b) values (3, 1, 2)'];
const SIZED = ['insert into fish (id, size) values (3, 5)'];
const doubled = (factor: number) => p.integer().nullable().generated(`(size * ${factor}) stored`).index();

const CASES: Record<string, () => Case> = {
  'new columns': () => ({
    before: fish({ name: p.string() }),
    after: fish({ name: p.string(), note: p.text().nullable(), size: p.integer().default(-4).index() }),
    seed: COD,
    gives: ['select * from fish', { id: 3, name: 'Cod', note: null, size: -4 }],
  }),
  'a new column with a computed default': () => ({
    before: fish({ name: p.string() }),
    after: fish({ name: p.string(), seen: p.datetime().defaultRaw('current_timestamp') }),
    seed: COD,
    gives: ['select name from fish where seen is not null', { name: 'Cod' }],
  }),
  'a dropped column with an index': () => ({
    before: fish({ name: p.string(), note: p.text().nullable().unique() }),
    after: fish({ name: p.string() }),
    allowDataLoss: true,
    seed: COD,
    gives: ['select * from fish', { id: 3, name: 'Cod' }],
  }),
  'nullability, a default and a comment': () => ({
    before: fish({ name: p.string().default('a') }),
    after: fish({ name: p.string().nullable().default("it's?").comment('Common name') }, { comment: 'Fish' }),
    seed: COD,
    gives: ['select * from fish', { id: 3, name: 'Cod' }],
  }),
  'a new column name for the same property': () => ({
    before: fish({ name: p.string().unique() }),
    after: fish({ name: p.string().unique().fieldName('title') }),
    seed: COD,
    gives: ['select * from fish', { id: 3, title: 'Cod' }],
  }),
  'a column name in another case': () => ({
    before: fish({ name: p.string() }),
    after: fish({ name: p.string().fieldName('Name') }),
    seed: COD,
    gives: ['select * from fish', { id: 3, Name: 'Cod' }],
  }),
  'two properties that swap names': () => ({
    before: fish({ a: p.integer().index(), b: p.integer() }, { checks: [{ name: 'pos', expression: 'a > 0' }] }),
    after: fish({ a: p.integer().index(), b: p.integer() }, { checks: [{ name: 'pos', expression: 'a > 0' }] }),
    rename: ['Fish.a=b', 'Fish.b=a'],
    seed: PAIR,
    gives: ['select * from fish', { id: 3, a: 2, b: 1 }],
  }),
  'a property that takes the name of a dropped one': () => ({
    before: fish({ a: p.integer(), b: p.integer().nullable() }),
    after: fish({ b: p.integer() }),
    rename: ['Fish.a=b'],
    allowDataLoss: true,
    seed: PAIR,
    gives: ['select * from fish', { id: 3, b: 1 }],
  }),
  'a renamed embeddable': () => {
    const Place = () => entity('Place', { city: p.string() }, { embeddable: true });
    const [old, next] = [Place(), Place()];
    return {
      before: { entities: [old, entity('Fish', { id: id(), from: () => p.embedded(old) })] },
      after: { entities: [next, entity('Fish', { id: id(), origin: () => p.embedded(next) })] },
      rename: ['Fish.from=origin'],
      seed: ["insert into fish (id, from_city) values (3, 'Oslo')"],
      gives: ['select * from fish', { id: 3, origin_city: 'Oslo' }],
    };
  },
  'a rebuilt parent': () => ({
    before: ocean(),
    after: ocean({ own: { name: p.text().nullable().unique() } }),
    seed: OCEAN,
    gives: ['select id, habitat_id from fish, fish_visits', { id: 3, habitat_id: 7 }],
  }),
  'a wider key, and the keys that point at it': () => ({
    before: ocean(),
    after: ocean({ key: { id: p.bigint().primary() } }),
    seed: OCEAN,
    gives: ['select name from fish join habitat on habitat.id = home_id, fish_visits', { name: 'Reef' }],
  }),
  'a key that becomes text': () => ({
    before: ocean(),
    after: ocean({ key: { id: p.string().primary() } }),
    seed: OCEAN,
    gives: ['select home_id, habitat_id from fish, fish_visits', { home_id: '7', habitat_id: '7' }],
  }),
  'a renamed key': () => ({
    before: ocean(),
    after: ocean({ key: { code: p.integer().primary() } }),
    rename: ['Habitat.id=code'],
    seed: OCEAN,
    gives: ['select home_code, habitat_code from fish, fish_visits', { home_code: 7, habitat_code: 7 }],
  }),
  'a renamed entity and collection, with their pivot table': () => ({
    before: ocean(),
    after: ocean({ parent: 'Place', tags: 'trips' }),
    rename: ['Habitat=Place', 'Fish.visits=trips'],
    seed: OCEAN,
    gives: ['select name, fish_id, place_id from place, fish_trips', { name: 'Reef', fish_id: 3, place_id: 7 }],
  }),
  'two tables that swap names': () => ({
    before: ocean(),
    after: named(ocean(), { Fish: 'habitat', Habitat: 'fish' }),
    seed: OCEAN,
    gives: ['select name, home_id from fish, habitat', { name: 'Reef', home_id: 7 }],
  }),
  'a collection of another entity': () => {
    const visiting = (name: string): ModelOptions => {
      const places = { Reef: entity('Reef', { id: id() }), Lake: entity('Lake', { id: id() }) };
      const visits = () => p.manyToMany(places[name as keyof typeof places]);
      return { entities: [...Object.values(places), entity('Fish', { id: id(), visits })] };
    };
    return {
      before: visiting('Reef'),
      after: visiting('Lake'),
      allowDataLoss: true,
      seed: ['insert into fish values (3)', 'insert into reef values (7)', 'insert into fish_visits values (3, 7)'],
      gives: ['select id from fish where not exists (select 1 from fish_visits)', { id: 3 }],
    };
  },
  'another delete rule': () => ({
    before: ocean(),
    after: ocean({ rule: 'restrict' }),
    seed: OCEAN,
    gives: ['select id, habitat_id from fish, fish_visits', { id: 3, habitat_id: 7 }],
  }),
  'a composite key in another order': () => ({
    before: composite({ hall: p.integer().primary(), slot: p.integer().primary() }),
    after: composite({ slot: p.integer().primary(), room: p.integer().primary() }),
    rename: ['Tank.hall=room'],
    seed: [
      'insert into tank (hall, slot) values (1, 2)',
      'insert into fish (id, tank_hall, tank_slot) values (3, 1, 2)',
    ],
    gives: ['select * from fish', { id: 3, tank_room: 1, tank_slot: 2 }],
  }),
  'another primary key': () => ({
    before: fish({ name: p.string() }),
    after: fish({ id: p.integer(), name: p.string().primary() }),
    seed: COD,
    gives: ['select * from fish', { id: 3, name: 'Cod' }],
  }),
  'a key that starts to count': () => ({
    before: fish({ id: id().autoincrement(false), name: p.string() }),
    after: fish({ name: p.string() }),
    seed: COD,
    gives: ["insert into fish (name) values ('Eel') returning id", { id: 4 }],
  }),
  'tables that refer to each other': () => ({
    before: cycle(),
    after: fish({}),
    allowDataLoss: true,
    seed: ['insert into fish (id) values (3)', 'insert into hen (id) values (1)', 'insert into egg values (1, 1)'],
    gives: ['select * from fish', { id: 3 }],
  }),
  'enum labels and checks': () => ({
    before: fish({ name: p.enum(['Cod', 'Eel']) }, { checks: [{ name: 'short', expression: 'length(name) < 9' }] }),
    after: fish({ name: p.enum(['Cod', 'Ray']) }, { checks: [{ name: 'short', expression: 'length(name) < 5' }] }),
    seed: COD,
    gives: ["insert into fish (id, name) values (4, 'Ray') returning name", { name: 'Ray' }],
  }),
  'a new generated column': () => ({
    before: fish({ size: p.integer() }),
    after: fish({ size: p.integer(), twice: doubled(2) }),
    seed: SIZED,
    gives: ['select twice from fish', { twice: 10 }],
  }),
  'another expression for a generated column': () => ({
    before: fish({ size: p.integer(), twice: doubled(2) }),
    after: fish({ size: p.integer(), twice: doubled(3) }),
    seed: SIZED,
    gives: ['select twice from fish', { twice: 15 }],
  }),
  'another type under a generated column': () => ({
    before: fish({ size: p.integer(), twice: doubled(2) }),
    after: fish({ size: p.smallint(), twice: doubled(2) }),
    seed: SIZED,
    gives: ['select twice from fish', { twice: 10 }],
  }),
  'a generated column that becomes a plain one': () => ({
    before: fish({ size: p.integer(), twice: doubled(2) }),
    after: fish({ size: p.integer(), twice: p.integer().nullable().index() }),
    seed: SIZED,
    gives: ['select twice from fish', { twice: 10 }],
  }),
  'another type under a view': () => ({
    before: withView(p.integer(), 'select id from fish where size > 1'),
    after: withView(p.smallint(), 'select id from fish where size > 1'),
    seed: SIZED,
    gives: ['select * from big', { id: 3 }],
  }),
  'another view': () => ({
    before: withView(p.integer(), 'select id from fish where size > 9'),
    after: withView(p.integer(), 'select id from fish where size > 1'),
    seed: SIZED,
    gives: ['select * from big', { id: 3 }],
  }),
  'another type under a trigger': () => ({
    before: withTrigger(p.integer(), 5),
    after: withTrigger(p.smallint(), 5),
    seed: SIZED,
    gives: ['select size from fish', { size: 5 }],
  }),
  'another trigger on a rebuilt table': () => ({
    before: withTrigger(p.integer(), 5),
    after: withTrigger(p.integer().nullable(), 6),
    seed: SIZED,
    gives: ['select size from fish', { size: 5 }],
  }),
};

describe.each(providers)('$name', (provider) => {
  test.each(Object.entries(CASES))(
    '%s: rows are kept, and up and down each give the schema of a new install',
    async (_, make) => {
      const { before, after, seed, gives, ...intent } = make();
      const newInstall = await (await Evolving.start(provider, after)).catalog();
      const database = await Evolving.start(provider, before, ...seed);
      const original = await database.catalog();

      await database.migrate(after, intent);
      expect(await database.query(gives[0])).toEqual([gives[1]]);
      expect(await database.catalog()).toEqual(newInstall);
      expect(database.plan(after).up).toEqual([]);

      if (gives[0].startsWith('insert')) await database.query('delete from fish where id = 4');
      await database.revert();
      expect(await database.catalog()).toEqual(original);
      expect(await database.query('select id from fish')).toEqual([{ id: 3 }]);
    },
  );

  test('two entities that swap names keep the sides of their pivot table', async () => {
    const visiting = (owner: string, other: string): ModelOptions => {
      const Other = entity(other, { id: id() });
      return { entities: [Other, entity(owner, { id: id(), visits: () => p.manyToMany(Other) })] };
    };
    const seed = [
      'insert into fish values (1), (2)',
      'insert into reef values (1), (2)',
      'insert into fish_visits values (1, 2)',
    ];
    const database = await Evolving.start(provider, visiting('Fish', 'Reef'), ...seed);
    await database.migrate(visiting('Reef', 'Fish'), { rename: ['Fish=Reef', 'Reef=Fish'] });
    expect(await database.query('select * from reef_visits')).toEqual([{ reef_id: 1, fish_id: 2 }]);
  });

  test('reverting the first migration leaves no table', async () => {
    const database = await Evolving.start(provider, cycle());
    await database.revert();
    expect(await database.catalog()).toEqual([]);
  });

  test("a deleted row's id is not given out again after a rebuild", async () => {
    const seed = ["insert into fish (name) values ('a'), ('b')", 'delete from fish'];
    const database = await Evolving.start(provider, fish({ name: p.string() }), ...seed);
    await database.migrate(fish({ name: p.string().nullable() }));
    expect(await database.query("insert into fish (name) values ('c') returning id")).toEqual([{ id: 3 }]);
  });

  test('a key that does not count makes up no value', async () => {
    const database = await Evolving.start(provider, fish({ id: id().autoincrement(false), name: p.string() }));
    await expect(database.query("insert into fish (name) values ('Cod')")).rejects.toThrow(/not.null/i);
  });

  test('a hand-made index and view follow a rename that comes with a rebuild', async () => {
    const byHand = ['create index by_hand on fish (name)', 'create view names as select name as n from fish'];
    const database = await Evolving.start(provider, fish({ name: p.string() }), ...COD, ...byHand);
    await database.migrate(named(fish({ name: p.string().nullable().fieldName('title') }), { Fish: 'fishes' }));
    expect(await database.query('select * from names')).toEqual([{ n: 'Cod' }]);
    expect((await database.catalog()).find((line) => line.includes('by_hand'))).toMatch(/fishes.*title/);
  });

  test('a column that was added by hand is never dropped', async () => {
    const byHand = "alter table fish add column extra text default 'kept'";
    const database = await Evolving.start(provider, fish({ name: p.string() }), ...COD, byHand);
    const outcome = await database
      .migrate(fish({ name: p.string().nullable() }))
      .catch((error: Error) => error.message);
    expect(outcome).toEqual(
      { postgres: undefined, sqlite: expect.stringContaining('no column that the model lacks') }[provider.name],
    );
    expect(await database.query('select extra from fish')).toEqual([{ extra: 'kept' }]);
  });

  test('a required column with no default fails on a table with rows, and the plan says so', async () => {
    const database = await Evolving.start(provider, fish({ name: p.string() }), ...COD);
    const after = fish({ name: p.string(), size: p.integer() });
    expect(database.plan(after).notes).toEqual([expect.stringContaining('Fish.size is required')]);
    await expect(database.migrate(after)).rejects.toMatchObject({ code: 'MIGRATION_FAILED', table: 'fish' });
  });

  test('a plain new column, rename or drop copies no table', async () => {
    const database = await Evolving.start(provider, fish({ a: p.integer(), b: p.integer() }));
    const after = fish({ c: p.integer(), d: p.string().default('x') });
    const { up } = database.plan(after, { rename: ['Fish.a=c'], allowDataLoss: true });
    expect(up).toEqual(Array(3).fill(expect.stringMatching(/^alter table/)));
  });

  test.each<[string, () => [ModelOptions, ModelOptions], string]>([
    ['a property that may have been renamed', () => [fish({ a: p.integer() }), fish({ b: p.integer() })], 'Fish.a'],
    ['an entity that may have been renamed', () => [ocean(), ocean({ parent: 'Place' })], 'every row of Habitat'],
    ['a collection that may have been renamed', () => [ocean(), ocean({ tags: 'trips' })], 'every row of Fish.visits'],
    [
      'a column that becomes generated',
      () => [fish({ size: p.integer(), twice: p.integer() }), fish({ size: p.integer(), twice: doubled(2) })],
      'Fish.twice',
    ],
  ])('%s is refused as data loss', async (_, models, subject) => {
    const [before, after] = models();
    const database = await Evolving.start(provider, before);
    const refusal = { code: 'DATA_LOSS_REFUSED', message: expect.stringContaining(subject) };
    expect(() => database.plan(after)).toThrow(expect.objectContaining(refusal));
  });

  test('a mistyped rename is refused even when data loss is allowed', async () => {
    const database = await Evolving.start(provider, fish({ a: p.integer() }));
    for (const rename of ['Fish.x=b', 'Fish.a=x', 'Fisk.a=b', 'Fish=Fisk', 'a=b', 'Fish.a']) {
      const plan = () => database.plan(fish({ b: p.integer() }), { rename: [rename], allowDataLoss: true });
      expect(plan).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
    }
  });
});

test('a table moves between Postgres schemas with its rows and its counter', async () => {
  const home = (schema?: string) => fish({ name: p.string().unique() }, { schema });
  const database = await Evolving.start(postgres, home(), "insert into fish (name) values ('Cod')");
  await database.migrate(home('sea$$'));
  expect(await database.query(`insert into "sea$$".fish (name) values ('Eel') returning id`)).toEqual([{ id: 2 }]);
  await database.revert();
  expect(await database.query('select name from fish order by id')).toEqual([{ name: 'Cod' }, { name: 'Eel' }]);
});

test.each(providers)('$name: a delete in a migration cascades round a circle of keys to its end', async (provider) => {
  const url = await provider.freshDatabase();
  const chain = (offset: number): string => [1, 2, 3, 4].map((n) => `(${n}, ${n + offset || null})`).join(', ');
  const circle = {
    postgres: ['create table hen (id int primary key, egg int)'],
    sqlite: ['create table hen (id int primary key, egg int references egg on delete cascade)'],
  }[provider.name];
  const first = sql('1', [
    ...circle,
    'create table egg (id int primary key, hen int references hen on delete cascade)',
    `insert into hen values ${chain(-1)}, (9, null)`,
    `insert into egg values ${chain(0)}, (9, 9)`,
    ...(provider === postgres ? ['alter table hen add foreign key (egg) references egg on delete cascade'] : []),
  ]);
  await migrate(url, [first, sql('2', ['delete from hen where id = 1', 'alter table egg add size int'])]);
  expect(await query(url, 'select id from hen union all select id from egg')).toEqual([{ id: 9 }, { id: 9 }]);
});
