import { BrackishError } from '../errors.ts';
import type { MigrationContext } from './context.ts';
import { type MigrateOptions, settingsOf } from './options.ts';
import type { MigrationStatus } from './plan.ts';
import { Runner } from './runner.ts';

/**
 * The migrations of an open database.
 *
 * @example
 * ```ts
 * const db = await open(model, 'sqlite:ocean.db', { migrate: 'skip' });
 * console.table(await db.migrations.status());
 * await db.migrations.up();
 * ```
 */
export interface Migrations {
  /** The app's migrations in their order, then those that only the database has. It takes no lock. */
  status(): Promise<MigrationStatus[]>;
  /** Applies what is pending, up to and including `to`. It gives the names of those that this call applied. */
  up(options?: { to?: string }): Promise<string[]>;
  /**
   * Reverts the last migration that was applied; with `to`, all that come after that one; with `to: 0`, all. It gives
   * the names of those that this call reverted.
   */
  down(options?: { to?: string | 0 }): Promise<string[]>;
}

export function createMigrations(context: MigrationContext, options: MigrateOptions = {}): Migrations {
  const runner = new Runner(context, settingsOf(options));
  return {
    status: () => runner.status(),
    up: async (target = {}) => runner.up(checked(target).to),
    down: async (target = {}) => runner.down(checked(target).to),
  };
}

/** Does what `options.migrate` says. */
export async function migrateOnOpen(context: MigrationContext, options: MigrateOptions = {}): Promise<void> {
  const settings = settingsOf(options);
  if (settings.migrate === 'skip') return;
  const runner = new Runner(context, settings);
  if (settings.migrate === 'verify' || context.pool.readOnly) await runner.verify();
  else await runner.up();
}

// MikroORM's migrator also takes a name, a list or `from`. Ignoring those would run the wrong migrations.
function checked<T extends object>(target: T): T {
  if (typeof target === 'object' && target !== null && Object.keys(target).every((key) => key === 'to')) return target;
  throw new BrackishError('INVALID_ARGUMENT', "up() and down() take no argument, or { to: '<name of a migration>' }.");
}
