import { choice, flag, milliseconds, seconds, text, YES } from '../settings/values.ts';
import { ignored, refused, sets, Vocabulary, type Rule } from '../settings/vocabulary.ts';

/** The settings as written. `from-settings.ts` turns them into fields. */
export interface Draft {
  dataSource?: string | undefined;
  mode?: 'ReadWriteCreate' | 'ReadWrite' | 'ReadOnly' | 'Memory' | undefined;
  readOnly?: boolean | undefined;
  immutable?: boolean | undefined;
  failIfMissing?: boolean | undefined;
  busyTimeoutMs?: number | undefined;
}

const mode = choice(['ReadWriteCreate', 'ReadWrite', 'ReadOnly', 'Memory'], {
  rwc: 'ReadWriteCreate',
  rw: 'ReadWrite',
  ro: 'ReadOnly',
});

// Names from Microsoft.Data.Sqlite, System.Data.SQLite, SQLite's URIs and Prisma. Every form takes all of them.
const USED: Rule<Draft>[] = [
  sets('dataSource', text, ['Data Source', 'Filename']),
  sets('mode', mode, ['mode', 'Mode']),
  sets('readOnly', flag, ['Read Only']),
  sets('immutable', flag, ['immutable']),
  sets('failIfMissing', flag, ['FailIfMissing']),
  sets('busyTimeoutMs', milliseconds, ['busy_timeout']),
  sets('busyTimeoutMs', seconds, ['Default Timeout', 'Command Timeout', 'socket_timeout']),
];

// prettier-ignore
const IGNORED = ignored([
  'Cache', 'Cache Size', 'connection_limit', 'Journal Mode', 'nolock', 'Page Size', 'pool_timeout', 'Pooling', 'psow',
  'Recursive Triggers', 'Synchronous', 'Version',
]);

const REFUSED = [
  refused(['Password', 'PWD', 'PSW', 'key', 'hexkey', 'cipher'], {
    why: 'SQLite has no cipher here and the file would not be encrypted',
    mend: 'Remove it. If PostgreSQL was meant, name the server with Host',
  }),
  refused(['Foreign Keys', 'fk'], { why: 'Brackish always enforces foreign keys', mend: 'Remove it', unless: YES }),
  refused(['vfs'], { why: 'the default file system layer is always used', mend: 'Remove it' }),
  refused(['modeof'], { why: 'permissions are not copied', mend: 'Remove it and set them on the folder' }),
].flat();

export const SQLITE_SETTINGS = new Vocabulary<Draft>([...USED, IGNORED, ...REFUSED]);
