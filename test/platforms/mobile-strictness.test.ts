// A phone's SQLite accepts much that Node's refuses. Each case runs on both, and must end alike.
import { defineEntity, p } from 'brackish';
import { open } from 'brackish/node';
import { sql as kysely } from 'kysely';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { contents } from '../migrations/inspect.ts';
import { rebuild, sql } from '../migrations/support.ts';
import { killAtCall, nativeCalls, resetDevice } from '../support/mobile/device.ts';
import { expo, opSqlite } from '../support/mobile/targets.ts';
import { failure, migratedModel } from '../support/spec.ts';
import { first, tanks } from './mobile-support.ts';

const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    tag: p.bigint().nullable(),
    photo: p.uint8array().nullable(),
  },
});
const model = migratedModel({ entities: [Fish], sqlite: {} });

const fishes = ['c', 'a', 'b'].map((name, at) => ({ id: at + 1, name, tag: 7n }));
const execute = (text, values?) => (em) => em.execute(text, values);
const drain = (rows) => Array.fromAsync(rows);
const stream = (text) => (em) => drain(em.getConnection().stream(text));
const [MISMATCH, INVALID] = ['SCHEMA_MISMATCH', 'QUERY_INVALID'];
const SCHEMA = "select sql from sqlite_master where name like 'own%' order by name";

