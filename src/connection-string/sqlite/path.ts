import { invalid, oneOf } from '../syntax/invalid.ts';
import { checkOneLine } from '../syntax/text.ts';

// SQLite creates any file that it is asked to open. These checks keep a mistyped server address from becoming a new,
// empty database.

export const SQLITE_ENDINGS = ['.db', '.sqlite', '.sqlite3', '.db3', '.s3db', '.sl3'];

export function hasSqliteEnding(path: string): boolean {
  return SQLITE_ENDINGS.some((ending) => path.toLowerCase().endsWith(ending));
}

/** True for `/a`, `./a`, `..\a`, `\\server\a` and `D:\a`, but not for `//host/a` or `u:/password@host/a`. */
export function startsLikePath(text: string): boolean {
  return /^(?:\/(?!\/)|\\|\.\.?[\\/]|[a-z]:(?:\\|\/(?!\/|[^/\\]*@)))/i.test(text);
}

/** Checks text that has no scheme and no key, where only its shape says that it is a file. */
export function checkBarePath(text: string): void {
  checkOneLine(text);
  checkNotHome(text);
  checkNoKey(text);
  if (!hasSqliteEnding(text)) {
    throw invalid(
      'it is not a URI, a list of settings or the path of a SQLite file',
      'Start it with postgres:// for PostgreSQL. ' +
        `For SQLite, start it with sqlite: or end it in ${oneOf(SQLITE_ENDINGS)}`,
    );
  }
  if (text.includes('://') || endsInDatabaseSetting(text)) refuseAsServer();
  if (startsLikePath(text)) return;
  if (/[:@=;?]|\/\/|\s-[-a-z]|^postgres(?:ql)?[\s/\\]/i.test(text) || startsWithHost(text)) refuseAsServer();
}

/** True for `/tmp dbname=app.db`, which has lost its `host=`. A folder may have any name. */
export function endsInDatabaseSetting(path: string): boolean {
  const fileName = path.slice(Math.max(path.lastIndexOf('/'), path.lastIndexOf('\\')) + 1);
  return /[\s;](?:dbname|database|db)\s*=/i.test(fileName);
}

/** Checks a path that follows `Data Source=` or a scheme. */
export function checkNamedPath(path: string): void {
  checkNotHome(path);
  checkNoKey(path);
  // A colon outside a drive belongs to a scheme, a password or a port.
  if (!startsLikePath(path) && /^[^/\\]*:/.test(path) && !isNameWithColon(path)) refuseAsServer();
}

/** Checks a path in a place where a host might have been meant: after `Data Source=` or after `sqlite://`. */
export function checkNotHost(path: string): void {
  if (startsLikePath(path)) return;
  const isServer = /^(?:localhost|\(local(?:db)?\)|\d+\.\d+\.\d+\.\d+)(?:$|[,/\\])|^[^/\\@]*@[^/\\]*\/|^[^/\\,]*,\d+$/i;
  if (isServer.test(path) || startsWithHost(path)) refuseAsServer();
}

/** `Data Source=sales;Password=…` is how .NET signs in to a server, so beside a key the name must show that it is a file. */
export function checkNotServerName(dataSource: string): void {
  const isFile =
    hasSqliteEnding(dataSource) || startsLikePath(dataSource) || /^$|^[:|]|\/|^(?:file|sqlite3?):/i.test(dataSource);
  if (!isFile) refuseAsServer();
}

/** `app.dbPassword=…` has lost a separator, and would be a file that is not encrypted and has the key in its name. */
function checkNoKey(path: string): void {
  if (!/\.(?:db3?|sqlite3?|s3db|sl3)[\s;,&?#]*(?:password|pwd|psw|key)\s*=/i.test(path)) return;
  throw invalid('the path runs on into a password', 'Write sqlite:app.db?password=… or Data Source=app.db;Password=…');
}

/** `backup-12:30.db` is a file, although `db:5432`, `ann:secret@db.db` and `postgres:/db/a.db` are not. */
function isNameWithColon(path: string): boolean {
  return hasSqliteEnding(path) && !/[/\\@]|^(?:jdbc|postgres(?:ql)?):/i.test(path);
}

/** True when the first folder is `localhost`, an IP address or a dotted name such as `db.example`. */
function startsWithHost(path: string): boolean {
  const [, folder = ''] = /^([\w.-]+)\//.exec(path) ?? [];
  return (
    /^(?:localhost|\d+\.\d+\.\d+\.\d+)$/i.test(folder) || (!folder.startsWith('.') && /\.[a-z]{2,}$/i.test(folder))
  );
}

function checkNotHome(path: string): void {
  if (/^~[\\/]/.test(path)) {
    throw invalid('its path starts with "~", which only a shell expands', 'Write out the home folder');
  }
}

function refuseAsServer(): never {
  throw invalid(
    'it looks like the address of a server, not like the path of a SQLite file',
    'For PostgreSQL, write postgres://user:password@host/database. If it is a file, start its path with ./ or write it as a percent-encoded sqlite: URI',
  );
}
