import { accessSync, constants, mkdirSync, realpathSync, statSync, unlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { BrackishError, isBrackishError, type CodedError, type ErrorCode } from '../../../errors.ts';
import { classify } from '../../../providers/sqlite/classify.ts';
import { GIVE_KEY } from '../../../providers/sqlite/key.ts';
import { ifPossible, statsOf } from './file-stats.ts';

/**
 * Makes the file's folder, and finds the faults that SQLite would report only as "unable to open database file", or
 * not until the first write.
 */
export function prepareFile(path: string, { readOnly, create }: { readOnly: boolean; create: boolean }): void {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (stats === undefined) {
    if (!create) throw cannotOpen('DATABASE_NOT_FOUND', path, 'it does not exist', MENDS.DATABASE_NOT_FOUND);
    mkdirSync(dirname(path), { recursive: true });
    // A program that still has a deleted file open keeps its index alive, and SQLite would use that for the new one.
    if (statsOf(`${path}-shm`) && !statsOf(path)) ifPossible(() => unlinkSync(`${path}-shm`));
  } else if (!stats.isFile()) {
    const reason = stats.isDirectory() ? 'it is a folder' : 'it is not an ordinary file';
    throw cannotOpen('NOT_A_DATABASE', path, reason, 'Give the path of a file, such as data/app.db');
  } else {
    demand(path, path, constants.R_OK, 'it is not readable', 'Give this user the right to read it');
    if (readOnly) return;
    demand(path, path, constants.W_OK, 'it is not writable', 'Give this user the right to write it, or add ?mode=ro');
  }
  const folder = dirname(stats ? realpathSync(path) : path);
  demand(path, folder, constants.W_OK, `its folder ${folder} is not writable`, FOLDER_MEND);
}

/** Whether opening failed because SQLite may not make the -wal and -shm files. */
export function lacksRoomForWal(path: string, error: unknown): boolean {
  if (!['READ_ONLY', 'CONNECTION_FAILED'].includes(classify(error).code)) return false;
  try {
    accessSync(dirname(realpathSync(path)), constants.W_OK);
    return false;
  } catch {
    return true;
  }
}

const FOLDER_MEND =
  'SQLite keeps its -wal and -shm files beside the database, so give this user the right to write in the folder, ' +
  "or choose another: databasePath() gives one in the user's own data folder";

const MENDS = {
  DATABASE_NOT_FOUND: 'Check the path. A file is created only when neither the mode nor createDatabase forbids it',
  NOT_A_DATABASE: GIVE_KEY,
  DATABASE_CORRUPT: 'Restore it from a backup, or rescue its rows with ".recover" in the sqlite3 shell',
  LOCK_TIMEOUT: 'Another program holds a lock on it. Close that program, or raise lockTimeoutMs',
  DISK_FULL: 'Free some space on its disk',
  PERMISSION_DENIED: FOLDER_MEND,
} satisfies Partial<Record<ErrorCode, string>>;

const SYSTEM_CODES: Readonly<Record<string, ErrorCode>> = {
  EACCES: 'PERMISSION_DENIED',
  EPERM: 'PERMISSION_DENIED',
  EROFS: 'PERMISSION_DENIED',
  ENOSPC: 'DISK_FULL',
  EDQUOT: 'DISK_FULL',
};

/** The code for an error of the file system. Undefined for any other error. */
export function systemErrorCode(error: unknown): ErrorCode | undefined {
  if (!(error instanceof Object && 'syscall' in error && 'code' in error)) return undefined;
  return SYSTEM_CODES[String(error.code)] ?? 'CONNECTION_FAILED';
}

/** Explains an error of the file system or of SQLite that came while the file was being opened. */
export function openingError(path: string, cause: unknown, isKeyed = false): CodedError {
  if (isBrackishError(cause)) return cause;
  const failure = classify(cause);
  const systemCode = cause instanceof Object && 'syscall' in cause && 'code' in cause ? String(cause.code) : undefined;
  if (systemCode === 'ENOTDIR' || systemCode === 'EEXIST') {
    return cannotOpen('CONNECTION_FAILED', path, 'a folder in its path is a file', 'Check the path', cause);
  }
  // The key has been tried on the file by now, so a page that cannot be decrypted is damaged.
  if (isKeyed && ['NOT_A_DATABASE', 'DATABASE_CORRUPT'].includes(failure.code)) {
    return cannotOpen(
      'DATABASE_CORRUPT',
      path,
      'the key is right, but the file is damaged',
      'Restore it from a backup',
      cause,
    );
  }
  // Opening writes nothing of the caller's, so a refused write is about the -wal and -shm files.
  const sqliteCode = failure.code === 'READ_ONLY' ? 'PERMISSION_DENIED' : failure.code;
  const code = systemErrorCode(cause) ?? sqliteCode;
  const mends: Partial<Record<ErrorCode, string>> = MENDS;
  const mend = mends[code] ?? 'Check the path, and that this user may write the file and its folder';
  return cannotOpen(code, path, failure.reason, mend, cause);
}

function demand(path: string, subject: string, mode: number, reason: string, mend: string): void {
  try {
    accessSync(subject, mode);
  } catch (cause) {
    throw cannotOpen('PERMISSION_DENIED', path, reason, mend, cause);
  }
}

function cannotOpen(code: ErrorCode, path: string, reason: string, mend: string, cause?: unknown): BrackishError {
  return new BrackishError(code, `Cannot open the SQLite database ${path}: ${reason}. ${mend}.`, { cause });
}
