import {
  parseConnectionString,
  PostgresConnectionString,
  SqliteConnectionString,
  type ConnectionString,
} from '../../connection-string/index.ts';
import type { Pool } from '../../providers/pool.ts';
import type { PoolOptions } from './options.ts';
import { openPool as openPostgres } from './postgres/open-pool.ts';
import { openPool as openSqlite } from './sqlite/open-pool.ts';

/** Reads what `open` was given as its connection. */
export function toConnectionString(connection: string | ConnectionString): ConnectionString {
  return connection instanceof PostgresConnectionString || connection instanceof SqliteConnectionString
    ? connection
    : parseConnectionString(connection);
}

/** Loads the driver that the connection string picks, and connects. Every error has a code. */
export function openPool(connection: ConnectionString, options: PoolOptions): Promise<Pool> {
  return connection instanceof PostgresConnectionString
    ? openPostgres(connection, options)
    : openSqlite(connection, options);
}
