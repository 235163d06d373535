import { BrackishError, isBrackishError } from '../errors.ts';
import type { MigrationContext } from './context.ts';
import { readHistory } from './history.ts';

/** A first migration that fails on a database with the model's tables and no history is not at fault. */
export async function withBaselineAdvice(context: MigrationContext, error: unknown): Promise<unknown> {
  if (!isBrackishError(error, 'MIGRATION_FAILED') || !isBrackishError(error.cause, 'SCHEMA_MISMATCH')) return error;
  const table = await firstExistingTable(context).catch(() => undefined);
  if (table === undefined) return error;
  return new BrackishError(
    'MIGRATION_FAILED',
    `The database has the table "${table}" and no migration history, so ${error.migration} could not be applied. ` +
      'It changed nothing. To adopt the tables that are there, run "brackish migration:baseline".',
    { cause: error, migration: error.migration, table },
  );
}

async function firstExistingTable(context: MigrationContext): Promise<string | undefined> {
  const { entries, pool, provider, schema } = context;
  // One that is not transactional may have made the table itself.
  const isWhole =
    provider.migrations.alwaysTransactional || (entries[0] && context.instantiate(entries[0]).isTransactional());
  if (!isWhole || (await readHistory(context, pool)).length > 0) return undefined;
  for (const table of schema.tables) if (await provider.migrations.hasTable(pool, table)) return table.name;
  return undefined;
}
