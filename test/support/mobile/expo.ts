// Stands for `expo` and `expo-asset` under the real JavaScript of expo-sqlite. The native module follows
// ios/ExpoSQLite, android/src/main and web/worker.ts of that package; EXPO_OS picks which.
import { copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { assets, dataFolder, enter, removeDatabaseFiles } from './device.ts';
import { openFiles, Sqlite } from './sqlite.ts';

const platform = () => process.env.EXPO_OS ?? 'ios';
const fileOf = (path) => (path === ':memory:' ? path : resolve(dataFolder, path));

async function call(name, work) {
  enter(name);
  try {
    return await work();
  } catch (error) {
    if (error.extendedCode === undefined) throw error;
    const reason = `Error code ${error.extendedCode & 0xff}: ${error.message}`;
    const message = {
      ios: `SQLiteErrorException: ${reason} (at ExpoSQLite/NativeStatement.swift:1)`,
      android: `Call to function 'NativeStatement.${name}' has been rejected.\n→ Caused by: ${reason}`,
      web: error.message,
    }[platform()];
    throw Object.assign(new Error(message), platform() === 'web' ? {} : { code: 'ERR_INTERNAL_SQLITE_ERROR' });
  }
}

// The addon binds a number as a double and a bigint as an integer.
function bound(value) {
  if (value instanceof Uint8Array) return value.length === 0 ? null : value;
  if (typeof value === 'string') return platform() === 'android' ? value : value.split('\0')[0];
  if (typeof value === 'bigint' && platform() !== 'ios') throw new Error('Unsupported parameter type: bigint');
  if (platform() === 'ios' || !Number.isInteger(value)) return value;
  return value >= 2 ** 63 ? 2n ** 63n - 1n : value < -(2 ** 63) ? -(2n ** 63n) : BigInt(value);
}

function read(value) {
  if (value instanceof ArrayBuffer) return platform() === 'web' ? new Uint8Array(value) : value;
  if (typeof value === 'string') return platform() === 'android' ? value : value.split('\0')[0];
  if (typeof value !== 'bigint') return value;
  return platform() === 'web' && !Number.isSafeInteger(Number(value)) ? value : Number(value);
}

class NativeDatabase {
  sqlite;
  readonly #path;

  constructor(path, options) {
    if (!options.useNewConnection) throw new Error('This connection would be shared with the rest of the app');
    this.#path = path;
  }

  async initAsync() {
    enter('initAsync');
    try {
      this.sqlite = new Sqlite('expo', fileOf(this.#path), { isWeb: platform() === 'web' });
    } catch (cause) {
      throw new Error(`Could not open database ${this.#path}`, { cause });
    }
  }

  /** What follows the first statement is dropped. */
  async prepareAsync(statement, sql) {
    // The browser's file system has no shared memory, so SQLite keeps the mode that it has.
    const actual = platform() === 'web' ? sql.replace(/^(pragma journal_mode) = wal$/, '$1') : sql;
    statement.prepared = (await call('prepareAsync', () => this.sqlite.prepare(actual))).statement;
  }

  execAsync(sql) {
    return call('execAsync', async () => {
      for (let rest = sql; rest !== '';) {
        const { statement, tail } = await this.sqlite.prepare(rest);
        rest = tail;
        try {
          for (let row = await statement?.start([]); row;) row = statement.step();
        } finally {
          statement?.finalize();
        }
      }
    });
  }

  closeAsync() {
    return call('closeAsync', () => this.sqlite.close());
  }
}

class NativeStatement {
  prepared;
  #failure;

  async runAsync(database, primitives, blobs) {
    const values = Object.assign([], primitives, blobs).map(bound);
    const first = await this.#step('runAsync', () => {
      if (this.prepared) return this.prepared.start(values);
      throw Object.assign(new Error('not an error'), { extendedCode: 21 });
    });
    return { lastInsertRowId: 0, changes: database.sqlite.changes(), firstRowValues: first?.map(read) ?? [] };
  }

  stepAsync() {
    return this.#step('stepAsync', () => this.prepared.step()?.map(read) ?? null);
  }

  getAllAsync() {
    return this.#step('getAllAsync', () => {
      const rows = [];
      for (let row; (row = this.prepared.step());) rows.push(row.map(read));
      return rows;
    });
  }

  getColumnNamesAsync() {
    return call('getColumnNamesAsync', () => this.prepared.columns());
  }

  async finalizeAsync() {
    await call('finalizeAsync', () => this.prepared?.finalize());
    if (this.#failure) throw platform() === 'web' ? new Error('Error finalizing statement') : this.#failure;
  }

  #step(name, work) {
    return call(name, work).catch((error) => Promise.reject((this.#failure = error)));
  }
}

function deleteDatabase(path) {
  if (openFiles.includes(fileOf(path))) {
    throw new Error(`Unable to delete database ${path} that is currently open. Close it prior to deletion`);
  }
  if (path === ':memory:') return;
  if (!existsSync(fileOf(path))) throw new Error(`Database ${path} not found`);
  removeDatabaseFiles(fileOf(path));
}

function importAssetDatabase(path, uri, overwrites) {
  const [target, source] = [fileOf(path), fileURLToPath(uri)];
  mkdirSync(dirname(target), { recursive: true });
  if (existsSync(target) && !overwrites) return;
  if (!existsSync(source)) throw new Error(`Database ${uri} not found`);
  // Only iOS removes the side files of what was there.
  if (platform() === 'ios') removeDatabaseFiles(target);
  copyFileSync(source, target);
}

export const requireNativeModule = () => ({
  NativeDatabase,
  NativeStatement,
  defaultDatabaseDirectory: platform() === 'web' ? '.' : dataFolder,
  ensureDatabasePathExistsAsync: () => call('ensureDatabasePathExistsAsync', () => undefined),
  deleteDatabaseAsync: (path) => call('deleteDatabaseAsync', () => deleteDatabase(path)),
  importAssetDatabaseAsync: (...args) => call('importAssetDatabaseAsync', () => importAssetDatabase(...args)),
  backupDatabaseAsync: (to, name, from, fromName) =>
    call('backupDatabaseAsync', () => to.sqlite.backUpFrom(from.sqlite, name, fromName)),
});

export const Asset = {
  fromModule(id) {
    if (!assets.has(id)) throw new Error(`Module "${id}" is missing from the asset registry`);
    return { downloadAsync: () => call('downloadAsync', () => ({ localUri: pathToFileURL(assets.get(id)).href })) };
  },
};
