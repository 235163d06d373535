import type { PostgresConnectionString } from './postgres/connection-string.ts';
import { postgresFromSettings } from './postgres/from-settings.ts';
import { POSTGRES_SETTINGS } from './postgres/settings.ts';
import { parseJdbcUri, parsePostgresUri } from './postgres/uri.ts';
import { unknownScheme } from './schemes.ts';
import { unknownKey } from './settings/unknown-key.ts';
import { SqliteConnectionString } from './sqlite/connection-string.ts';
import { MEMORY } from './sqlite/fields.ts';
import { sqliteFromSettings, sqliteFromUri } from './sqlite/from-settings.ts';
import { checkBarePath, startsLikePath } from './sqlite/path.ts';
import { SQLITE_SETTINGS } from './sqlite/settings.ts';
import { invalid } from './syntax/invalid.ts';
import { isKeywordForm, readKeywords } from './syntax/keywords.ts';
import { readSemicolons } from './syntax/semicolons.ts';
import type { Setting } from './syntax/setting.ts';
import { cleanPastedText } from './syntax/text.ts';

/** A connection string of either provider. `provider` tells which. */
export type ConnectionString = PostgresConnectionString | SqliteConnectionString;

/**
 * Reads a PostgreSQL or SQLite connection string: a URI, libpq keywords, the semicolon forms of .NET, a JDBC URL or
 * the path of a SQLite file. It reads no file and no environment variable.
 *
 * @throws `CONNECTION_STRING_INVALID`, with a message that never shows a password.
 *
 * @example
 * ```ts
 * const connection = parseConnectionString('Host=db.example;Database=ocean;Username=ann;Password=secret');
 * if (connection.provider === 'postgres') console.log(connection.database); // ocean
 * console.log(String(connection)); // postgres://ann:***@db.example/ocean
 * ```
 */
export function parseConnectionString(text: string): ConnectionString {
  const clean = cleanPastedText(text);
  if (clean === MEMORY) return new SqliteConnectionString({ path: MEMORY });
  if (/^postgres(?:ql)?:\/\//i.test(clean)) return parsePostgresUri(clean);
  if (/^jdbc:postgresql:/i.test(clean)) return parseJdbcUri(clean);
  if (/^(?:sqlite3?|file|jdbc:sqlite):/i.test(clean)) return sqliteFromUri(clean);

  if (!startsLikePath(clean)) {
    refuseCommandLine(clean);
    if (/^[\w\s;-]*=/.test(clean)) return parseSettings(clean);
    if (/^[a-z][\w+.-]*:/i.test(clean)) throw unknownScheme(clean);
  }
  checkBarePath(clean);
  return new SqliteConnectionString({ path: clean });
}

/** Dashboards offer the string inside a line for a shell or a `.env` file, and the whole line gets copied. */
function refuseCommandLine(text: string): void {
  if (/^psql\s/.test(text)) {
    throw invalid('it is a psql command', 'Pass only the connection string that follows psql');
  }
  if (/^(?:export\s+\w+|[A-Z][A-Z\d_]*_(?:URL|URI|DSN|STRING)|PG[A-Z]+)=/.test(text)) {
    throw invalid('it starts with the name of an environment variable', 'Pass only the part after the "="');
  }
}

function parseSettings(text: string): ConnectionString {
  const settings = isKeywordForm(text, isPostgresKey) ? readKeywords(text) : readSemicolons(text);
  const postgres = settings.find(({ key }) => isPostgresKey(key) && !isSqliteKey(key));
  const sqlite = settings.find(({ key }) => isSqliteKey(key) && !isPostgresKey(key));

  // An unknown key comes first, since it may be the one that was meant to pick the provider.
  refuseUnknownKey(settings, [
    ...(postgres !== undefined || sqlite === undefined ? POSTGRES_SETTINGS.suggestions : []),
    ...(sqlite !== undefined || postgres === undefined ? SQLITE_SETTINGS.suggestions : []),
  ]);
  if (postgres !== undefined && sqlite !== undefined) {
    throw invalid(
      `it has keys of both providers, "${POSTGRES_SETTINGS.nameOf(postgres.key)}" for PostgreSQL ` +
        `and "${SQLITE_SETTINGS.nameOf(sqlite.key)}" for SQLite`,
      'Name a PostgreSQL server with Host or a SQLite file with Data Source, and remove the keys of the other',
    );
  }
  if (postgres !== undefined) return postgresFromSettings(settings);
  if (sqlite !== undefined) return sqliteFromSettings(settings);
  throw invalid('none of its keys picks a provider', 'Add Host for PostgreSQL or Data Source for SQLite');
}

function refuseUnknownKey(settings: readonly Setting[], suggestions: readonly string[]): void {
  const index = settings.findIndex(({ key }) => !isPostgresKey(key) && !isSqliteKey(key));
  if (index >= 0) throw unknownKey(settings, index, suggestions);
}

function isPostgresKey(key: string): boolean {
  return POSTGRES_SETTINGS.has(key);
}

function isSqliteKey(key: string): boolean {
  return SQLITE_SETTINGS.has(key);
}
