import { BrackishError } from '../../errors.ts';
import type { MigrationDialect, Session } from '../migration-dialect.ts';
import { rowsOf } from './migrations/catalog.ts';
import { supervise } from './migrations/supervisor.ts';

export const migrations: MigrationDialect = {
  now: "strftime('%Y-%m-%dT%H:%M:%fZ', 'now')",
  alwaysTransactional: true,
  // Closing the connection of a database in memory would be the end of that database.
  reusesConnection: true,

  async hasTable(session, { name }) {
    const sql = "select 1 from sqlite_master where type = 'table' and name = ? collate nocase";
    return (await rowsOf(session, sql, [name])).length > 0;
  },

  createNamespace: () => Promise.resolve(),

  async prepare(connection) {
    const wereOn = await keysAreOn(connection);
    await setKeys(connection, false);
    return async () => {
      // A rollback does not undo a pragma, and a rebuild may have failed while these were on.
      await connection.run('pragma legacy_alter_table = off');
      await connection.run('pragma ignore_check_constraints = off');
      await setKeys(connection, wereOn);
    };
  },

  // The transaction began as `immediate`, so it holds the file's one write lock.
  tryLock: () => Promise.resolve(true),

  supervise,

  withRealNames: (text) => text.replace(/__(?:rebuild|temp_alter)\b/g, ''),
};

async function keysAreOn(connection: Session): Promise<boolean> {
  const { rows } = await connection.run('pragma foreign_keys');
  return Number(rows[0]?.foreign_keys) === 1;
}

/** SQLite ignores this pragma without a word inside a transaction, so the result is read back. */
async function setKeys(connection: Session, on: boolean): Promise<void> {
  await connection.run(`pragma foreign_keys = ${on ? 'on' : 'off'}`);
  if ((await keysAreOn(connection)) === on) return;
  throw new BrackishError(
    'MIGRATION_FAILED',
    'Foreign keys could not be switched, since the connection is in a transaction. End it before migrating.',
  );
}
