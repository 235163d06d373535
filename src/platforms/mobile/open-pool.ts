import type { SqliteConnectionString } from '../../connection-string/index.ts';
import { MEMORY } from '../../connection-string/sqlite/fields.ts';
import { DEFAULT_LOCK_TIMEOUT_MS } from '../../database/database.ts';
import { BrackishError, isBrackishError, type ErrorCode } from '../../errors.ts';
import type { Pool } from '../../providers/pool.ts';
import { withBackups } from '../../providers/sqlite/backups.ts';
import { classify } from '../../providers/sqlite/classify.ts';
import { wrongKey } from '../../providers/sqlite/key.ts';
import { lockTimeoutOf, openSqlitePool } from '../../providers/sqlite/pool.ts';
import { openSinglePool } from '../../providers/sqlite/single-pool.ts';
import { isEmpty } from '../../providers/sqlite/whole-file.ts';
import { backupFiles } from './backup-files.ts';
import { MobileClient } from './client.ts';
import { splitPath, type MobileDriver } from './driver.ts';
import { MobileFiles } from './files.ts';

interface PoolOptions {
  key?: string | undefined;
  lockTimeoutMs?: number | undefined;
  createDatabase?: boolean | undefined;
  /** Is called first if the file is missing or empty, and may put a database there. */
  fill?: () => Promise<unknown>;
}

const MENDS: Partial<Record<ErrorCode, string>> = {
  DATABASE_NOT_FOUND: 'Check the path. A file is created only when neither the mode nor createDatabase forbids it',
  NOT_A_DATABASE:
    'Check the path: it names something else, or an encrypted file that needs the key option. Nothing has been changed',
  DATABASE_CORRUPT: 'Restore it from a backup',
  LOCK_TIMEOUT: 'Another connection holds a lock on it. Close that one, or raise lockTimeoutMs',
  DISK_FULL: 'Free some space on the device',
};

/** Opens a SQLite database through a phone driver. Every error has a code. */
export async function openPool(
  driver: MobileDriver,
  target: SqliteConnectionString,
  options: PoolOptions,
): Promise<Pool> {
  const { key } = options;
  const { path, readOnly, busyTimeoutMs } = target;
  const lockTimeoutMs = lockTimeoutOf(target, options, DEFAULT_LOCK_TIMEOUT_MS);
  const settings = { lockTimeoutMs, busyTimeoutMs: busyTimeoutMs ?? lockTimeoutMs, readOnly };
  const inMemory = path === MEMORY;
  if (/^\.{0,2}$/.test(splitPath(path).name)) throw cannotOpen('NOT_A_DATABASE', path, 'it is a folder');

  let create = inMemory || (target.create && options.createDatabase !== false);
  let fill = inMemory ? undefined : options.fill;
  const connect = async (role?: 'writer' | 'reader'): Promise<MobileClient> => {
    const handle = await driver.connect(path, { readOnly: role === 'reader', create, key });
    const client = handle && new MobileClient(handle);
    if (fill && (!client || (await isEmpty(client)))) {
      const own = fill;
      fill = undefined;
      await client?.close();
      await own();
      return connect(role);
    }
    if (!client) throw cannotOpen('DATABASE_NOT_FOUND', path, 'it does not exist');
    // A file that is deleted while it is open must not come back empty.
    [create, fill] = [false, undefined];
    return client;
  };
  try {
    const fileLock = inMemory ? undefined : driver.lockOf?.(path, lockTimeoutMs);
    const pool = await (inMemory || fileLock
      ? openSinglePool(connect, { ...settings, fileLock })
      : openSqlitePool({ connect }, settings));
    return withBackups(pool, backupFiles(new MobileFiles(driver, key, lockTimeoutMs)));
  } catch (cause) {
    if (isBrackishError(cause)) throw cause;
    const { code, reason } = classify(cause);
    if (code === 'NOT_A_DATABASE' && key !== undefined) throw wrongKey(path);
    // Opening writes nothing of the caller's, so a refused write is about the file or its folder.
    const codes: Partial<Record<ErrorCode, ErrorCode>> = {
      READ_ONLY: 'PERMISSION_DENIED',
      DATABASE_ERROR: 'CONNECTION_FAILED',
    };
    throw cannotOpen(codes[code] ?? code, path, reason, cause);
  }
}

function cannotOpen(code: ErrorCode, path: string, reason: string, cause?: unknown): BrackishError {
  const mend =
    MENDS[code] ?? "Check that the app may write there. A bare name, such as 'app.db', is in its data folder";
  return new BrackishError(code, `Cannot open the SQLite database ${path}: ${reason}. ${mend}.`, { cause });
}
