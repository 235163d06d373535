// A migration's source cannot be hashed: minifiers rewrite it, and Hermes keeps none. So the checksum covers its
// opening: the SQL that `up()` gives before it first waits. Only that part is ever run a second time.
import type { Migration } from '@mikro-orm/migrations';
import type { MigrationEntry } from '../model/migration-entry.ts';
import type { Query } from './context.ts';

/** All in this file that shapes a checksum is part of the storage format. A change needs a new prefix. */
const PREFIX = '1:';

// Dates, times of day, and seconds or milliseconds since 1970: SQL that holds the clock must not count as edited.
const CLOCK = /\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d(?:\.\d+)?|\b[12]\d{9}(?:\d{3}|\.\d+)?\b/g;

const WAITING = Symbol('waiting');

interface Opening {
  statements: string[];
  /** False when `up()` first waited for something other than the database, which a dry run could not stop. */
  repeatable: boolean;
  done: Promise<void>;
}

/** Runs `up()` in earnest, and gives the checksum to record. Null means that it must never be run again. */
export async function runUp(migration: Migration): Promise<string | null> {
  const { statements, repeatable, done } = await start(migration, false);
  await done;
  return repeatable && statements.length > 0 && !optsOut(migration) ? checksumFor(migration, statements) : null;
}

/** Tells whether a migration is known to differ from the one that was applied. A doubt never stops an app. */
export async function wasEdited(instantiate: () => Migration, recorded: string | null): Promise<boolean> {
  const migration = instantiate();
  if (!recorded?.startsWith(markOf(migration) + PREFIX)) return false;
  const current = await dryChecksum(migration);
  if (current === undefined || current === recorded) return false;
  // SQL that differs from one run to the next, as with random ids, proves no edit.
  return current === (await dryChecksum(instantiate()));
}

/** A squash has the name of a migration with other SQL, so their checksums must never be compared. */
function markOf(migration: Migration): string {
  const { replaces } = migration.constructor as MigrationEntry['class'];
  return replaces?.length ? `squash of ${replaces.length + 1}:` : '';
}

function checksumFor(migration: Migration, statements: readonly string[]): string {
  return markOf(migration) + checksumOf(statements);
}

function optsOut(migration: Migration): boolean {
  return 'checksum' in migration && migration.checksum === false;
}

async function dryChecksum(migration: Migration): Promise<string | undefined> {
  if (optsOut(migration)) return undefined;
  try {
    return checksumFor(migration, (await start(migration, true)).statements);
  } catch {
    // It needs something that was there only when it was applied, such as a file.
    return undefined;
  }
}

/** Calls `up()` and notes its opening. A dry run stops for good at the first use of the database. */
async function start(migration: Migration, dry: boolean): Promise<Opening> {
  let queries: Query[] | undefined;
  const execute = migration.execute.bind(migration);
  const getEntityManager = migration.getEntityManager.bind(migration);
  migration.execute = (query, parameters) => {
    queries ??= [...migration.getQueries(), query];
    // A promise that never settles, so that not even a `catch` or `finally` of the migration runs.
    return dry ? new Promise(() => {}) : execute(query, parameters);
  };
  migration.getEntityManager = () => {
    queries ??= [...migration.getQueries()];
    if (dry) throw new Error('A dry run has no entity manager.');
    return getEntityManager();
  };

  const done = Promise.resolve(callUp(migration));
  done.catch(() => {});
  if (queries) return { statements: queries.flatMap(textOf), repeatable: true, done };
  const added = migration.getQueries().flatMap(textOf);
  const finished = (await Promise.race([done, Promise.resolve(WAITING)])) !== WAITING;
  return { statements: added, repeatable: finished, done };
}

// Not an async function, which would hide whether `up()` has finished by the time that it returns.
function callUp(migration: Migration): Promise<void> | void {
  try {
    return migration.up();
  } catch (error) {
    return Promise.reject(error as Error);
  }
}

/** Bound values and a query builder's SQL do not count: their text depends on the run and on MikroORM's version. */
function textOf(query: Query): string[] {
  if (typeof query === 'string') return [query];
  return 'sql' in query && typeof query.sql === 'string' ? [query.sql] : [];
}

/** Two 32-bit multiplicative hashes. It is there to catch slips, not forgeries, and phones have no `node:crypto`. */
export function checksumOf(statements: readonly string[]): string {
  const text = statements
    .map((sql) => sql.replace(/\s+/g, ' ').replace(CLOCK, '?').trim())
    .filter((sql) => sql !== '')
    .join('\n');
  let [a, b] = [0x811c9dc5, 0x9e3779b9];
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    a = Math.imul(a ^ unit, 0x01000193);
    b = Math.imul(b ^ unit, 0x85ebca6b);
    b ^= b >>> 15;
  }
  return PREFIX + [a, b].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
}
