import type { DB } from '@op-engineering/op-sqlite';
import type { Handle } from '../mobile/driver.ts';
import { explained, FTS5, MATH_FUNCTIONS, type MissingFeature } from '../mobile/missing-features.ts';

/** A `*` that may stand for a table's columns. */
const ALL_COLUMNS = /[\s.,]\*|select\*/i;

const LEFT_OUT: readonly MissingFeature[] = [
  [MATH_FUNCTIONS, toGet('math functions', '"sqliteFlags": "-DSQLITE_ENABLE_MATH_FUNCTIONS"')],
  [FTS5, toGet('FTS5', '"fts5": true')],
  [/no such module: fts[34]/i, toGet('FTS3 or FTS4', '"sqliteFlags": "-DSQLITE_ENABLE_FTS4"')],
  [/no such module: rtree/i, toGet('R*Tree', '"rtree": true')],
];

/** An `op-sqlite` connection. */
export function handleOf(database: DB): Handle {
  let isSetUp = false;
  return {
    async run(sql, values) {
      // Android 12 and older give SQLite no folder for temporary files, which large writes and sorts need.
      if (!isSetUp) await database.executeRaw('pragma temp_store = memory', []);
      isSetUp = true;
      // op-sqlite takes the column names before the first step, which is where SQLite notices that another connection
      // has changed the schema. After a migration, `*` would give the new values under the old names.
      if (ALL_COLUMNS.test(sql)) await database.executeRaw('select 1 from sqlite_master where 0', []);
      try {
        const { columnNames, rawRows, rowsAffected } = await database.executeRaw(sql, values);
        return { columns: columnNames, rows: rawRows, changes: rowsAffected };
      } catch (error) {
        throw explained(error, LEFT_OUT);
      }
    },
    close: () => database.closeAsync(),
  };
}

function toGet(feature: string, setting: string): string {
  return `op-sqlite has no ${feature} by default. Add "op-sqlite": { ${setting} } to the app's package.json, and build the app again.`;
}
