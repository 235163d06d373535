// Stands for a phone's native SQLite and its files. sql.js is real SQLite, compiled to plain JavaScript, and is
// loaded before the bundle, as are the files of an earlier start.
let SQL;
const names = [];

export async function startDevice() {
  SQL = await globalThis.sqlJs;
  for (const [name, bytes] of Object.entries(globalThis.savedFiles)) connect(name, new Uint8Array(bytes)).close();
}

export function files() {
  return Object.fromEntries(names.map((name) => [name, Array.from(databaseOn(name).export())]));
}

/** sql.js names its file at random. The same number gives a second connection to the same file. */
function databaseOn(name, bytes) {
  if (!names.includes(name)) names.push(name);
  const { random } = Math;
  Math.random = () => (names.indexOf(name) + 1) / 100;
  try {
    return new SQL.Database(bytes);
  } finally {
    Math.random = random;
  }
}

export function connect(name, bytes) {
  const database = databaseOn(name, bytes);
  return {
    /** Like both phone drivers, it gives integers as numbers. */
    run(sql, values) {
      const statement = database.prepare(sql, values);
      try {
        const rows = [];
        while (statement.step()) rows.push(statement.get());
        return { columns: statement.getColumnNames(), rows, changes: database.getRowsModified() };
      } finally {
        statement.free();
      }
    },
    // `database.close()` would delete the file.
    close: () => void SQL._sqlite3_close_v2(database.db),
  };
}
