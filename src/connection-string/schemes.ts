import type { BrackishError } from '../errors.ts';
import { nearest } from './settings/nearest.ts';
import { invalid } from './syntax/invalid.ts';

const OURS = ['postgres', 'postgresql', 'sqlite', 'file'];

// prettier-ignore
const OTHERS = [
  'cassandra', 'clickhouse', 'cockroachdb', 'db2', 'duckdb', 'h2', 'http', 'https', 'libsql', 'mariadb', 'mongodb',
  'mssql', 'mysql', 'mysql2', 'oracle', 'prisma', 'redis', 'rediss', 'redshift', 'snowflake', 'sqlserver',
];

/** Explains text that starts with `word:`. The word may be a user name or a password, so only known ones are named. */
export function unknownScheme(text: string): BrackishError {
  const jdbc = /^jdbc:/i.test(text);
  const [, word = '', driver] = /^(?:jdbc:)?([\w.-]*)(\+)?/.exec(text.toLowerCase()) ?? [];

  const other = OTHERS.find((scheme) => scheme === word);
  if (other !== undefined) {
    return invalid(
      `the scheme "${other}" is not supported`,
      'Brackish connects directly to PostgreSQL (postgres://…) and to SQLite (sqlite:…)',
    );
  }

  const meant = nearest(word, OURS);
  if (meant === undefined) {
    return invalid(
      'it has no scheme that Brackish knows',
      'Start it with postgres:// for PostgreSQL or with sqlite: for a SQLite file',
    );
  }
  const start = meant.startsWith('postgres') ? `${jdbc ? 'jdbc:postgresql' : meant}://` : `${meant}:`;
  return invalid(
    driver === undefined ? 'its scheme is mistyped' : 'its scheme names a driver after a "+"',
    `Start it with ${start}`,
  );
}
