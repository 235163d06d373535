// What `brackish/expo` calls of expo-sqlite, whose JavaScript needs Expo's native runtime.
import { connect } from './device.js';

export const defaultDatabaseDirectory = '/data';

export async function openDatabaseAsync(name) {
  const connection = connect(name);
  return {
    closeAsync: async () => connection.close(),
    async prepareAsync(sql) {
      let result;
      return {
        async executeForRawResultAsync(values) {
          result = connection.run(sql, values);
          const { changes, rows } = result;
          const cursor = rows.values();
          return { changes, getAllAsync: async () => rows, next: async () => cursor.next() };
        },
        async executeAsync(values) {
          const { changes, columns, rows } = connection.run(sql, values);
          const named = (row) => Object.fromEntries(columns.map((name, at) => [name, row[at]]));
          return { changes, getAllAsync: async () => rows.map(named) };
        },
        getColumnNamesAsync: async () => result.columns,
        finalizeAsync: async () => {},
      };
    },
  };
}

export async function deleteDatabaseAsync() {}
