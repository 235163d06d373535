import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { SqliteConnectionString } from '../../../connection-string/index.ts';
import { MEMORY } from '../../../connection-string/sqlite/fields.ts';
import type { Pool } from '../../../providers/pool.ts';
import type { SqliteDriver } from '../../../providers/sqlite/driver.ts';
import { openSqlitePool } from '../../../providers/sqlite/pool.ts';
import { loadDriver } from '../drivers/load-driver.ts';
import type { PoolOptions } from '../drivers/pool-options.ts';
import { BetterSqliteClient } from './client.ts';
import { openingError, prepareFile } from './file.ts';
import { temporaryFile } from './temporary-file.ts';

/** Opens a SQLite file through `better-sqlite3`. */
export async function openPool(connection: SqliteConnectionString, options: PoolOptions): Promise<Pool> {
  const Database = await loadDriver('better-sqlite3', async () => {
    const { default: Driver } = await import('better-sqlite3');
    // The native part loads with the first connection.
    new Driver(MEMORY).close();
    return Driver;
  });
  const { readOnly, busyTimeoutMs } = connection;
  const lockTimeoutMs = options.lockTimeoutMs ?? (busyTimeoutMs || options.defaultLockTimeoutMs);

  // Absolute, so that later connections find the same file after the working folder has changed.
  let path = connection.path === MEMORY ? MEMORY : resolve(connection.path);
  try {
    // A true in-memory database has one connection, so every read would wait for an open transaction.
    const temporary = path === MEMORY ? temporaryFile() : undefined;
    let create = connection.create && options.createDatabase !== false;
    if (temporary) writeFileSync((path = temporary.path), '');
    else prepareFile(path, { readOnly, create });

    const driver: SqliteDriver = {
      keepsStatements: true,
      connect(role) {
        const database = new Database(path, { readonly: role === 'reader', fileMustExist: !create });
        // A file that is deleted while it is open must not come back empty.
        create = false;
        return Promise.resolve(new BetterSqliteClient(database));
      },
      dispose: temporary?.remove,
    };
    return await openSqlitePool(driver, {
      lockTimeoutMs,
      busyTimeoutMs: busyTimeoutMs ?? lockTimeoutMs,
      readOnly,
      temporary: temporary !== undefined,
    });
  } catch (error) {
    throw openingError(path, error);
  }
}
