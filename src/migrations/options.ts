import { BrackishError } from '../errors.ts';

/**
 * What `onMigrationProgress` is told.
 *
 * @example
 * ```ts
 * function show(progress: MigrationProgress): void {
 *   if (progress.type === 'start') console.log(`${progress.number}/${progress.total} ${progress.migration}`);
 * }
 * ```
 */
export type MigrationProgress =
  /** Another process holds the lock. */
  | { type: 'waiting' }
  | { type: 'backup'; file: string }
  /** `number` counts from 1 to `total`, and skips the migrations that another process ran meanwhile. */
  | { type: 'start' | 'finish'; migration: string; direction: 'up' | 'down'; number: number; total: number };

/**
 * The options of `open` that concern migrations.
 *
 * @example
 * ```ts
 * const options: MigrateOptions = { migrate: 'verify', allowNewerDatabase: true };
 * ```
 */
export interface MigrateOptions {
  /** `latest` (the default) applies what is pending, `verify` refuses while anything is, `skip` does not look. */
  migrate?: 'latest' | 'verify' | 'skip';
  /** Opens a database that has migrations which this app does not know, for fleets that upgrade gradually. */
  allowNewerDatabase?: boolean;
  /**
   * Copies a SQLite file to `<file>.<time>.bak` before migrating it. `{ keep: 3 }` also deletes all but the last three
   * such copies. It has no effect on Postgres.
   */
  backupBeforeMigrating?: boolean | { keep: number };
  /** How long to wait for each migration that another process is running. The default is 15 minutes. */
  migrationLockTimeoutMs?: number;
  /** It is not awaited, and what it throws is ignored: a fault in a progress bar must not stop an upgrade. */
  onMigrationProgress?: (progress: MigrationProgress) => void;
}

export interface Settings extends Required<Omit<MigrateOptions, 'onMigrationProgress'>> {
  report(progress: MigrationProgress): void;
}

// The most that Postgres takes as a time limit.
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Checks the options and fills in their defaults. */
export function settingsOf(options: MigrateOptions): Settings {
  const {
    migrate = 'latest',
    allowNewerDatabase = false,
    backupBeforeMigrating = false,
    migrationLockTimeoutMs = 15 * 60_000,
    onMigrationProgress = () => {},
  } = options;
  demand(['latest', 'verify', 'skip'].includes(migrate), 'migrate', "'latest', 'verify' or 'skip'");
  demand(typeof allowNewerDatabase === 'boolean', 'allowNewerDatabase', 'true or false');
  demand(
    typeof backupBeforeMigrating === 'boolean' ||
      (Number.isSafeInteger(backupBeforeMigrating?.keep) && backupBeforeMigrating.keep >= 1),
    'backupBeforeMigrating',
    'true or false, or { keep } with a whole number from 1',
  );
  demand(
    Number.isInteger(migrationLockTimeoutMs) && migrationLockTimeoutMs >= 0 && migrationLockTimeoutMs <= MAX_TIMEOUT_MS,
    'migrationLockTimeoutMs',
    `a whole number from 0 to ${MAX_TIMEOUT_MS}`,
  );
  demand(typeof onMigrationProgress === 'function', 'onMigrationProgress', 'a function');

  const report = (progress: MigrationProgress): void => {
    new Promise((resolve) => resolve(onMigrationProgress(progress))).catch(() => {});
  };
  return { migrate, allowNewerDatabase, backupBeforeMigrating, migrationLockTimeoutMs, report };
}

function demand(holds: boolean, option: string, expected: string): void {
  if (!holds) throw new BrackishError('INVALID_ARGUMENT', `The option ${option} must be ${expected}.`);
}
