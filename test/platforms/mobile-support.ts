import { defineEntity, defineModel, p } from 'brackish';
import { expect, test } from 'vitest';
import { applied, contents } from '../migrations/inspect.ts';
import { init, rebuild, sql, Tank } from '../migrations/support.ts';
import { failure, migratedModel } from '../support/spec.ts';

export const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    tag: p.bigint().nullable(),
    photo: p.uint8array().nullable(),
  },
});
export const model = migratedModel({ entities: [Fish] });

export const names = async (em) => (await em.findAll(Fish, { orderBy: { name: 'asc' } })).map((fish) => fish.name);
export const add = (em, name) => em.insert(Fish, { name });

export const first = init('sqlite');
export const tanks = (...migrations) => defineModel({ entities: [Tank], sqlite: { migrations } });

/** What must hold on every platform of either driver. `poolOf` opens the pool under `open`. */
export function testDriver({ open, freshDatabase }, poolOf) {
  test('binds each kind of value exactly', async () => {
    const pool = await poolOf(await freshDatabase());
    const connection = await pool.acquire('write', 'a test');
    const cases = [
      [1, 'integer', '1'],
      [-(2 ** 31) - 1, 'integer', '-2147483649'],
      [2n ** 63n - 1n, 'integer', '9223372036854775807'],
      [-(2n ** 63n), 'integer', '-9223372036854775808'],
      [true, 'integer', '1'],
      [0.5, 'real', '0.5'],
      ["🐟 '?'", 'text', "'🐟 ''?'''"],
      [new Uint8Array(), 'blob', "X''"],
      [new Uint8Array([9, 0, 255, 9]).subarray(1, 3), 'blob', "X'00FF'"],
      [null, 'null', 'NULL'],
    ];
    for (const [value, type, text] of cases) {
      const { rows } = await connection.run("select '?' as `?`, typeof(?) type, /* ? */ quote(?1) text", [value]);
      expect(rows).toEqual([{ '?': '?', type, text }]);
    }
    expect((await connection.run('select ? huge', [1e300])).rows).toEqual([{ huge: 1e300 }]);
    await failure(connection.run('select ?, ?', ['a']), 'QUERY_INVALID');
    await pool.close();
  });

  test('counts only the rows of the statement itself', async () => {
    const pool = await poolOf(await freshDatabase());
    const connection = await pool.acquire('write', 'a test');
    const counts = [];
    for (const statement of [
      'create table t (a); insert into t values (1), (2)',
      'create index i on t (a)',
      'with u as (select 1) select * from u where 0',
      'with u as (select 1) update t set a = a + 1',
      'delete from t where a = 2 returning a',
    ]) {
      counts.push((await connection.run(statement)).affected);
    }
    expect(counts).toEqual([2, 0, 0, 2, 1]);
    await pool.close();
  });

  test('keeps 64-bit integers and bytes over a reopening, and names a broken constraint', async () => {
    const url = await freshDatabase();
    const rows = [
      { id: 1, name: '🐟', tag: 2n ** 63n - 1n, photo: new Uint8Array([0, 255]) },
      { id: 2, name: '', tag: -(2n ** 53n) - 1n, photo: new Uint8Array() },
    ];
    {
      await using db = await open(model, url);
      await db.em().insertMany(Fish, rows);
      const error = await failure(add(db.em(), '🐟'), 'UNIQUE_VIOLATION');
      expect(error.message).toMatch(/name/);
      expect(error.message).not.toMatch(/code \d|Caused by/);
      await failure(db.em().execute('select nothing from'), 'QUERY_INVALID');
    }
    await using db = await open(model, url);
    expect(await db.em().findAll(Fish)).toMatchObject(rows);
  });

  test('a rebuild keeps children, and later queries see the new columns', async () => {
    const url = await freshDatabase();
    await (await open(tanks(first), url)).close();
    const { fish, keeper } = await contents(url);
    await using db = await open(tanks(first, sql('2', rebuild('litres integer, name text'))), url);

    expect(await db.em().execute('select * from tank where id = 1')).toEqual([{ id: 1, litres: null, name: 'a' }]);
    expect(await contents(url)).toMatchObject({ fish, keeper });
    expect(await db.em().insert(Tank, { name: 'e' })).toBe(5);
    await failure(db.em().execute('insert into fish values (9, 99)'), 'FOREIGN_KEY_VIOLATION');
  });

  test.each([
    ['fails', [...rebuild(), 'delete from fish', 'select * from nowhere']],
    ['leaves orphans', rebuild().map((step) => (step.startsWith('insert') ? `${step} where id > 1` : step))],
  ])('a migration that %s changes nothing', async (_, steps) => {
    const url = await freshDatabase();
    await (await open(tanks(first), url)).close();
    const before = await contents(url);
    await failure(open(tanks(first, sql('2', steps)), url), 'MIGRATION_FAILED');
    expect(await contents(url)).toEqual(before);
    expect(await applied(url)).toEqual(['1_init']);
  });

  test('two openings of one file migrate it once, and their transactions queue', async () => {
    const url = await freshDatabase();
    const databases = await Promise.all([open(model, url), open(model, url)]);
    const addNext = async (em) => add(em, `f${await em.count(Fish)}`);
    await Promise.all([...databases, ...databases].map((db) => db.transaction(addNext)));
    expect(await names(databases[0].em())).toEqual(['f0', 'f1', 'f2', 'f3']);
    for (const db of databases) await db.close();
  });

  test('closing rolls back what is open', async () => {
    const url = await freshDatabase();
    const db = await open(model, url);
    await failure(
      db.transaction((em) => add(em, 'lost').then(() => db.close())),
      'DATABASE_CLOSED',
    );
    await using again = await open(model, url);
    await add(again.em(), 'a');
    expect(await names(again.em())).toEqual(['a']);
  });
}
