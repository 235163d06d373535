import { SqliteConnectionString, type ConnectionString } from '../../connection-string/index.ts';
import { openDatabase, type Database, type OpenOptions } from '../../database/database.ts';
import { checkOpenArguments } from '../../database/open-arguments.ts';
import { BrackishError } from '../../errors.ts';
import { mappingOf, type Model } from '../../mapping/mapping.ts';
import type { MobileDriver } from './driver.ts';
import { openPool } from './open-pool.ts';

/** The options of `open` on React Native. */
export interface MobileOpenOptions extends OpenOptions {
  /** False makes a missing file `DATABASE_NOT_FOUND`. By default it is created. */
  createDatabase?: boolean | undefined;
}

/** `open`, for either phone driver. `driverFor` gets checked options, and may refuse them. */
export async function openMobile(
  driverFor: (options: MobileOpenOptions) => MobileDriver,
  model: Model,
  connection: string | ConnectionString,
  options: MobileOpenOptions,
): Promise<Database> {
  const target = checkOpenArguments(model, connection, options);
  if (!(target instanceof SqliteConnectionString)) {
    throw new BrackishError(
      'DRIVER_MISSING',
      "This connection string names a PostgreSQL server, and React Native has only SQLite. Pass a file name, such as 'app.db', and reach the server through an API of your own.",
    );
  }
  const mapping = mappingOf(model, target.provider);
  const { createDatabase, ...common } = options;
  const pool = await openPool(driverFor(options), target, { createDatabase, lockTimeoutMs: options.lockTimeoutMs });
  return openDatabase(mapping, pool, { ...common, lockTimeoutMs: pool.lockTimeoutMs });
}
