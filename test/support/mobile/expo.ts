// Stands for `expo` and `expo-asset` under the real JavaScript of expo-sqlite. The native module follows
// ios/ExpoSQLite, android/src/main and web/worker.ts of that package; EXPO_OS picks which.
import { rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { dataFolder, openFiles, resultCodeOf, Sqlite } from './sqlite.ts';

const platform = () => process.env.EXPO_OS ?? 'ios';
const fileOf = (path) => (path === ':memory:' ? path : resolve(dataFolder, path));

async function call(name, work) {
  try {
    return await work();
  } catch (error) {
    const reason = `Error code ${resultCodeOf(error)}: ${error.message}`;
    const message = {
      ios: `Calling the '${name}' function has failed\n→ Caused by: ${reason}`,
      android: `Call to function 'NativeStatement.${name}' has been rejected.\n→ Caused by: ${reason}`,
      web: error.message,
    }[platform()];
    throw Object.assign(new Error(message), platform() === 'web' ? {} : { code: 'ERR_INTERNAL_SQLITE_ERROR' });
  }
}

// better-sqlite3 binds a number as a double and a bigint as an integer.
function bound(value) {
  if (value instanceof Uint8Array) return value.length === 0 ? null : value;
  if (typeof value === 'string') return platform() === 'android' ? value : value.split('\0')[0];
  if (typeof value === 'bigint' && platform() !== 'ios') throw new Error('Unsupported parameter type: bigint');
  if (platform() === 'ios' || !Number.isInteger(value)) return value;
  return value >= 2 ** 63 ? 2n ** 63n - 1n : value < -(2 ** 63) ? -(2n ** 63n) : BigInt(value);
}

function read(value) {
  if (value instanceof Uint8Array) return platform() === 'ios' ? new Uint8Array(value).buffer : new Uint8Array(value);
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
    try {
      this.sqlite = new Sqlite(fileOf(this.#path));
    } catch {
      throw new Error(`Could not open database ${this.#path}`);
    }
  }

  async prepareAsync(statement, sql) {
    // The browser's file system has no shared memory, so SQLite keeps the mode that it has.
    const actual = platform() === 'web' ? sql.replace(/^(pragma journal_mode) = wal$/, '$1') : sql;
    statement.prepared = await call('prepareAsync', () => this.sqlite.prepare(actual));
  }

  async closeAsync() {
    this.sqlite.close();
  }
}

class NativeStatement {
  prepared;
  #failure;

  async runAsync(database, primitives, blobs) {
    const values = Object.assign([], primitives, blobs).map(bound);
    const first = await this.#step('runAsync', () => this.prepared.start(values));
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

  async getColumnNamesAsync() {
    return this.prepared.columns();
  }

  async finalizeAsync() {
    this.prepared.finalize();
    if (this.#failure) throw platform() === 'web' ? new Error('Error finalizing statement') : this.#failure;
  }

  #step(name, work) {
    return call(name, work).catch((error) => Promise.reject((this.#failure = error)));
  }
}

export const requireNativeModule = () => ({
  NativeDatabase,
  NativeStatement,
  defaultDatabaseDirectory: platform() === 'web' ? '.' : dataFolder,
  ensureDatabasePathExistsAsync: async () => undefined,
  async deleteDatabaseAsync(path) {
    if (openFiles.includes(fileOf(path))) throw new Error('Unable to delete database that is currently open');
    rmSync(fileOf(path));
  },
});

export const Asset = {};
