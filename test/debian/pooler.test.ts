import { defineModel, Migration, param, raw } from 'brackish';
import { open } from 'brackish/node';
import { expect, onTestFinished, test, vi } from 'vitest';
import { migrations } from '../../migrations/postgres/index.ts';
import { Fish, Habitat, model } from '../../src/ocean/index.ts';
import { query } from '../schema/databases.ts';
import { postgres } from '../support/providers.ts';
import { failure } from '../support/spec.ts';
import { startPooler } from './servers.ts';

const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

async function start(url, options = {}, own = model) {
  const db = await open(own, url, options);
  onTestFinished(() => db.close());
  return db;
}

test('apps that start together behind PgBouncer run each migration once, and leave no lock or setting', async () => {
  class Concurrently extends Migration {
    override isTransactional = () => false;
    override up() {
      this.addSql('create index concurrently by_length on ocean.fish (length)');
    }
  }
  const all = [...migrations, { name: '29990101000000_index', class: Concurrently }];
  const indexed = defineModel({ entities: [Fish, Habitat], postgres: { schema: 'ocean', migrations: all } });
  const direct = await postgres.freshDatabase();
  const pooled = await startPooler(direct);
  await Promise.all([1, 2, 3].map(() => start(`${pooled}?command_timeout=77`, {}, indexed)));

  expect(await query(direct, 'select name from ocean.brackish_migrations order by name')).toEqual(
    all.map(({ name }) => ({ name })),
  );
  expect(
    await query(
      direct,
      "select 1 from pg_locks l join pg_database d on d.oid = l.database where locktype = 'advisory' and datname = current_database()",
    ),
  ).toEqual([]);
  for (let turn = 0; turn < 4; turn++) {
    expect(
      await query(pooled, "select current_setting('lock_timeout') || current_setting('statement_timeout') as both"),
    ).toEqual([{ both: '00' }]);
  }
});

test('queries, bulk writes, streams and cancels work behind PgBouncer, with their settings', async () => {
  const db = await start(await startPooler(await postgres.freshDatabase()), { lockTimeoutMs: 12_345 });
  const fish = Array.from({ length: 20 }, (_, n) => ({
    id: n + 1,
    name: `a\\${n}`,
    length: n,
    sightedAt: new Date(n),
  }));
  await db.em().bulkInsert(Fish, fish);
  const byId = db.prepare(Fish, { where: { id: param('id') }, fields: ['id', 'name', 'length', 'sightedAt'] });
  for (let round = 0; round < 2; round++)
    expect(await Promise.all(fish.map(({ id }) => byId.one({ id })))).toEqual(fish);
  expect(await Array.fromAsync(byId.stream({ id: 3 }))).toEqual([fish[2]]);

  const settings = (em) => em.sql`select current_setting('lock_timeout'), 0.1::float8 + 0.2 as sum`.one();
  const expected = { current_setting: '12345ms', sum: 0.1 + 0.2 };
  expect([await settings(db.em()), await db.transaction(settings)]).toEqual([expected, expected]);
  expect(await db.em().sql`select current_setting(${'lock_timeout'})`.scalar()).toBe('12345ms');
  for (const sql of ['/* a */ select ? as a', '-- a\n(select ? as a)', 'select 1; select ? as a -- b']) {
    expect(await db.em().execute(sql, [raw("current_setting('lock_timeout')")]), sql).toEqual([{ a: '12345ms' }]);
  }
  await db.em().execute("do $$ begin assert current_setting('lock_timeout') = '12345ms'; end $$");
  await db.em().execute("begin; do $$ begin assert current_setting('lock_timeout') = '12345ms'; end $$; commit");
  await db.em().execute('/* a */ vacuum ocean.fish');
  await failure(db.em().sql`select 1 / ${0}::int`.all(), 'INVALID_VALUE');
  await failure(
    db.transaction((em) => em.execute('select pg_sleep(600)'), { timeoutMs: 300 }),
    'QUERY_CANCELLED',
  );
  expect(
    await db.em()
      .sql`select count(*) from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()`.scalar(),
  ).toBe(0);
});

test('listening behind PgBouncer takes a direct connection, and says so', async () => {
  const directConnection = await postgres.freshDatabase();
  const pooled = await startPooler(directConnection);
  const [deaf, hearing] = [await start(pooled), await start(pooled, { directConnection })];
  expect(
    (
      await failure(
        deaf.listen('news', () => {}),
        'CONFIG_INVALID',
      )
    ).message,
  ).toContain('directConnection');

  const [counts, errors] = [[], []];
  deaf.watch(
    (em) => em.count(Fish),
    () => {},
    { onError: (error) => errors.push(error.code) },
  );
  hearing.watch(
    (em) => em.count(Fish),
    (count) => counts.push(count),
  );
  await until(() => expect([counts, errors]).toEqual([[0], ['CONFIG_INVALID']]));
  await deaf.em().insert(Fish, { name: 'Nemo', length: 1 });
  await until(() => expect(counts).toEqual([0, 1]));
});
