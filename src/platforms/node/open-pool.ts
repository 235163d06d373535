import { PostgresConnectionString, type ConnectionString } from '../../connection-string/index.ts';
import type { Pool } from '../../providers/pool.ts';
import type { PoolOptions } from './drivers/pool-options.ts';
import { openPool as openPostgres } from './postgres/open-pool.ts';
import { openPool as openSqlite } from './sqlite/open-pool.ts';

/** Loads the driver that the connection string picks, and connects. Every error has a code. */
export function openPool(connection: ConnectionString, options: PoolOptions): Promise<Pool> {
  return connection instanceof PostgresConnectionString
    ? openPostgres(connection, options)
    : openSqlite(connection, options);
}
