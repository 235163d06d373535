// Stands for `react-native` under the real JavaScript of both drivers. op-sqlite's native module follows its
// cpp/OPBridge.cpp. Its own Node build will not do: that drops the rows of all but `select`, and has no readOnly.
import { copyFileSync, existsSync, mkdirSync, rmSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { assetsFolder, dataFolder, device, enter, removeDatabaseFiles } from './device.ts';
import { Sqlite } from './sqlite.ts';

function failure(context, error) {
  const { extendedCode } = error;
  if (extendedCode === undefined) return error;
  const code = extendedCode & 0xff;
  const message = `[op-sqlite] ${context}: ${error.message} (code ${code}, extended code ${extendedCode})`;
  return Object.assign(new Error(message), { code, extendedCode });
}

// The addon binds a number as a double and a bigint as an integer.
function bound(value) {
  if (typeof value === 'bigint') throw new Error('Cannot convert JSI value to C++ Variant value');
  return typeof value === 'boolean' || (typeof value === 'number' && value === (value | 0)) ? BigInt(value) : value;
}

const read = (value) => (typeof value === 'bigint' ? Number(value) : value);

function pathOf(name, location) {
  if (location === ':memory:') return location;
  const path = resolve(dataFolder, location, name);
  mkdirSync(dirname(path), { recursive: true });
  return path;
}

async function executeRaw(sqlite, sql, values) {
  const rawRows = [];
  let columnNames = [];
  // Each statement of the text is prepared, but only the first is run.
  for (let rest = sql, isFirst = true; rest !== '';) {
    const { statement, tail } = await sqlite
      .prepare(rest)
      .catch((error) => Promise.reject(failure('SQL statement error', error)));
    rest = tail;
    if (!statement) continue;
    try {
      // Before the first step, as the native code does.
      columnNames = statement.columns();
      for (let row = isFirst && (await statement.start(values)); row; row = statement.step()) {
        rawRows.push(row.map(read));
      }
      isFirst = false;
    } catch (error) {
      throw failure('statement execution error', error);
    } finally {
      statement.finalize();
    }
  }
  return { rowsAffected: sqlite.changes(), rawRows, columnNames };
}

function open({ name, location = '', readOnly = false, failOnCreate = false, encryptionKey }) {
  enter('open');
  const path = pathOf(name, location);
  let sqlite;
  try {
    // A build without SQLCipher ignores the key.
    sqlite = new Sqlite('op-sqlite', path, { readOnly, create: !failOnCreate, key: encryptionKey });
  } catch (error) {
    throw failure('could not open database', error);
  }
  return {
    executeRaw(sql, values = []) {
      enter('executeRaw');
      return executeRaw(sqlite, sql, values.map(bound));
    },
    getDbPath: (other) => (other === undefined ? path : pathOf(name, resolve(dirname(path), other))),
    close() {
      enter('close');
      sqlite.close();
    },
    delete() {
      enter('delete');
      sqlite.close();
      if (!existsSync(path)) throw new Error(`op-sqlite: db file not found:${path}`);
      removeDatabaseFiles(path);
    },
  };
}

/** It copies into the data folder under the asset's own name, makes no folders, and leaves old side files. */
async function moveAssetsDatabase({ filename, path = 'custom', overwrite = false }) {
  enter('moveAssetsDatabase');
  const target = join(dataFolder, filename);
  if (existsSync(target) && !overwrite) return true;
  try {
    rmSync(target, { force: true });
    copyFileSync(join(assetsFolder, Platform.OS === 'android' ? path : '', filename), target);
    return true;
  } catch {
    return false;
  }
}

Object.assign(globalThis, { __DEV__: false });

const proxy = { open, isSQLCipher: () => device.cipher, isLibsql: () => false, isTurso: () => false };

export const Platform = { OS: 'ios' };
export const NativeModules = {
  OPSQLite: {
    getConstants: () => ({ IOS_LIBRARY_PATH: dataFolder, ANDROID_DATABASE_PATH: `${dataFolder}/` }),
    install: () => Object.assign(globalThis, { __OPSQLiteProxy: proxy }),
    moveAssetsDatabase,
  },
};
