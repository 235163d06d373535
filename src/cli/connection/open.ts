import { accessSync, constants, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { SqliteConnectionString, type ConnectionString } from '../../connection-string/index.ts';
import type { OpenDatabase } from '../../database/database.ts';
import type { Model } from '../../mapping/mapping.ts';
import type { MigrationProgress } from '../../migrations/index.ts';
import { open } from '../../platforms/node/open.ts';
import { readStart } from '../../platforms/node/sqlite/descriptors.ts';
import { loadEngine } from '../../platforms/node/sqlite/engine.ts';
import { progress } from '../terminal/output.ts';
import type { ResolvedConnection } from './resolve.ts';

/** Only `create` makes a missing database; for the others it is `DATABASE_NOT_FOUND`. `read` leaves a file as it is. */
export type Access = 'read' | 'write' | 'create';

/** Opens a database without migrating it, and closes it after `work`. `db.migrationContext` gives its SQL session. */
export async function withDatabase<T>(
  model: Model,
  { connection }: ResolvedConnection,
  access: Access,
  work: (db: OpenDatabase) => Promise<T>,
): Promise<T> {
  const db = await open(model, access === 'read' ? await forReading(connection) : connection, {
    migrate: 'skip',
    createDatabase: access === 'create',
    onMigrationProgress: showMigration,
  });
  try {
    return await work(db as OpenDatabase);
  } finally {
    await db.close();
  }
}

export function showMigration(event: MigrationProgress): void {
  if (event.type === 'waiting') progress('Waiting for another process that holds the lock');
  if (event.type !== 'start') return;
  const verb = event.direction === 'up' ? 'Applying' : 'Reverting';
  progress(`[${event.number}/${event.total}] ${verb} ${event.migration}`);
}

/** A writer would switch a file to WAL. But on one that has it, only a writer clears the -wal and -shm files away. */
async function forReading(connection: ConnectionString): Promise<ConnectionString> {
  return connection instanceof SqliteConnectionString && !(await isWritableWal(connection))
    ? connection.with({ readOnly: true })
    : connection;
}

async function isWritableWal({ path, key }: SqliteConnectionString): Promise<boolean> {
  try {
    for (const place of [path, dirname(realpathSync(path))]) accessSync(place, constants.W_OK);
    if (key === undefined) return readStart(path, 20)[18] === 2;
    // The header is encrypted too.
    const database = (await loadEngine(key)).connect(path, { fileMustExist: true });
    try {
      return database.pragma('journal_mode', { simple: true }) === 'wal';
    } finally {
      database.close();
    }
  } catch {
    // Opening it says what is wrong.
    return false;
  }
}
