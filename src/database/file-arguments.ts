// The arguments of what works on a database as a file: a backup, a restore and `startFrom`.
import { parseConnectionString, SqliteConnectionString, type ConnectionString } from '../connection-string/index.ts';
import { MEMORY } from '../connection-string/sqlite/fields.ts';
import { BrackishError } from '../errors.ts';

export function checkPath(path: unknown, subject: string): void {
  const isUrl = (text: string): boolean =>
    /^(?:sqlite:|[a-z][a-z\d+]+:\/\/)/i.test(text) && !text.startsWith('file://');
  if (typeof path === 'string' && !/^\s*$|\0|[/\\]$/.test(path) && path !== MEMORY && !isUrl(path)) return;
  throw new BrackishError('INVALID_ARGUMENT', `${subject} must be the path of a file, such as 'backups/app.db'.`);
}

/** Phones' file pickers and file system packages give a URL. */
export function pathOf(given: string): string {
  return given.startsWith('file://') ? (parseConnectionString(given) as SqliteConnectionString).path : given;
}

export function needsFile(feature: string): BrackishError {
  return new BrackishError(
    'NOT_PORTABLE',
    `${feature} works only on SQLite. For Postgres use pg_dump and pg_restore, or copy() from or to a SQLite file.`,
  );
}

export function checkStartFrom(source: unknown, target: ConnectionString): void {
  if (source === undefined) return;
  const asset = typeof source === 'object' ? (source as { asset?: unknown } | null)?.asset : undefined;
  if (typeof source === 'string') checkPath(source, 'The startFrom option');
  else if (typeof asset !== 'number' && (typeof asset !== 'string' || asset === ''))
    throw new BrackishError('INVALID_ARGUMENT', 'The startFrom option must be the path of a file, or { asset }.');
  asFile(target, 'The startFrom option');
}

/** Checks what `restore` was given, and gives the database's file. */
export function checkRestore(backup: unknown, target: ConnectionString): SqliteConnectionString {
  checkPath(backup, 'The third argument of restore()');
  const file = asFile(target, 'restore');
  if (file.readOnly)
    throw new BrackishError('READ_ONLY', 'The connection is read-only. Restore over one that may write.');
  return file;
}

function asFile(target: ConnectionString, feature: string): SqliteConnectionString {
  if (!(target instanceof SqliteConnectionString)) throw needsFile(feature);
  if (target.path !== MEMORY) return target;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `${feature} needs a file, and the connection is to a database in memory.`,
  );
}
