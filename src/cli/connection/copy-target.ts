import { randomUUID } from 'node:crypto';
import { lstatSync, renameSync, rmSync } from 'node:fs';
import { SqliteConnectionString } from '../../connection-string/index.ts';
import { MEMORY } from '../../connection-string/sqlite/fields.ts';
import type { OpenDatabase } from '../../database/database.ts';
import { BrackishError, messageOf } from '../../errors.ts';
import { revertTarget } from '../../features/copy/revert-target.ts';
import type { Model } from '../../mapping/mapping.ts';
import { settingsOf } from '../../migrations/options.ts';
import { checkpoint } from '../../providers/sqlite/copy.ts';
import { progress } from '../terminal/output.ts';
import { showMigration, withDatabase } from './open.ts';
import type { ResolvedConnection } from './resolve.ts';

type Work<T> = (db: OpenDatabase) => Promise<T>;

/** Creates and migrates the target of a copy if it is new, and takes that back if `work` fails. */
export async function withCopyTarget<T>(model: Model, target: ResolvedConnection, work: Work<T>): Promise<T> {
  const { connection } = target;
  if (connection instanceof SqliteConnectionString) {
    const { path } = connection;
    if (path === MEMORY)
      throw new BrackishError('INVALID_ARGUMENT', 'A copy in memory would end with this command. Give --to a file.');
    if (isFree(path)) {
      return asNewFile(path, (draft) =>
        withDatabase(model, { ...target, connection: connection.with({ path: draft }) }, 'create', async (db) => {
          await db.migrations.up();
          const result = await work(db);
          // Only the main file is renamed, and closing would not tell if it failed to take in the log.
          await checkpoint(db.migrationContext.pool);
          return result;
        }),
      );
    }
  }
  return withDatabase(model, target, 'create', (db) => inPlace(db, work));
}

function filesOf(path: string): string[] {
  return ['', '-wal', '-shm', '-journal'].map((suffix) => path + suffix);
}

/** SQLite would apply a journal that was left behind to the new file. */
function isFree(path: string): boolean {
  return filesOf(path).every((file) => !lstatSync(file, { throwIfNoEntry: false }));
}

/** The file gets its name only once it is whole. */
async function asNewFile<T>(path: string, fill: (draft: string) => Promise<T>): Promise<T> {
  const draft = `${path}.${randomUUID().slice(0, 8)}.partial`;
  try {
    const result = await fill(draft);
    if (lstatSync(`${draft}-wal`, { throwIfNoEntry: false })?.size)
      throw new BrackishError('LOCK_TIMEOUT', `Another program has ${draft} open. Close it, and copy again.`);
    if (!isFree(path))
      throw new BrackishError('DATA_LOSS_REFUSED', `${path} appeared during the copy and was kept. Name another file.`);
    renameSync(draft, path);
    return result;
  } finally {
    for (const file of filesOf(draft)) rmSync(file, { force: true });
  }
}

async function inPlace<T>(db: OpenDatabase, work: Work<T>): Promise<T> {
  // One that has some of the migrations is somebody's database, which the copy refuses.
  if ((await db.migrations.status()).some(({ state }) => state !== 'pending')) return work(db);
  const { provider, pool } = db.migrationContext;
  const wasBare = (await provider.copy.tables(pool)).length === 0;
  const applied = await db.migrations.up();
  try {
    return await work(db);
  } catch (error) {
    // Beside other tables, a hand-written down() might drop what this command did not make.
    if (wasBare && applied.length > 0)
      await revertTarget(db.migrationContext, settingsOf({ onMigrationProgress: showMigration })).catch(
        (cause: unknown) => kept(messageOf(cause)),
      );
    else if (applied.length > 0) kept('It has other tables too.');
    throw error;
  }
}

function kept(reason: string): void {
  progress(`The target keeps migrations that this command applied. ${reason}`);
}
