import type Driver from 'better-sqlite3';
import { BrackishError } from '../../../errors.ts';
import type { FileKey } from './cipher-format.ts';

const COMMENT = /--.*|\/\*[^]*?\*\//g;
const SETS_KEY = /^[\s;]*(?:explain\s+)?pragma\W+(?:\w+\W+)?(?:hex)?(?:re)?key\b/i;

/** Connects through `better-sqlite3-multiple-ciphers`, in SQLCipher 4's format. */
export function connectWithKey(
  Database: typeof Driver,
  path: string,
  key: FileKey,
  options: Driver.Options,
): Driver.Database {
  const database = new Database(path, options);
  try {
    applyKey(database, 'key', key);
    // SQLite's temporary files, for sorting and for savepoints, would not be encrypted.
    database.exec('pragma temp_store = memory');
  } catch (error) {
    database.close();
    throw error;
  }
  const prepare = database.prepare.bind(database);
  database.prepare = (sql: string) => {
    refuseKeyChange(sql);
    return prepare(sql);
  };
  return database;
}

/** `key` reads and writes the file with it, and `rekey` first encrypts what the file holds. */
export function applyKey(database: Driver.Database, how: 'key' | 'rekey', { key, salt }: FileKey): void {
  database.exec("pragma cipher = 'sqlcipher'; pragma legacy = 4");
  const ciphered = database as Driver.Database & Record<typeof how, (key: Buffer) => void>;
  ciphered[how](Buffer.from(`x'${key.toString('hex')}${salt.toString('hex')}'`));
}

/** It would reach one connection of several, and the others would go on writing the file with the old key. */
function refuseKeyChange(sql: string): void {
  if (!/pragma/i.test(sql) || !SETS_KEY.test(sql.replace(COMMENT, ' '))) return;
  throw new BrackishError(
    'QUERY_INVALID',
    'The key of an open database cannot be changed. Copy it to a file with the new key, with "brackish copy" or copy().',
  );
}
