import { randomBytes } from 'node:crypto';
import { parseConnectionString, PostgresConnectionString } from '../../connection-string/index.ts';
import { BrackishError, isBrackishError, messageOf } from '../../errors.ts';
import type { Pool } from '../../providers/pool.ts';
import { classify, sqlState } from '../../providers/postgres/classify.ts';
import { openPool } from '../node/postgres/open-pool.ts';
import { startEmbeddedServer } from './embedded-server.ts';
import type { Store } from './store.ts';

const LOCALE_IS_NOT_UTF8 = '22023';
const SYNTAX_ERROR = '42601';
const POOL = { maxPoolSize: 4, minPoolSize: 0, poolTimeoutMs: 0 };

/** Databases on the user's server, which is left as it was found, or else on an embedded one. */
export async function openStore(given: string | undefined): Promise<Store> {
  if (given !== undefined) return storeOn(given).catch(blameVariable);
  const server = await startEmbeddedServer();
  try {
    const store = await storeOn(server.connectionString);
    return { ...store, close: () => store.close().finally(() => server.stop()) };
  } catch (error) {
    await server.stop();
    throw error;
  }
}

async function storeOn(text: string): Promise<Store> {
  const server = parseConnectionString(text);
  if (!(server instanceof PostgresConnectionString)) {
    throw new BrackishError(
      'CONNECTION_STRING_INVALID',
      'It names a SQLite file. Give one such as postgres://user:password@localhost/postgres.',
    );
  }
  const pool = await openPool(server.with(POOL), { createDatabase: false, defaultLockTimeoutMs: 60_000 });
  return {
    async create(template) {
      const database = `brackish_test_${randomBytes(10).toString('hex')}`;
      const from = template === undefined ? "template0 encoding 'UTF8'" : nameOf(template);
      const create = `create database ${database} template ${from}`;
      await run(pool, create)
        .catch((error: unknown) => {
          if (sqlState(error) !== LOCALE_IS_NOT_UTF8) throw error;
          return run(pool, `${create} lc_collate 'C' lc_ctype 'C'`);
        })
        .catch((error: unknown) => explain('created', error));
      return server.with({ database }).construct();
    },
    remove: (database) => drop(pool, database).catch((error: unknown) => explain('dropped', error)),
    close: () => pool.close(),
  };
}

async function drop(pool: Pool, database: string): Promise<void> {
  const sql = `drop database if exists ${nameOf(database)}`;
  await run(pool, `${sql} with (force)`).catch(async (error: unknown) => {
    if (sqlState(error) !== SYNTAX_ERROR) throw error;
    // Postgres 12 has no `force`.
    await run(
      pool,
      `select pg_terminate_backend(pid) from pg_stat_activity where '"' || datname || '"' = '${nameOf(database)}'`,
    );
    await run(pool, sql);
  });
}

async function run(pool: Pool, sql: string): Promise<void> {
  const connection = await pool.acquire('write', 'a test database');
  try {
    await connection.run(sql);
    connection.release();
  } catch (error) {
    connection.release(true);
    throw error;
  }
}

function nameOf(database: string): string {
  return `"${(parseConnectionString(database) as PostgresConnectionString).database}"`;
}

function explain(verb: string, cause: unknown): never {
  if (isBrackishError(cause)) throw cause;
  const { code, reason } = classify(cause);
  const mend =
    code === 'PERMISSION_DENIED' ? 'Give the role in BRACKISH_TEST_POSTGRES the CREATEDB right' : 'Check the server';
  throw new BrackishError(code, `A test database could not be ${verb}: ${reason}. ${mend}.`, { cause });
}

function blameVariable(cause: unknown): never {
  throw new BrackishError(
    isBrackishError(cause) ? cause.code : 'CONNECTION_FAILED',
    `BRACKISH_TEST_POSTGRES cannot be used. ${messageOf(cause)}`,
    { cause },
  );
}