/** A name, the code of the last step's error if it fails, and the steps. */
const CASES: [string, string | undefined, ...unknown[]][] = [
  [
    'an unknown name in Kysely',
    MISMATCH,
    (em) => em.getKysely().deleteFrom('fish').where('seen', 'is not', null).execute(),
  ],
  [
    'an unknown name in typed Kysely',
    MISMATCH,
    (em) => em.kysely({ Fish }).updateTable('Fish').set({ tag: null }).where('seen', '<>', 1).execute(),
  ],
  ['an unknown name in em.sql', MISMATCH, (em) => em.sql`update fish set name = "nmae" where id = ${1}`.run()],
  [
    'an unknown name in the query builder',
    MISMATCH,
    (em) => em.createQueryBuilder(Fish).delete().where('"seen" is not null').execute(),
  ],
  ['an unknown name in a stream', MISMATCH, stream('select "seen" from fish')],
  [
    'an unknown name after quotes and comments',
    MISMATCH,
    `select '"', 1 \`"\`, 2 ["], /* " ' */ 4-1/1, -- '\n "true" from fish`,
  ],
  [
    'an unknown name after many literals',
    MISMATCH,
    `select 1 from fish where name in (${"'a:?', ".repeat(5000)} "seen")`,
  ],
  ['an unknown name in a check', MISMATCH, 'create table own (a check ("b" > 0))'],
  ['an unknown name in a generated column', MISMATCH, 'create table own (a, b as ("c"))'],
  ['an unknown name in an index', MISMATCH, 'create unique index own on fish ("seen")'],
  [
    "an unknown name in an index's condition",
    MISMATCH,
    '/* why */ CREATE INDEX own on fish (tag) where "seen" is null',
  ],
  ['an unknown name in a copied table', MISMATCH, 'create table own as select "seen" from fish'],
  [
    'an unknown name in a view',
    MISMATCH,
    'create view "a view" as select "id", "seen" from fish',
    'select * from "a view"',
  ],
  [
    'an unknown name in a view of a later table',
    MISMATCH,
    'create view v as select "b" from t',
    'create table t (a)',
    'select * from v',
  ],
  [
    'an unknown name in a trigger of a view',
    MISMATCH,
    'create view v as select id from fish',
    'create trigger t instead of update on v begin delete from fish where "seen" > 0; end',
    'update v set id = 1',
  ],
  [
    'a view whose column comes later',
    undefined,
    'create view v as select "seen" from fish',
    'alter table fish add seen',
    'select * from v',
  ],
  ...[
    ['insert', "insert into fish (name) values ('d')"],
    ['update of "tag"', 'update fish set tag = 1'],
    ['delete', 'delete from fish where id = 1'],
  ].map(([event, write]) => [
    `an unknown name in a trigger on ${event}`,
    MISMATCH,
    `create trigger if not exists t after ${event} on main."fish" begin delete from fish where "seen" is not null; end`,
    write,
  ]),
  [
    'definitions, which are stored as written',
    undefined,
    'create table "own" ("a""`" text default "x" check ("a""`" <> \'\'), "b" as (length("a""`")))',
    'create index "own index" on "own" (lower("a""`")) where "b" > 0',
    'create view own_view as select max("b") from "own"',
    'create table own_late as select count("id"), 1 "c" from fish',
    'create trigger own_trigger after insert on "own" begin update fish set "tag" = new."b"; end;',
    'alter table "own" add "d" check ("d" > 0)',
    'insert into "own" default values',
    'select * from own_view, own_late',
  ],
  [
    'the names of columns',
    undefined,
    'select count("id"), max( "name" ) || \'`\', "tag", `id`"a`b", "id"`c` from "fish"',
  ],
  ["the names of a stream's columns", undefined, stream('select * from (select upper("name") from fish)')],
  [
    'the names of columns with values',
    undefined,
    (em) => em.sql`select abs(1), ${1}, "id" + ${2}, ${true} || ${'a'} from fish`.all(),
  ],
  ['a missing value', INVALID, 'update fish set tag = ?'],
  ['a missing value in a stream', INVALID, stream('select ?')],
  ['a missing value in Kysely', INVALID, (em) => kysely`update fish set tag = ?`.execute(em.getKysely())],
  ['one value of two', INVALID, (em) => em.sql`update fish set tag = ? where id = ${1}`.run()],
  ['a value too many', INVALID, (em) => em.sql`update fish set name = '${'a'}' where id = 1`.run()],
  ...[':a', '@a', '$a', '#a', '$1', ':é', '?1', '?3'].flatMap((name) => [
    [`the parameter ${name}`, INVALID, `update fish set tag = ${name}`],
    ...(name === '?1'
      ? []
      : [
          [
            `${name} beside a value`,
            INVALID,
            (em) => em.sql(Object.assign(['update fish set tag = ', ` + ${name}`], { raw: [] }), 1).run(),
          ],
        ]),
  ]),
  [
    'what only looks like a parameter',
    undefined,
    "select ':a ?' as a$b, 1 as `@a`, 2 [?], json_extract('[1]', '$[0]') j /* :a ? */ -- $a ?",
  ],
  ['a value in a definition', INVALID, (em) => em.sql`create view own as select ${1}`.run()],
  [
    'values in a copied table',
    undefined,
    (em) => em.sql`create table t as select ${1} a, ${2n ** 63n - 1n} b`.run(),
    'select quote(a), quote(b) from t',
  ],
  [
    'two statements with values',
    INVALID,
    (em) => em.sql`delete from fish where id = ${1}; delete from fish where id = ${2}`.run(),
  ],
  ['two statements in a stream', INVALID, stream('select 1; select 2')],
  [
    'two statements in Kysely',
    INVALID,
    (em) =>
      em
        .kysely({ Fish })
        .updateTable('Fish')
        .set({ tag: kysely.raw('null; select 1') })
        .execute(),
  ],
  ['a stream of no statement', INVALID, stream('-- nothing')],
  ['a stream of a write', 'READ_ONLY', stream('update fish set tag = tag + 1')],
  [
    'a semicolon at the end',
    undefined,
    (em) => em.sql`select ${'a;'} a; -- done`.all(),
    stream('select 1;; /* done */'),
  ],
  [
    'a value in order by',
    undefined,
    (em) => em.sql`select name from fish order by ${1}, (${9n}) desc, +${true} collate nocase, id limit ${2}`.all(),
  ],
  [
    'a value in group by',
    undefined,
    (em) =>
      em.sql`select count(*) n from fish group /**/ by -- =
    ${1}, ${-5}`.all(),
  ],
  [
    "a value in Kysely's order",
    undefined,
    (em) =>
      em
        .getKysely()
        .selectFrom('fish')
        .select('name')
        .orderBy((eb) => eb.val(1))
        .orderBy('id')
        .execute(),
  ],
  [
    'a value after order by',
    undefined,
    (em) =>
      em.sql`select (select 1 order by 1) a, typeof(${1}) b, quote(${-(2n ** 63n)}) c, '1' = ${1} d, cast(1 as text) in (${1}) e`.all(),
  ],
];

