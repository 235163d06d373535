import { checkFields, flag, integer, provider, text, type Checks } from '../settings/field-checks.ts';
import { invalid } from '../syntax/invalid.ts';
import { hasUriWithPassword } from '../syntax/setting.ts';

export const MEMORY = ':memory:';

/** What a {@link SqliteConnectionString} is built from. */
export interface SqliteConnectionFields {
  /** The path of the file, with no escapes, or `':memory:'`. */
  readonly path: string;
  /** Defaults to false. */
  readonly readOnly?: boolean | undefined;
  /** Whether a missing file is created. Defaults to true, unless `readOnly` is set. */
  readonly create?: boolean | undefined;
  /** How long to wait for another connection's lock. */
  readonly busyTimeoutMs?: number | undefined;
  /** The key of an encrypted file. In text it is `Password`. */
  readonly key?: string | undefined;
}

export type CheckedFields = SqliteConnectionFields & { readonly readOnly: boolean; readonly create: boolean };

const CHECKS: Checks<SqliteConnectionFields & { provider?: never }> = {
  provider: provider('sqlite'),
  path: text,
  readOnly: flag,
  create: flag,
  busyTimeoutMs: integer(0),
  key: (value, name) => {
    // An unset variable must not leave the file unencrypted.
    if (value === '')
      throw invalid('"key" is empty', 'Give the key, or leave the field out for a file that is not encrypted');
    return text(value, name);
  },
};

export function checkSqliteFields(given: unknown): CheckedFields {
  const { path, readOnly = false, create = !readOnly, ...rest } = checkFields(given, CHECKS);
  // SQLite would open a temporary file, and delete it with all its data on close.
  if (path === undefined) throw invalid('it names no SQLite file', `Give a path, or ${MEMORY}`);
  if (hasUriWithPassword(path)) throw invalid('the SQLite path is the URI of a server', 'Pass the URI alone, as text');
  if (readOnly && create) throw invalid('a read-only database cannot be created', 'Remove "readOnly" or "create"');
  return { path, readOnly, create, ...rest };
}
