import { BrackishError } from '../../errors.ts';
import { AUTOMATIC_ENDING, backupExists, type BackupFiles } from '../../providers/sqlite/backups.ts';
import type { MobileClient } from './client.ts';
import type { MobileFiles } from './files.ts';

/** A backup is written in one transaction, so one that is cut short is an empty file to whoever opens it next. */
export function backupFiles(files: MobileFiles): BackupFiles {
  return {
    async create(path, write) {
      refuseOnTheWeb(files, 'db.backup');
      if (await files.exists(path)) throw backupExists(path);
      try {
        await write(await files.reserve(path));
      } catch (error) {
        // Another call may have filled it meanwhile.
        await files
          .exists(path)
          .then((exists) => (exists ? undefined : files.remove(path)))
          .catch(() => undefined);
        throw error;
      }
    },

    // With no way to list a folder, the names are kept in a small database of their own.
    async rotate(database, newest, keep, write) {
      const listing = (work: (list: MobileClient) => Promise<void>): Promise<void> =>
        files.with(`${database}.backups`, { create: true, isPlain: true }, work);
      const ending = newest.slice(database.length);
      await listing(async (list) => {
        await list.run('create table if not exists backups (id integer primary key, ending text, whole integer)', []);
        // Only the ending, since iOS moves an app's folder at an update.
        await list.run('insert into backups (ending, whole) values (?, 0)', [ending]);
      });
      await write();
      await listing(async (list) => {
        await list.run('update backups set whole = 1 where ending = ?', [ending]);
        const { rows } = await list.run(
          'select ending from backups where id < (select id from backups where ending = ?) ' +
            'and id not in (select id from backups where whole order by id desc limit ?)',
          [ending, keep],
        );
        for (const old of rows.map((row) => String(row.ending)).filter((own) => AUTOMATIC_ENDING.test(own))) {
          await files.remove(database + old);
          await list.run('delete from backups where ending = ?', [old]);
        }
      });
    },
  };
}

export function refuseOnTheWeb({ driver }: MobileFiles, feature: string): void {
  if (!driver.lockOf) return;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `${feature} does not work on the web: expo-sqlite has room for six files there, journals included.`,
  );
}