async function outcomes(opener, steps) {
  await using db = await opener(model, await expo.freshDatabase());
  await db.em().insertMany(Fish, fishes);
  const results = [];
  for (const step of [...steps, 'select * from fish', SCHEMA]) {
    const running = (typeof step === 'string' ? execute(step) : step)(db.em());
    results.push(await running.catch((error) => error.code ?? error));
  }
  return results;
}

test.each(CASES)('%s', async (_, code, ...steps) => {
  const onNode = await outcomes(open, steps);
  expect(onNode.filter((result) => typeof result === 'string')).toEqual(code ? [code] : []);
  for (const target of [expo, opSqlite]) expect(await outcomes(target.open, steps), target.name).toEqual(onNode);
});

describe.each([{ name: 'node', open }, expo, opSqlite])('$name', ({ open }) => {
  test.each([
    ['a statement', [], ['delete from tank where "seen" is not null']],
    ['a view of a dropped column', ['create view v as select "depth" from tank'], rebuild()],
    [
      'a trigger on a dropped column',
      ['create trigger t after insert on tank begin select "depth" from tank; end'],
      rebuild(),
    ],
    [
      "another table's trigger on a dropped column",
      ['create trigger t after delete on fish begin delete from tank where "depth" > 0; end'],
      rebuild(),
    ],
  ])('a migration fails on the unknown name in %s', async (_, before, steps) => {
    const url = await expo.freshDatabase();
    const second = sql('2', ['alter table tank add depth', ...before]);
    await (await open(tanks(first, second), url)).close();
    const stored = await contents(url);
    const { message } = await failure(open(tanks(first, second, sql('3', steps)), url), 'MIGRATION_FAILED');
    expect(message).toMatch(/no such column: "?(seen|depth)/);
    expect(await contents(url)).toEqual(stored);
  });

  test('large writes, sorts and temporary tables need no temporary folder', async () => {
    await using db = await open(model, await expo.freshDatabase());
    const photo = new Uint8Array(6000);
    await db.em().bulkInsert(
      Fish,
      Array.from({ length: 600 }, (_, at) => ({ name: `f${at}`, photo })),
    );
    await db.transaction(async (em) => {
      await em.execute('create index photos on fish (photo)');
      await em.execute('create temp table copied as select * from fish');
      await em.transactional((inner) => inner.execute('update fish set tag = 1'));
    });
    expect(await db.em().execute('select photo from fish order by random()')).toHaveLength(600);
  });
});

describe('what a build lacks', () => {
  test.each([
    ['select FLOOR(1.5)', /"sqliteFlags": "-DSQLITE_ENABLE_MATH_FUNCTIONS"/],
    ['create virtual table t using fts5(a)', /"fts5": true/],
    ['create virtual table t using rtree(id, a, b)', /"rtree": true/],
    ['select flor(1.5)', /^(?!.*package\.json)/],
  ])("op-sqlite's error for %s names the setting, if there is one", async (text, setting) => {
    await using db = await opSqlite.open(model, ':memory:');
    expect((await failure(db.em().execute(text), INVALID)).message).toMatch(setting);
  });

  test('a migration names the setting too', async () => {
    const opening = opSqlite.open(tanks(first, sql('2', ['create virtual table t using fts5(a)'])), ':memory:');
    expect((await failure(opening, 'MIGRATION_FAILED')).message).toMatch(/"fts5": true/);
  });

  describe('on the web', () => {
    beforeAll(() => void vi.stubEnv('EXPO_OS', 'web'));
    afterAll(() => vi.unstubAllEnvs());

    test('expo-sqlite has math functions, and says that it has no FTS5', async () => {
      await using db = await expo.open(model, ':memory:');
      expect(await db.em().sql`select floor(1.5)`.scalar()).toBe(1);
      const { message } = await failure(db.em().execute('create virtual table t using fts5(a)'), INVALID);
      expect(message).toMatch(/web build/);
    });
  });
});

test('expo-sqlite gets five native calls for a read, and three if there are no rows', async ({ onTestFinished }) => {
  onTestFinished(resetDevice);
  await using db = await expo.open(model, await expo.freshDatabase());
  await db.em().insertMany(Fish, fishes);
  await db.em().findAll(Fish);
  const counts = [];
  for (const name of ['a', 'nobody']) {
    killAtCall(Infinity);
    await db.em().find(Fish, { name });
    counts.push(nativeCalls.length);
  }
  expect(counts).toEqual([5, 3]);
});
