import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type Driver from 'better-sqlite3';
import type { SqliteConnectionString } from '../../../connection-string/index.ts';
import { MEMORY } from '../../../connection-string/sqlite/fields.ts';
import type { Pool } from '../../../providers/pool.ts';
import { retryWhileBusy } from '../../../providers/sqlite/busy.ts';
import type { SqliteDriver } from '../../../providers/sqlite/driver.ts';
import { openSqlitePool, type SqlitePoolOptions } from '../../../providers/sqlite/pool.ts';
import { loadDriver } from '../drivers/load-driver.ts';
import type { PoolOptions } from '../drivers/pool-options.ts';
import { BetterSqliteClient } from './client.ts';
import { FileGuard } from './file-guard.ts';
import { lacksRoomForWal, openingError, prepareFile } from './file.ts';
import { GuardedClient } from './guarded-client.ts';
import { LiveFile } from './live-file.ts';
import { privateCopy } from './private-copy.ts';
import { temporaryFile } from './temporary-file.ts';

/** A guard lives until it is closed, so a pool that is dropped without `close` would keep its files open for good. */
const forgotten = new FinalizationRegistry<FileGuard>((guard) => guard.close());

/** Opens a SQLite file through `better-sqlite3`. */
export async function openPool(connection: SqliteConnectionString, options: PoolOptions): Promise<Pool> {
  const Database = await loadDriver('better-sqlite3', async () => {
    const { default: Loaded } = await import('better-sqlite3');
    // The native part loads with the first connection.
    new Loaded(MEMORY).close();
    return Loaded;
  });
  const { readOnly, busyTimeoutMs } = connection;
  const lockTimeoutMs = options.lockTimeoutMs ?? (busyTimeoutMs || options.defaultLockTimeoutMs);
  const settings = { lockTimeoutMs, busyTimeoutMs: busyTimeoutMs ?? lockTimeoutMs, readOnly };

  // Absolute, so that later connections find the same file after the working folder has changed.
  const path = connection.path === MEMORY ? MEMORY : resolve(connection.path);
  try {
    if (path === MEMORY) return await openTemporary(Database, settings);
    const access = { readOnly, create: connection.create && options.createDatabase !== false };
    FileGuard.inspectAll();
    prepareFile(path, access);
    try {
      return await openGuarded(new FileGuard(path, new LiveFile(Database, path, access)), settings);
    } catch (error) {
      if (!readOnly || !lacksRoomForWal(path, error)) throw error;
      return await openGuarded(new FileGuard(path, await privateCopy(Database, path)), settings);
    }
  } catch (error) {
    throw openingError(path, error);
  }
}

async function openGuarded(guard: FileGuard, settings: SqlitePoolOptions): Promise<Pool> {
  const driver: SqliteDriver = {
    keepsStatements: true,
    connect: (role) => Promise.resolve(new GuardedClient(guard, role)),
    dispose: () => guard.close(),
  };
  const pool = await openSqlitePool(driver, settings);
  try {
    await retryWhileBusy(settings.lockTimeoutMs, () => guard.start());
  } catch (error) {
    await pool.close();
    throw error;
  }
  forgotten.register(pool, guard);
  return pool;
}

/** A true in-memory database has one connection, so every read would wait for an open transaction. */
function openTemporary(Database: typeof Driver, settings: SqlitePoolOptions): Promise<Pool> {
  const { path, remove } = temporaryFile();
  writeFileSync(path, '');
  const driver: SqliteDriver = {
    keepsStatements: true,
    connect: (role) =>
      Promise.resolve(new BetterSqliteClient(new Database(path, { readonly: role === 'reader', fileMustExist: true }))),
    dispose: remove,
  };
  return openSqlitePool(driver, { ...settings, temporary: true });
}
