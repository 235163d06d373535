import { BrackishError } from '../../errors.ts';
import type { Backups, Pool } from '../pool.ts';
import type { SqliteConnection } from './connection.ts';

/** What a platform does with the files of backups. */
export interface BackupFiles {
  /** Has `write` fill a new file, whose full path it is given. A file that is cut short does not pass for a whole one. */
  create(path: string, write: (fullPath: string) => Promise<void>): Promise<void>;
  /** Has `write` make `newest`, and then deletes all but the last `keep` automatic backups of `database`. */
  rotate(database: string, newest: string, keep: number, write: () => Promise<void>): Promise<void>;
}

/** What follows a database's name in that of an automatic backup. */
export const AUTOMATIC_ENDING = /^\.\d{8}T\d{6}Z-[a-z\d]*\.bak$/;

const OWN_FILE =
  "select file from pragma_database_list where name = 'main' and file <> '' and exists (select 1 from sqlite_master)";

/** The pool, with its `backups`. They are read on a connection of their own, so writes go on meanwhile. */
export function withBackups(pool: Pool, files: BackupFiles): Pool {
  const reading = async <T>(work: (connection: SqliteConnection) => Promise<T>): Promise<T> => {
    const connection = (await pool.acquire('read', 'a backup')) as SqliteConnection;
    try {
      return await work(connection);
    } finally {
      connection.release();
    }
  };
  const backups: Backups = {
    write: (path) => reading((connection) => files.create(path, (own) => connection.copyTo(own))),
    async writeAutomatic(keep) {
      const database = (await reading((connection) => connection.run(OWN_FILE))).rows[0]?.file;
      if (typeof database !== 'string') return undefined;
      // Each copy needs a name of its own, even when processes start together.
      const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
      const path = `${database}.${time}-${Math.random().toString(36).slice(2, 8)}.bak`;
      const write = (): Promise<void> => backups.write(path);
      await (keep === undefined ? write() : files.rotate(database, path, keep, write));
      return path;
    },
  };
  return Object.assign(pool, { backups });
}

export function backupExists(path: string): BrackishError {
  return new BrackishError(
    'INVALID_ARGUMENT',
    `There is a file ${path} already, and a backup never replaces one. Choose another name, or delete that file first.`,
  );
}
