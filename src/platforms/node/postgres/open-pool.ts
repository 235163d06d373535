import type pg from 'pg';
import { PostgresConnectionString, type ConnectionString } from '../../../connection-string/index.ts';
import { toConnectionString } from '../../../database/open-arguments.ts';
import { BrackishError, isBrackishError, messageOf } from '../../../errors.ts';
import type { Pool } from '../../../providers/pool.ts';
import { classify } from '../../../providers/postgres/classify.ts';
import { createDatabase } from '../../../providers/postgres/create-database.ts';
import { PostgresPool } from '../../../providers/postgres/pool.ts';
import { assertUtf8 } from '../../../providers/postgres/session.ts';
import { ReplicatedPool } from '../../../providers/replicated-pool.ts';
import { loadDriver } from '../drivers/load-driver.ts';
import type { PoolOptions } from '../drivers/pool-options.ts';
import { PgDriver } from './driver.ts';
import { withEnvironment } from './environment.ts';
import { poolSize } from './routes.ts';
import { waitingForServer } from './wait-for-server.ts';

/** Where `createdb` connects too. */
const MAINTENANCE_DATABASES = ['postgres', 'template1'];

/** Connects through `pg`, once, so that a fault is reported here and not by the first query. */
export async function openPool(given: PostgresConnectionString, options: PoolOptions): Promise<Pool> {
  const connection = withEnvironment(given);
  const { default: driver } = await loadDriver('pg', () => import('pg'));
  const lockTimeoutMs = options.lockTimeoutMs ?? options.defaultLockTimeoutMs;
  const direct =
    options.directConnection === undefined ? undefined : otherServer(options.directConnection, 'directConnection');
  const poolOf = (target: PostgresConnectionString): Pool =>
    new PostgresPool(new PgDriver(driver, target, options), {
      lockTimeoutMs,
      size: poolSize(target),
      waitTimeoutMs: (target.poolTimeoutMs ?? lockTimeoutMs) || Infinity,
      listenerDriver: () => new PgDriver(driver, direct ?? target, options, direct !== undefined),
    });
  const replicas = options.replicas?.map((replica) => poolOf(otherServer(replica, 'replicas'))) ?? [];
  const pool = poolOf(connection);
  try {
    const first = await waitingForServer(options.waitForServerMs, () => pool.acquire('write', 'opening')).catch(
      async (error: unknown) => {
        // With no name the user's own is tried, and nobody asked for a database of that name.
        const name = options.createDatabase === false ? undefined : connection.database;
        if (name === undefined || !isBrackishError(error, 'DATABASE_NOT_FOUND')) throw error;
        await create(driver, connection, name, options);
        return pool.acquire('write', 'opening');
      },
    );
    await assertUtf8(first);
    first.release();
    return replicas.length > 0 ? new ReplicatedPool(pool, replicas) : pool;
  } catch (error) {
    await pool.close();
    if (isBrackishError(error)) throw error;
    const { code, reason } = classify(error);
    throw new BrackishError(code, `The first query to PostgreSQL failed: ${reason}. Check the server's log.`, {
      cause: error,
    });
  }
}

function otherServer(given: string | ConnectionString, option: string): PostgresConnectionString {
  const connection = toConnectionString(given);
  if (connection instanceof PostgresConnectionString) return withEnvironment(connection);
  throw new BrackishError('INVALID_ARGUMENT', `The ${option} option takes Postgres connection strings.`);
}

async function create(
  driver: typeof pg,
  connection: PostgresConnectionString,
  name: string,
  options: PoolOptions,
): Promise<void> {
  let cause: unknown;
  for (const database of MAINTENANCE_DATABASES) {
    const maintenance = new PgDriver(driver, connection.with({ database }), options);
    try {
      const client = await maintenance.connect();
      return await createDatabase(client, name).finally(() => client.release(true));
    } catch (error) {
      cause = error;
      // Only a failure to connect has a code yet. The server's refusal to create would be the same from anywhere.
      if (!isBrackishError(error)) break;
    } finally {
      await maintenance.end();
    }
  }
  throw new BrackishError(
    'DATABASE_NOT_FOUND',
    `The PostgreSQL database "${name}" does not exist, and creating it failed: ${messageOf(cause).replace(/\.$/, '')}. ` +
      'Check its name, have an administrator create it, or give this role the CREATEDB right.',
    { cause },
  );
}
