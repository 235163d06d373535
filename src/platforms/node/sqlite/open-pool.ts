import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { SqliteConnectionString } from '../../../connection-string/index.ts';
import { MEMORY } from '../../../connection-string/sqlite/fields.ts';
import type { Pool } from '../../../providers/pool.ts';
import { withBackups } from '../../../providers/sqlite/backups.ts';
import { retryWhileBusy } from '../../../providers/sqlite/busy.ts';
import { classify } from '../../../providers/sqlite/classify.ts';
import type { SqliteDriver } from '../../../providers/sqlite/driver.ts';
import { lockTimeoutOf, openSqlitePool, type SqlitePoolOptions } from '../../../providers/sqlite/pool.ts';
import type { PoolOptions } from '../drivers/pool-options.ts';
import { backupFiles } from './backup-files.ts';
import { BetterSqliteClient } from './client.ts';
import { loadEngine, type Engine } from './engine.ts';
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
  return withBackups(await openFile(connection, options), backupFiles(resolve(connection.path)));
}

async function openFile(connection: SqliteConnectionString, options: PoolOptions): Promise<Pool> {
  const engine = await loadEngine(options.key ?? connection.key);
  const { readOnly, busyTimeoutMs } = connection;
  const lockTimeoutMs = lockTimeoutOf(connection, options, options.defaultLockTimeoutMs);
  const settings = { lockTimeoutMs, busyTimeoutMs: busyTimeoutMs ?? lockTimeoutMs, readOnly };

  // Absolute, so that later connections find the same file after the working folder has changed.
  const path = connection.path === MEMORY ? MEMORY : resolve(connection.path);
  try {
    if (path === MEMORY) return await openTemporary(engine, settings);
    const access = { readOnly, create: connection.create && options.createDatabase !== false };
    FileGuard.inspectAll();
    prepareFile(path, access);
    try {
      return await openLive(engine, path, access, settings);
    } catch (error) {
      if (!readOnly || !lacksRoomForWal(path, error)) throw error;
      return await openGuarded(new FileGuard(path, await privateCopy(engine, path)), settings);
    }
  } catch (error) {
    throw openingError(path, error, engine.isKeyed);
  }
}

async function openLive(
  engine: Engine,
  path: string,
  access: { readOnly: boolean; create: boolean },
  settings: SqlitePoolOptions,
): Promise<Pool> {
  const open = (): Promise<Pool> => openGuarded(new FileGuard(path, new LiveFile(engine, path, access)), settings);
  if (!engine.isKeyed) return open();
  const openKeyed = async (): Promise<Pool> => {
    await engine.prepare(path);
    // That took long enough for the file to have been replaced.
    FileGuard.inspectAll();
    return open();
  };
  try {
    return await openKeyed();
  } catch (error) {
    // Of several that create a file together, each picks a salt and one wins. The others start again with that one.
    if (classify(error).code !== 'NOT_A_DATABASE') throw error;
    return openKeyed();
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
async function openTemporary(engine: Engine, settings: SqlitePoolOptions): Promise<Pool> {
  await engine.prepare();
  const { path, remove } = temporaryFile();
  writeFileSync(path, '');
  const driver: SqliteDriver = {
    keepsStatements: true,
    connect: (role) =>
      Promise.resolve(
        new BetterSqliteClient(
          engine.connect(path, { readonly: role === 'reader', fileMustExist: true, isOpen: true }),
        ),
      ),
    dispose: remove,
  };
  return openSqlitePool(driver, { ...settings, temporary: true });
}
