// A backup or a bundled database is copied beside its place first. It gets there only once it has passed every check.
import { BrackishError, isBrackishError, messageOf } from '../errors.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { checkAndMigrate } from '../migrations/index.ts';
import type { Pool } from '../providers/pool.ts';
import { openDatabase, type OpenOptions } from './database.ts';

/** Checks that the copy is this model's and not newer, migrates it, and closes its pool. */
export async function prepareCopy(mapping: Mapping, pool: Pool, options: OpenOptions): Promise<void> {
  const database = await openDatabase(
    mapping,
    pool,
    { ...options, lockTimeoutMs: pool.lockTimeoutMs },
    checkAndMigrate,
  );
  await database.close();
}

/** Says which file an error is about, and that the database is as it was. */
export function refusedCopy(mapping: Mapping, action: 'restore' | 'start from', source: string, cause: unknown): Error {
  const coded = isBrackishError(cause) ? cause : undefined;
  const { code, reason } = coded ? { code: coded.code, reason: messageOf(cause) } : mapping.provider.classify(cause);
  const outcome = action === 'restore' ? 'The database has not been changed.' : 'No database has been made.';
  return new BrackishError(code, `Cannot ${action} ${source}. ${reason.replace(/\.?$/, '.')} ${outcome}`, {
    cause,
    migration: coded?.migration,
    table: coded?.table,
  });
}

export function missingCopy(): BrackishError {
  return new BrackishError('DATABASE_NOT_FOUND', 'It does not exist.');
}

export function unreadableCopy(isKeyed: boolean): BrackishError {
  return isKeyed
    ? new BrackishError('WRONG_KEY', 'It has another key, or is no database.')
    : new BrackishError('NOT_A_DATABASE', 'It is no database, or it is encrypted and needs the key option.');
}

export function stillOpen(cause: unknown): BrackishError {
  return new BrackishError('LOCK_TIMEOUT', 'The database is open. Close it first, in every process.', { cause });
}
