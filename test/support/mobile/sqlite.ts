import { mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { addonOf } from './build.ts';
import { connections, device } from './device.ts';

export { dataFolder } from './device.ts';

type Driver = 'expo' | 'op-sqlite';

const [READONLY, READWRITE, CREATE] = [1, 2, 4];
const BUSY = 5;

/** The functions of sqlite-addon.c, over one of a driver's two builds. */
export function nativeOf(driver: Driver, cipher = device.cipher) {
  return createRequire(import.meta.url)(addonOf(cipher ? `${driver}-cipher` : driver));
}

/** The files that have a connection, once for each. */
export const openFiles: string[] = [];

/** A connection of a driver's own SQLite, for the stand-ins of the native modules. Errors have an `extendedCode`. */
export class Sqlite {
  readonly #native;
  readonly #path: string;
  readonly #statements = new Set();
  #pointer;
  #busyTimeoutMs = 0;

  constructor(driver: Driver, path: string, { readOnly = false, create = true, key = '', isWeb = false } = {}) {
    if (path !== ':memory:') mkdirSync(dirname(path), { recursive: true });
    this.#native = nativeOf(driver);
    const flags = readOnly ? READONLY : READWRITE | (create ? CREATE : 0);
    this.#pointer = this.#native.open(path, flags, Number(device.hasTempFolder));
    if (key) this.#native.key(this.#pointer, key);
    if (isWeb) this.#native.actAsWebBuild(this.#pointer);
    openFiles.push((this.#path = path));
    connections.add(this);
  }

  /** The text's first statement, which is undefined if there is only a comment, and the `tail` after it. */
  async prepare(sql: string) {
    // SQLite's own wait would block JavaScript, so `#onThread` does the waiting.
    const busy = /^pragma busy_timeout(?: = (\d+))?$/.exec(sql);
    if (busy?.[1]) this.#busyTimeoutMs = Number(busy[1]);
    const text = busy ? `select ${this.#busyTimeoutMs} timeout` : sql;
    const [pointer, tail] = await this.#onThread(() => this.#native.prepare(this.#held(), text));
    if (!pointer) return { statement: undefined, tail };
    this.#statements.add(pointer);
    const call = (name, ...args) => {
      if (!this.#statements.has(pointer)) throw new Error('Access to closed resource');
      return this.#native[name](pointer, ...args);
    };
    const statement = {
      columns: () => call('columns'),
      /** Binds, and takes the first step. A value too many is ignored, and a missing one is null. */
      start: (values) =>
        this.#onThread(() => {
          call('reset');
          values.forEach((value, index) => call('bind', index + 1, value));
          return call('step');
        }),
      step: () => call('step'),
      finalize: () => void (this.#statements.delete(pointer) && this.#native.finalize(pointer)),
    };
    return { statement, tail };
  }

  /** As `sqlite3_changes`, which a statement that changes nothing leaves as it was. */
  changes(): number {
    return this.#native.changes(this.#held());
  }

  async backUpFrom(source: Sqlite, name: string, sourceName: string): Promise<void> {
    if (source.#native !== this.#native) throw new Error('An app has only one build of SQLite');
    await this.#onThread(() => this.#native.backup(this.#held(), name, source.#held(), sourceName));
  }

  close(keepsWal = false): void {
    if (!connections.delete(this)) return;
    for (const statement of this.#statements) this.#native.finalize(statement);
    this.#statements.clear();
    this.#native.close(this.#pointer, Number(keepsWal));
    this.#pointer = undefined;
    openFiles.splice(openFiles.indexOf(this.#path), 1);
  }

  kill(): void {
    this.close(true);
  }

  #held() {
    if (!this.#pointer) throw new Error('Access to closed resource');
    return this.#pointer;
  }

  /** A phone waits for a lock on another thread, so JavaScript goes on meanwhile. */
  async #onThread(work) {
    await nextTurn();
    for (const deadline = Date.now() + this.#busyTimeoutMs; ; await sleep(2)) {
      try {
        return work();
      } catch (error) {
        if (error.extendedCode !== BUSY || Date.now() >= deadline) throw error;
      }
    }
  }
}

/**
 * Opens a file on the SQLCipher that a driver ships, with nothing of Brackish or the driver in between. `all` runs one
 * statement, and gives integers as numbers and blobs as `Uint8Array`s.
 */
export function openWithSqlcipher(driver: Driver, path: string, key?: string) {
  const native = nativeOf(driver, true);
  const pointer = native.open(path, READWRITE | CREATE, 1);
  if (key) native.key(pointer, key);
  const plain = (value) =>
    value instanceof ArrayBuffer ? new Uint8Array(value) : typeof value === 'bigint' ? Number(value) : value;
  return {
    all(sql: string): Record<string, unknown>[] {
      const [statement] = native.prepare(pointer, sql);
      try {
        const rows = [];
        for (let row; (row = native.step(statement));) {
          rows.push(Object.fromEntries(native.columns(statement).map((name, index) => [name, plain(row[index])])));
        }
        return rows;
      } finally {
        native.finalize(statement);
      }
    },
    [Symbol.dispose]: () => void native.close(pointer, 0),
  };
}
