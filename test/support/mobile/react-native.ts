// Stands for `react-native` under the real JavaScript of both drivers. op-sqlite's native module follows its
// cpp/OPBridge.cpp. Its own Node build will not do: that drops the rows of all but `select`, and has no readOnly.
import { resolve } from 'node:path';
import { dataFolder, resultCodeOf, Sqlite } from './sqlite.ts';

function failure(context, error) {
  const code = resultCodeOf(error);
  const message = `[op-sqlite] ${context}: ${error.message} (code ${code}, extended code ${code})`;
  return Object.assign(new Error(message), { code, extendedCode: code });
}

// better-sqlite3 binds a number as a double and a bigint as an integer.
function bound(value) {
  if (typeof value === 'bigint') throw new Error('Cannot convert JSI value to C++ Variant value');
  return typeof value === 'boolean' || (typeof value === 'number' && value === (value | 0)) ? BigInt(value) : value;
}

function read(value) {
  if (value instanceof Uint8Array) return new Uint8Array(value).buffer;
  return typeof value === 'bigint' ? Number(value) : value;
}

function open({ name, location = '', readOnly = false, failOnCreate = false }) {
  let sqlite;
  try {
    const path = location === ':memory:' ? location : resolve(dataFolder, location, name);
    sqlite = new Sqlite(path, { readonly: readOnly, fileMustExist: failOnCreate });
  } catch (error) {
    throw failure('could not open database', error);
  }
  return {
    async executeRaw(sql, values = []) {
      const statement = await sqlite
        .prepare(sql)
        .catch((error) => Promise.reject(failure('SQL statement error', error)));
      // Before the first step, as the native code does.
      const columnNames = statement.columns();
      const rawRows = [];
      try {
        for (let row = await statement.start(values.map(bound)); row; row = statement.step()) {
          rawRows.push(row.map(read));
        }
      } catch (error) {
        throw failure('statement execution error', error);
      }
      return { rowsAffected: sqlite.changes(), rawRows, columnNames };
    },
    close: () => sqlite.close(),
  };
}

Object.assign(globalThis, { __DEV__: false });

export const Platform = { OS: 'ios' };
export const NativeModules = {
  OPSQLite: {
    getConstants: () => ({}),
    install: () =>
      Object.assign(globalThis, { __OPSQLiteProxy: { open, isLibsql: () => false, isTurso: () => false } }),
  },
};
