import { describe, expect, test } from 'vitest';
import { messageOf } from '../../src/errors.ts';
import type { Pool } from '../../src/providers/pool.ts';
import { classify as classifyPostgres } from '../../src/providers/postgres/classify.ts';
import { transactions as postgresTransactions } from '../../src/providers/postgres/transactions.ts';
import { classify as classifySqlite } from '../../src/providers/sqlite/classify.ts';
import { transactions as sqliteTransactions } from '../../src/providers/sqlite/transactions.ts';
import { poolFor, rejection, run } from '../platforms/node-support.ts';
import { postgres, sqlite } from '../support/providers.ts';

const SCHEMA = `
  create table reef (id integer primary key);
  create table fish (
    id integer primary key,
    name text not null unique,
    length integer constraint fish_length_check check (length > 0),
    reef integer references reef on delete restrict
  );
  insert into reef values (1);
  insert into fish values (1, 'Nemo', 1, 1), (2, 'Dory', 2, null), (3, 'Gill', 3, null);`;
const COUNT = 'select cast(count(*) as integer) as n from fish';
const INSERT = "insert into fish (id, name) values (4, 'Bruce')";

describe.each([
  { ...postgres, classify: classifyPostgres, transactions: postgresTransactions, oneLink: '?max_pool_size=1' },
  { ...sqlite, classify: classifySqlite, transactions: sqliteTransactions, oneLink: '' },
])('$name', ({ freshDatabase, classify, transactions, oneLink }) => {
  async function ocean(suffix = '', lockTimeoutMs?: number): Promise<{ pool: Pool; url: string }> {
    const url = await freshDatabase();
    const pool = await poolFor(url + suffix, { lockTimeoutMs });
    await run(pool, 'write', SCHEMA);
    return { pool, url };
  }

  test('the last statement of a script gives the result', async () => {
    const connection = await (await ocean()).pool.acquire('write', 'a test');
    expect(await connection.run(`${INSERT}; update fish set length = 9 where name <> ';'; -- done; really`)).toEqual({
      rows: [],
      affected: 4,
    });
    expect(await connection.run('delete from fish where id = 4 returning id')).toEqual({
      rows: [{ id: 4 }],
      affected: 1,
    });
    expect(await connection.run('create table kelp (id integer)')).toEqual({ rows: [], affected: 0 });
    expect(await connection.run('-- nothing')).toEqual({ rows: [], affected: 0 });
  });

  test('a read sees committed rows while a transaction is open', async () => {
    const { pool } = await ocean();
    const connection = await pool.acquire('write', 'a transaction');
    await transactions.begin(connection, {});
    await connection.run(INSERT);
    expect(await run(pool, 'read', COUNT)).toEqual([{ n: 3 }]);
    await connection.run('commit');
    expect(await run(pool, 'read', COUNT)).toEqual([{ n: 4 }]);
  });

  test.each([
    [undefined, 4],
    ['read committed', 4],
    ['repeatable read', 3],
    ['serializable', 3],
  ] as const)('a read-only transaction at level %s counts %i after a commit, and cannot write', async (level, n) => {
    const { pool } = await ocean();
    const connection = await pool.acquire('read', 'a transaction');
    await transactions.begin(connection, { readOnly: true, isolationLevel: level });
    await connection.run(COUNT);
    await run(pool, 'write', INSERT);
    expect((await connection.run(COUNT)).rows).toEqual([{ n }]);
    expect(classify(await rejection(connection.run('delete from fish'))).code).toBe('READ_ONLY');
  });

  test.each(['release', 'rollback to'])('a savepoint forbids writes until its %s', async (end) => {
    const connection = await (await ocean()).pool.acquire('write', 'a transaction');
    await transactions.begin(connection, {});
    await connection.run(`savepoint s; ${transactions.forbidWrites}`);
    if (end !== 'release') expect(classify(await rejection(connection.run(INSERT))).code).toBe('READ_ONLY');
    await connection.run(`${end} savepoint s; ${transactions.allowWrites ?? ''}`);
    expect((await connection.run(INSERT)).affected).toBe(1);
  });

  test.each([false, true])('a stream reads one snapshot in chunks (in a transaction: %s)', async (inTransaction) => {
    const { pool } = await ocean();
    const connection = await pool.acquire(inTransaction ? 'write' : 'read', 'a stream');
    if (inTransaction) await transactions.begin(connection, {});
    const chunks = [];
    for await (const chunk of connection.stream('select id from fish order by id', [], {
      chunkSize: 2,
      inTransaction,
    })) {
      if (chunks.push(chunk) === 1) await (inTransaction ? connection.run(INSERT) : run(pool, 'write', INSERT));
    }
    expect(chunks).toEqual([[{ id: 1 }, { id: 2 }], [{ id: 3 }]]);
  });

  test('a stream with empty chunks is refused', async () => {
    const connection = await (await ocean()).pool.acquire('read', 'a stream');
    const stream = connection.stream(COUNT, [], { chunkSize: 0, inTransaction: false });
    expect((await rejection(stream[Symbol.asyncIterator]().next())).code).toBe('INVALID_ARGUMENT');
  });

  test('leaving a stream early ends its snapshot', async () => {
    const { pool } = await ocean();
    const connection = await pool.acquire('read', 'a stream');
    for await (const chunk of connection.stream('select id from fish', [], { chunkSize: 1, inTransaction: false })) {
      if (chunk.length === 1) break;
    }
    await run(pool, 'write', `${INSERT}; alter table fish add column age integer`);
    expect((await connection.run(COUNT)).rows).toEqual([{ n: 4 }]);
  });

  test('a link that comes back inside a transaction is rolled back, and runs nothing more', async () => {
    const { pool } = await ocean(oneLink);
    const connection = await pool.acquire('write', 'a transaction');
    await transactions.begin(connection, {});
    await connection.run(INSERT);
    connection.release();
    connection.release();
    expect((await rejection(connection.run('commit'))).code).toBe('TRANSACTION_CLOSED');
    expect(await run(pool, 'write', COUNT)).toEqual([{ n: 3 }]);
  });

  test('the wait for a connection ends with LOCK_TIMEOUT and names the waiter', async () => {
    const { pool } = await ocean(oneLink, 100);
    const connection = await pool.acquire('write', 'a transaction');
    const error = await rejection(pool.acquire('write', 'an insert'));
    expect(error.code).toBe('LOCK_TIMEOUT');
    expect(error.message).toContain('an insert');
    connection.release();
    await run(pool, 'write', INSERT);
  });

  test("the wait for another pool's lock ends with LOCK_TIMEOUT", async () => {
    const { pool, url } = await ocean();
    const other = await poolFor(url, { lockTimeoutMs: 100 });
    const connection = await pool.acquire('write', 'a transaction');
    await transactions.begin(connection, {});
    await connection.run(INSERT);
    expect(classify(await rejection(run(other, 'write', INSERT))).code).toBe('LOCK_TIMEOUT');
  });

  test('closing rolls back, and fails holders, streams, waiters and later callers', async () => {
    const { pool, url } = await ocean(oneLink && '?max_pool_size=2');
    const reader = await pool.acquire('read', 'a stream');
    const chunks = reader.stream('select id from fish', [], { chunkSize: 1, inTransaction: false });
    const stream = chunks[Symbol.asyncIterator]();
    await stream.next();
    const connection = await pool.acquire('write', 'a transaction');
    await transactions.begin(connection, {});
    await connection.run(INSERT);
    const waiter = rejection(pool.acquire('write', 'an insert'));

    await Promise.all([pool.close(), pool.close()]);
    const later = [connection.run('commit'), stream.next(), pool.acquire('read', 'a query')].map(rejection);
    for (const error of await Promise.all([waiter, ...later])) expect(error.code).toBe('DATABASE_CLOSED');
    connection.release();
    expect(await run(await poolFor(url), 'write', COUNT)).toEqual([{ n: 3 }]);
  });

  test('many reads at once all succeed', async () => {
    const { pool } = await ocean();
    const counts = await Promise.all(Array.from({ length: 200 }, () => run(pool, 'read', COUNT)));
    expect(counts.flat()).toEqual(Array.from({ length: 200 }, () => ({ n: 3 })));
  });

  test('a failed statement has the code that the other provider gives, and no value in its reason', async () => {
    const { pool } = await ocean();
    for (const [sql, code] of [
      ["insert into fish (id, name) values (9, 'Nemo')", 'UNIQUE_VIOLATION'],
      ["insert into fish (id, name) values (1, 'x')", 'UNIQUE_VIOLATION'],
      ['insert into fish (id) values (9)', 'NOT_NULL_VIOLATION'],
      ['update fish set length = 0', 'CHECK_VIOLATION'],
      ['update fish set reef = 9', 'FOREIGN_KEY_VIOLATION'],
      ['delete from reef', 'FOREIGN_KEY_VIOLATION'],
      ['select * from whale', 'SCHEMA_MISMATCH'],
      ['select * from "database is locked"', 'SCHEMA_MISMATCH'],
      ['select age from fish', 'SCHEMA_MISMATCH'],
      ['insert into fish (age) values (1)', 'SCHEMA_MISMATCH'],
      ['create table fish (id integer)', 'SCHEMA_MISMATCH'],
      ['alter table fish add column name text', 'SCHEMA_MISMATCH'],
      ['drop index nothing_here', 'SCHEMA_MISMATCH'],
      ["select 1 from fish 'x' 'y' 'Nemo'", 'QUERY_INVALID'],
      ["select 'Nemo", 'QUERY_INVALID'],
      ['select (', 'QUERY_INVALID'],
      ['select swim(1)', 'QUERY_INVALID'],
      ['select id from fish, reef', 'QUERY_INVALID'],
      ['select 1 from fish where count(*) > 0', 'QUERY_INVALID'],
      ['insert into reef (id) values (1, 2)', 'QUERY_INVALID'],
      [`${INSERT} on conflict (length) do nothing`, 'QUERY_INVALID'],
      ["insert into reef values ('Nemo')", 'INVALID_VALUE'],
      ['select abs(-9223372036854775807 - 1)', 'INVALID_VALUE'],
      [`select ${Array.from({ length: 2001 }, () => 1).join()}`, 'QUERY_TOO_LARGE'],
    ] as const) {
      const error = await rejection(run(pool, 'write', sql));
      const failure = classify(error);
      expect(failure.code, sql).toBe(code);
      expect(failure.reason).not.toContain('Nemo');
      if (classify !== classifySqlite) continue;
      const onPhone = `Call to function 'runAsync' has been rejected.\n→ Caused by: Error code 1: ${messageOf(error)}`;
      expect(classify(new Error(onPhone)), sql).toEqual(failure);
    }
    const check = classify(await rejection(run(pool, 'write', 'update fish set length = 0')));
    expect(check.constraint).toBe('fish_length_check');
  });
});
