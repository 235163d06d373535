import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BrackishError, messageOf } from '../../../errors.ts';
import { AUTOMATIC_ENDING, backupExists, type BackupFiles } from '../../../providers/sqlite/backups.ts';
import { ifPossible, statsOf } from './file-stats.ts';
import { systemErrorCode } from './file.ts';
import { linkUnlessTaken, logsOf, syncFile, syncFolderOf, withPartialFile } from './partial-file.ts';

/** A backup is no more open to other users than its `database`. */
export function backupFiles(database: string): BackupFiles {
  return {
    async create(given, write) {
      const path = resolve(given);
      try {
        // An empty file, as `mktemp` leaves, holds nothing to lose. A database's own logs may be empty too.
        const taken = statsOf(path);
        if (taken && (!taken.isFile() || taken.size > 0n)) throw backupExists(given);
        if (/-(?:journal|wal|shm)$/.test(path))
          throw new BrackishError(
            'INVALID_ARGUMENT',
            `${given} is named like one of SQLite's logs. Choose another name.`,
          );
        await withPartialFile(path, async (partial) => {
          writeFileSync(partial, '', { mode: (Number((taken ?? statsOf(database, true))?.mode ?? 0) & 0o666) | 0o600 });
          await write(partial);
          await syncFile(partial);
          if (statsOf(path)?.size === 0n) rmSync(path);
          if (!linkUnlessTaken(partial, path)) throw backupExists(given);
        });
        await syncFolderOf(path);
      } catch (cause) {
        const code = systemErrorCode(cause);
        throw code
          ? new BrackishError(code, `Cannot write the backup ${given}: ${messageOf(cause)}.`, { cause })
          : cause;
      }
    },

    async rotate(own, newest, keep, write) {
      await write();
      const [folder, name] = [dirname(own), basename(own)];
      const older = readdirSync(folder)
        .filter((file) => file.startsWith(name) && AUTOMATIC_ENDING.test(file.slice(name.length)))
        .map((file) => ({ path: join(folder, file), madeAt: statsOf(join(folder, file))?.mtimeNs ?? 0n }))
        .filter(({ path }) => basename(path) !== basename(newest))
        .sort((a, b) => Number(b.madeAt - a.madeAt) || (a.path < b.path ? 1 : -1));
      for (const { path } of older.slice(keep - 1))
        for (const file of [path, ...logsOf(path)]) ifPossible(() => rmSync(file));
    },
  };
}
