import { homedir } from 'node:os';
import { posix, win32 } from 'node:path';
import { endsInDatabaseSetting, hasSqliteEnding, SQLITE_ENDINGS } from '../../connection-string/sqlite/path.ts';
import { oneOf } from '../../connection-string/syntax/invalid.ts';
import { BrackishError } from '../../errors.ts';

/** What the path depends on. */
export interface System {
  readonly platform: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** A function, since looking it up can fail, and a data folder named in `env` makes it needless. */
  readonly home: () => string;
}

/**
 * The path of an app's SQLite file in the user's data folder. It creates nothing, and the result is a valid
 * connection string.
 *
 * | System | Folder |
 * | --- | --- |
 * | Linux and others | `$XDG_DATA_HOME`, or `~/.local/share` |
 * | macOS | `~/Library/Application Support` |
 * | Windows | `%LOCALAPPDATA%` |
 *
 * @throws `INVALID_ARGUMENT` when a name is not one plain name that is valid on all three systems.
 *
 * @example
 * ```ts
 * databasePath('Ocean'); // /home/ann/.local/share/Ocean/app.db
 * databasePath('Ocean', 'cache.sqlite'); // /home/ann/.local/share/Ocean/cache.sqlite
 * ```
 */
export function databasePath(appName: string, fileName = 'app.db'): string {
  return databasePathOn({ platform: process.platform, env: process.env, home: homedir }, appName, fileName);
}

export function databasePathOn(system: System, appName: string, fileName: string): string {
  checkName(appName, 'appName');
  checkName(fileName, 'fileName');
  if (!hasSqliteEnding(fileName) || endsInDatabaseSetting(fileName)) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `databasePath: fileName would not be recognised as a SQLite file. Give a name such as app.db, ending in ${oneOf(SQLITE_ENDINGS)}.`,
    );
  }
  return (system.platform === 'win32' ? win32 : posix).join(dataFolder(system), appName, fileName);
}

function dataFolder({ platform, env, home }: System): string {
  // A relative folder would move the database whenever the working directory changes.
  const isAbsolute = (path: string): boolean => (platform === 'win32' ? /^(?:[a-z]:[\\/]|\\\\)/i : /^\//).test(path);
  const named = platform === 'win32' ? env['LOCALAPPDATA'] : platform === 'darwin' ? undefined : env['XDG_DATA_HOME'];
  if (named !== undefined && isAbsolute(named)) return named;

  const folder = home();
  if (!isAbsolute(folder)) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `databasePath: the home folder is not an absolute path. Set ${platform === 'win32' ? 'USERPROFILE' : 'HOME'}.`,
    );
  }
  if (platform === 'win32') return win32.join(folder, 'AppData', 'Local');
  return posix.join(folder, platform === 'darwin' ? 'Library/Application Support' : '.local/share');
}

/** Applies Windows' rules everywhere, so that a bad name fails on the developer's machine and not on a user's. */
function checkName(name: unknown, argument: string): void {
  const isPlain =
    typeof name === 'string' &&
    !/^$|^\s|[\s.]$|[\\/:*?"<>|\p{Cc}\p{Cs}]/u.test(name) &&
    !/^(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)/i.test(name);
  if (isPlain) return;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `databasePath: ${argument} is not a plain name. Give one that has none of \\ / : * ? " < > |, does not end in a ` +
      'dot or a space, and is not a Windows device name such as CON.',
  );
}
