import { chmod, constants, copyFile, readFile } from 'node:fs/promises';
import { realpathSync } from 'node:fs';
import type { Engine } from './engine.ts';
import type { GuardedFile } from './file-guard.ts';
import { isSameFile, isUnwritten, statsOf } from './file-stats.ts';
import { temporaryFile } from './temporary-file.ts';

const LOGS = ['-wal', '-journal'];

/**
 * Stands in for a file that SQLite cannot read where it is, because it may not make the -wal and -shm files there.
 * SQLite's `immutable` would do without them, but needs a URI, and `better-sqlite3` takes none.
 */
export async function privateCopy(engine: Engine, path: string): Promise<GuardedFile> {
  const realPath = realpathSync(path);
  const file = statsOf(realPath);
  const logs = LOGS.map((ending) => ({ ending, stats: statsOf(realPath + ending) }));
  const filled = logs.filter(({ stats }) => stats?.size).map(({ ending }) => ending);
  const { source, remove } = await onDisk(realPath, ['', ...filled]).catch((error: unknown) => {
    // The cipher works only on files.
    if (filled.length > 0 || engine.isKeyed) throw error;
    return inMemory(realPath);
  });
  return {
    connect: () => engine.connect(source, { readonly: true, fileMustExist: true, isOpen: true }),
    change() {
      const now = statsOf(path, true);
      if (!isSameFile(now, file)) return 'was deleted, moved or replaced';
      const hasNoCommit = logs.every(({ ending, stats }) => {
        const log = statsOf(realPath + ending);
        return stats?.size ? isUnwritten(stats, log) : !log?.size;
      });
      return hasNoCommit && isUnwritten(file, now) ? undefined : 'was written to in its read-only folder';
    },
    close: () => remove?.(),
  };
}

interface Copy {
  source: string | Buffer;
  remove?: () => void;
}

async function onDisk(path: string, endings: readonly string[]): Promise<Copy> {
  const { path: source, remove } = temporaryFile();
  try {
    for (const ending of endings) {
      await copyFile(path + ending, source + ending, constants.COPYFILE_FICLONE);
      await chmod(source + ending, 0o600);
    }
    return { source, remove };
  } catch (error) {
    remove();
    throw error;
  }
}

async function inMemory(path: string): Promise<Copy> {
  // Bytes 18 and 19 of the header ask for a WAL, which a database in memory cannot have.
  return { source: (await readFile(path)).fill(1, 18, 20) };
}
