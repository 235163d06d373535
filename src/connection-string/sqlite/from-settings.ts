import { invalid } from '../syntax/invalid.ts';
import type { Setting } from '../syntax/setting.ts';
import { checkOneLine } from '../syntax/text.ts';
import { SqliteConnectionString } from './connection-string.ts';
import { MEMORY } from './fields.ts';
import { checkNamedPath, checkNotHost, checkNotServerName } from './path.ts';
import { SQLITE_SETTINGS, type Draft } from './settings.ts';
import { readSqliteUri, type SqliteUri } from './uri.ts';

export function sqliteFromUri(text: string): SqliteConnectionString {
  return build(readSqliteUri(text), {});
}

export function sqliteFromSettings(settings: readonly Setting[]): SqliteConnectionString {
  const draft: Draft = {};
  SQLITE_SETTINGS.apply(draft, settings);
  if (draft.key !== undefined && draft.mode !== 'Memory') checkNotServerName(draft.dataSource ?? '');
  return build(readDataSource(draft.dataSource ?? ''), draft);
}

function readDataSource(dataSource: string): SqliteUri {
  if (/^(?:file|sqlite3?):/i.test(dataSource)) return readSqliteUri(dataSource);
  // With no data directory set, .NET takes such a path as a relative one.
  const path = dataSource.replace(/^\|DataDirectory\|[\\/]?/i, '');
  if (path !== MEMORY) {
    checkOneLine(path);
    checkNamedPath(path);
    checkNotHost(path);
  }
  return { path, settings: [] };
}

/** `outer` holds the settings around a `Data Source` that may have its own. The stricter mode of the two holds. */
function build({ path, settings }: SqliteUri, outer: Draft): SqliteConnectionString {
  const inner: Draft = {};
  SQLITE_SETTINGS.apply(inner, settings);
  if (inner.dataSource !== undefined) throw invalid('the URI names a file after its "?"', 'Put the path before it');

  const either = (test: (draft: Draft) => boolean | undefined): boolean => [inner, outer].some(test);
  const readOnly = either((draft) => draft.mode === 'ReadOnly' || draft.readOnly === true || draft.immutable);
  return new SqliteConnectionString({
    path: either((draft) => draft.mode === 'Memory') ? MEMORY : path,
    readOnly,
    create: !readOnly && !either((draft) => draft.mode === 'ReadWrite' || draft.failIfMissing),
    busyTimeoutMs: outer.busyTimeoutMs ?? inner.busyTimeoutMs,
    key: outer.key ?? inner.key,
  });
}
