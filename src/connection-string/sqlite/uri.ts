import { invalid } from '../syntax/invalid.ts';
import { checkUnquotedValue, type Setting } from '../syntax/setting.ts';
import { checkOneLine } from '../syntax/text.ts';
import { percentDecode, readQuery, splitOnce } from '../syntax/uri.ts';
import { MEMORY } from './fields.ts';
import { checkNamedPath, checkNotHost, hasSqliteEnding, startsLikePath } from './path.ts';

export interface SqliteUri {
  readonly path: string;
  readonly settings: readonly Setting[];
}

/** Reads `sqlite:`, `sqlite3:` and `jdbc:sqlite:` URIs, and SQLite's own `file:` ones. */
export function readSqliteUri(text: string): SqliteUri {
  checkOneLine(text);
  const afterScheme = text.replace(/^(?:jdbc:)?sqlite3?:/i, '');
  const isFileUri = /^file:/i.test(afterScheme);
  const [location, query = ''] = splitOnce(isFileUri ? dropFragment(afterScheme.slice(5)) : afterScheme, '?');
  checkUnquotedValue('path', location);

  // The path is judged while still escaped, so that an escape can always say "this is a part of the name".
  const path = (isFileUri ? fileUriPath(location) : sqliteUriPath(location)).replace(/^\/(?=[a-z]:[\\/])/i, '');
  if (path === MEMORY || path === `/${MEMORY}`) return { path: MEMORY, settings: readQuery(query, decode) };
  checkNamedPath(path);
  return { path: decode(path), settings: readQuery(query, decode) };
}

/** There is no host here: two slashes start a relative path, and three or more an absolute one. */
function sqliteUriPath(location: string): string {
  if (!location.startsWith('//')) return location;
  const path = location.slice(2).replace(/^\/+/, '/');
  checkNotHost(path);
  return path;
}

function fileUriPath(location: string): string {
  if (!location.startsWith('//')) return location;
  const path = location.slice(2).replace(/^localhost(?=\/)/i, '');
  if (path === '' || path === MEMORY || path.startsWith('/') || startsLikePath(path)) return path;
  throw invalid('a file: URI cannot name a host', 'Write file:name.db, or file:///folder/name.db with three slashes');
}

/** SQLite ignores a fragment. One that looks like the rest of the path or the key would make it use the wrong one. */
function dropFragment(text: string): string {
  const [rest, fragment = ''] = splitOnce(text, '#');
  if (/[/\\?]/.test(fragment) || hasSqliteEnding(fragment)) {
    throw invalid('a "#" ends the path of a file: URI', 'Write it as %23');
  }
  if (rest !== text && /[?&](?:password|pwd|psw)=[^&]*$/i.test(rest)) {
    throw invalid('a "#" ends the password of a file: URI', 'Write it as %23');
  }
  return rest;
}

/** As in SQLite, a `%` that starts no escape stands for itself. */
function decode(written: string): string {
  return percentDecode(written.replace(/%(?![\da-f]{2})/gi, '%25'));
}
