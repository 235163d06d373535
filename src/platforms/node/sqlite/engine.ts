import type Driver from 'better-sqlite3';
import { MEMORY } from '../../../connection-string/sqlite/fields.ts';
import { keyMissing } from '../../../providers/sqlite/key.ts';
import { loadDriver } from '../drivers/load-driver.ts';
import { looksEncrypted, PAGE_BYTES } from './cipher-format.ts';
import { readStart } from './descriptors.ts';
import { FileKeys } from './file-keys.ts';
import { applyKey, connectWithKey } from './keyed-connection.ts';

export interface ConnectOptions extends Pick<Driver.Options, 'readonly' | 'fileMustExist' | 'timeout'> {
  /** This engine has the file open already, so it need not be looked at again. */
  readonly isOpen?: boolean;
}

/**
 * A SQLite library with its key, if any. The two libraries do not see each other's locks within one process, so each
 * refuses the other's files before it opens them.
 */
export interface Engine {
  readonly isKeyed: boolean;
  /** Optional. Derives the key of a file, or of a new one, on another thread, so that `connect` does not block. */
  prepare(path?: string): Promise<void>;
  /**
   * Only an engine without a key takes the bytes of a database in place of a path.
   *
   * @throws `WRONG_KEY`, or `NOT_A_DATABASE` for an encrypted file and no key.
   */
  connect(path: string | Buffer, options?: ConnectOptions): Driver.Database;
  /** Gives its key, if it has one, to a plain file that is closed. A failure may leave the file unusable. */
  encrypt(path: string): Promise<void>;
}

/** @throws `DRIVER_MISSING` */
export function loadEngine(key: string | undefined): Promise<Engine> {
  return key === undefined ? plainEngine() : keyedEngine(key);
}

async function plainEngine(): Promise<Engine> {
  const Database = await loadDriver('better-sqlite3', async () => started(await import('better-sqlite3')));
  const look = { hold: holder(Database), isOptional: true };
  return {
    isKeyed: false,
    prepare: () => Promise.resolve(),
    encrypt: () => Promise.resolve(),
    connect(path, { isOpen, ...options } = {}) {
      if (typeof path === 'string' && !isOpen && looksEncrypted(readStart(path, PAGE_BYTES, look))) {
        throw keyMissing(path);
      }
      return new Database(path, options);
    },
  };
}

const CIPHERS = 'better-sqlite3-multiple-ciphers';

async function keyedEngine(key: string): Promise<Engine> {
  // By a variable, so that bundlers and type checkers do not look for a package that most apps lack.
  const load = async (name: string): Promise<typeof Driver> =>
    started((await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as { default: typeof Driver });
  const Database = await loadDriver(CIPHERS, () => load(CIPHERS), 'An encrypted SQLite database');
  const keys = new FileKeys(key, (path, length) => readStart(path, length, { hold: holder(Database) }));
  return {
    isKeyed: true,
    prepare: (path) => keys.prepare(path),
    async encrypt(path) {
      await keys.prepare(undefined);
      // The key of a file that is not there yet, and so has a new salt.
      const fileKey = keys.of(`${path}.new`);
      const database = new Database(path);
      try {
        database.exec('pragma journal_mode = delete; pragma temp_store = memory');
        if (database.pragma('page_size', { simple: true }) !== PAGE_BYTES)
          database.exec(`pragma page_size = ${PAGE_BYTES}; vacuum`);
        applyKey(database, 'rekey', fileKey);
      } finally {
        database.close();
      }
    },
    connect(path, { isOpen, ...options } = {}) {
      if (typeof path !== 'string') throw new TypeError('An encrypted database must be a file.');
      return connectWithKey(Database, path, keys.of(path, isOpen), options);
    },
  };
}

/** A connection takes no lock and applies no log until its first statement. */
function holder(Database: typeof Driver): (path: string) => Driver.Database {
  return (path) => new Database(path, { readonly: true, fileMustExist: true });
}

/** The native part loads with the first connection. */
function started({ default: Database }: { default: typeof Driver }): typeof Driver {
  new Database(MEMORY).close();
  return Database;
}
