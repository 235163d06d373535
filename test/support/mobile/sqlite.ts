import { mkdirSync, mkdtempSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import Database from 'better-sqlite3';
import { inject } from 'vitest';

/** Stands for the app's data folder. */
export const dataFolder = mkdtempSync(join(inject('run').folder, 'app-'));

const RESULT_CODES = {
  PERM: 3,
  BUSY: 5,
  LOCKED: 6,
  READONLY: 8,
  CORRUPT: 11,
  FULL: 13,
  CANTOPEN: 14,
  CONSTRAINT: 19,
  MISMATCH: 20,
  NOTADB: 26,
};

export function resultCodeOf(error) {
  return RESULT_CODES[String(error.code).split('_')[1]] ?? 1;
}

/** The files that have a connection, once for each. */
export const openFiles: string[] = [];

/** Real SQLite with the C library's defaults and the shape of its API, for the stand-ins of the native modules. */
export class Sqlite {
  readonly #database: Database.Database;
  readonly #path: string;
  #busyTimeoutMs = 0;

  constructor(path: string, options: Database.Options = {}) {
    if (path !== ':memory:') mkdirSync(dirname(path), { recursive: true });
    this.#database = new Database(path, { ...options, timeout: 0 }).defaultSafeIntegers().unsafeMode();
    this.#database.exec('pragma foreign_keys = off');
    openFiles.push((this.#path = path));
  }

  async prepare(sql: string) {
    const timeout = /^pragma busy_timeout = (\d+)$/.exec(sql)?.[1];
    if (timeout) this.#busyTimeoutMs = Number(timeout);
    // No test here cuts the power, so none need wait for the disk.
    if (sql === 'pragma synchronous = full') sql = 'pragma synchronous = off';
    const statement = await this.#onThread(() => this.#database.prepare(timeout ? `select ${timeout} timeout` : sql));
    let rows;
    return {
      columns: () => (statement.reader ? statement.columns().map(({ name }) => name) : []),
      /** Binds, and takes the first step. */
      start: (values) =>
        this.#onThread(() => {
          if (!statement.reader) return void statement.run(values);
          rows = statement.raw().iterate(values);
          return rows.next().value;
        }),
      step: () => rows?.next().value,
      finalize: () => void rows?.return(),
    };
  }

  /** As `sqlite3_changes`, which a statement that changes nothing leaves as it was. */
  changes(): number {
    try {
      return Number(this.#database.prepare('select changes()').pluck().get());
    } catch {
      return 0;
    }
  }

  close(): void {
    this.#database.close();
    openFiles.splice(openFiles.indexOf(this.#path), 1);
  }

  /** A phone waits for a lock on another thread, so JavaScript goes on meanwhile. */
  async #onThread(work) {
    await nextTurn();
    for (const deadline = Date.now() + this.#busyTimeoutMs; ; await sleep(2)) {
      try {
        return work();
      } catch (error) {
        if (error.code !== 'SQLITE_BUSY' || Date.now() >= deadline) throw error;
      }
    }
  }
}
