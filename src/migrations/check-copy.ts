// A backup or a bundled file is about to become the app's database.
import { BrackishError } from '../errors.ts';
import type { MigrationContext } from './context.ts';
import { readHistory } from './history.ts';
import { migrateOnOpen } from './migrations.ts';
import type { MigrateOptions } from './options.ts';
import { Planner } from './plan.ts';

/** Refuses a copy that is not this model's or is newer, whatever `options.migrate` says, and then does what that says. */
export async function checkAndMigrate(context: MigrationContext, options: MigrateOptions = {}): Promise<void> {
  const { entries, pool, provider, schema } = context;
  const planner = new Planner(context);
  const history = await readHistory(context, pool);
  const unknown = (await planner.status(history)).filter(({ state }) => state === 'unknown');
  if (entries.length > 0 && unknown.length === history.length) {
    throw new BrackishError(
      'SCHEMA_MISMATCH',
      'It has none of this model’s migrations. If another tool made it, run "brackish migration:baseline" on it first.',
    );
  }
  await planner.check(history, options.allowNewerDatabase ?? false);
  await migrateOnOpen(context, { ...options, backupBeforeMigrating: false });
  if (options.migrate === 'skip' && planner.pending(history).length > 0) return;
  for (const table of schema.tables) {
    if (await provider.migrations.hasTable(pool, table)) continue;
    throw new BrackishError('SCHEMA_MISMATCH', `It lacks the table "${table.name}".`, { table: table.name });
  }
}
