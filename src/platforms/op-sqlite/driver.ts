import { isLibsql, isTurso, openAsync, type DB } from '@op-engineering/op-sqlite';
import { MEMORY } from '../../connection-string/sqlite/fields.ts';
import { BrackishError } from '../../errors.ts';
import { classify } from '../../providers/sqlite/classify.ts';
import { splitPath, type FileAccess, type Handle, type MobileDriver } from '../mobile/driver.ts';

/** A `*` that may stand for a table's columns. */
const ALL_COLUMNS = /[\s.,]\*|select\*/i;

export function createDriver(): MobileDriver {
  if (isLibsql() || isTurso()) {
    throw new BrackishError(
      'DRIVER_MISSING',
      'op-sqlite was built with libSQL or Turso, and Brackish needs SQLite. Remove that setting from "op-sqlite" in package.json, and build the app again.',
    );
  }
  return { connect };
}

async function connect(path: string, { readOnly, create }: FileAccess): Promise<Handle | undefined> {
  const { folder, name } = splitPath(path);
  const location = path === MEMORY ? MEMORY : folder;
  try {
    return handleOf(await openAsync({ name, location, readOnly, failOnCreate: !create }));
  } catch (error) {
    if (!create && classify(error).code === 'CONNECTION_FAILED') return undefined;
    throw error;
  }
}

function handleOf(database: DB): Handle {
  return {
    async run(sql, values) {
      // op-sqlite takes the column names before the first step, which is where SQLite notices that another connection
      // has changed the schema. After a migration, `*` would give the new values under the old names.
      if (ALL_COLUMNS.test(sql)) await database.executeRaw('select 1 from sqlite_master where 0', []);
      const { columnNames, rawRows, rowsAffected } = await database.executeRaw(sql, values);
      return { columns: columnNames, rows: rawRows, changes: rowsAffected };
    },
    close: () => database.closeAsync(),
  };
}
