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
  key?: string | undefined;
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
  sets('key', text, ['Password', 'password', 'PWD', 'PSW']),
];

// prettier-ignore
const IGNORED = ignored([
  'Cache', 'Cache Size', 'connection_limit', 'Journal Mode', 'nolock', 'Page Size', 'pool_timeout', 'Pooling', 'psow',
  'Recursive Triggers', 'Synchronous', 'Version',
]);

const REFUSED = [
  refused(['key', 'hexkey', 'cipher'], {
    why: "there is no cipher but SQLCipher 4's, whose key is Password",
    mend: 'Remove it, and give the key as Password',
  }),
  refused(['Foreign Keys', 'fk'], { why: 'Brackish always enforces foreign keys', mend: 'Remove it', unless: YES }),
  refused(['vfs'], { why: 'the default file system layer is always used', mend: 'Remove it' }),
  refused(['modeof'], { why: 'permissions are not copied', mend: 'Remove it and set them on the folder' }),
].flat();

export const SQLITE_SETTINGS = new Vocabulary<Draft>([...USED, IGNORED, ...REFUSED]);
