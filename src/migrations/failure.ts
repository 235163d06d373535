import { BrackishError, type ErrorCode, isBrackishError, messageOf } from '../errors.ts';
import type { Provider } from '../providers/provider.ts';
import { type ParsedStatement, tableOf } from '../sql/statements.ts';
import type { Direction } from './context.ts';

/** How much of a failed migration is in the database. */
export type Outcome = 'nothing' | 'part' | 'unknown' | 'all';

const OUTCOMES: Record<Outcome, string> = {
  nothing: 'It changed nothing.',
  part: 'It is not transactional, so its earlier statements have taken effect, and the next try starts it again.',
  unknown: 'It took effect in full or not at all, and the next start will see which.',
  all: 'All else in it has taken effect, and it will not run again.',
};

/** Faults that do not lie in the migration keep their own code, so that an app meets them as it does elsewhere. */
const MENDS: Partial<Record<ErrorCode, string>> = {
  DISK_FULL: 'Free some space and try again.',
  PERMISSION_DENIED: 'Migrate as a user who may change the schema.',
  READ_ONLY: 'Migrate over a connection that may write.',
  LOCK_TIMEOUT: 'Try again when the transactions that use its tables have ended.',
  CONNECTION_LOST: 'Try again when the server is back.',
  COMMIT_UNKNOWN: 'Try again when the server is back.',
  DATABASE_CLOSED: 'Keep the database open until migrating has ended.',
  DATABASE_CORRUPT: 'Restore the database from a backup.',
  DATABASE_UNSUPPORTED: 'Upgrade the server.',
  DATABASE_FILE_CHANGED: '',
  MIGRATION_INVALID: '',
};

export interface FailedMigration {
  name: string;
  direction: Direction;
  outcome: Outcome;
  statement?: ParsedStatement;
}

/** Names the migration, the table and the cause, and says what became of the database. */
export function migrationError(provider: Provider, error: unknown, failed: FailedMigration): BrackishError {
  const { name, direction, outcome, statement } = failed;
  const coded = isBrackishError(error) ? error : undefined;
  // The layer below words its errors for queries on the model's tables. The engine's own words fit better here.
  const failure = coded?.cause !== undefined && !coded.table ? provider.classify(rootOf(coded)) : undefined;
  const working = coded?.table ?? failure?.table ?? (statement && tableOf(statement));
  const table = working && provider.migrations.withRealNames(working);
  const reason = provider.migrations.withRealNames(failure?.reason ?? messageOf(error)).replace(/\.$/, '');
  const mend = coded && MENDS[coded.code];

  const subject = direction === 'up' ? `Migration ${name}` : `Reverting migration ${name}`;
  const message =
    `${subject} failed${table ? ` on table "${table}"` : ''}: ${reason}. ${OUTCOMES[outcome]} ` +
    (mend ?? 'Mend the migration, or the rows that do not fit it, and try again.');
  const code = coded && mend !== undefined ? coded.code : 'MIGRATION_FAILED';
  return new BrackishError(code, message.trim(), { cause: error, migration: name, table });
}

function rootOf(error: unknown): unknown {
  return isBrackishError(error) && error.cause !== undefined ? rootOf(error.cause) : error;
}
