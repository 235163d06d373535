import { BrackishError } from '../../errors.ts';
import type { Executor } from '../../execution/executor.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import { readHistory } from '../../migrations/history.ts';
import type { Schema } from '../../model/schema.ts';
import { shownTable, type Adoption } from '../catalog/catalog.ts';
import type { ValueCount } from '../catalog/values.ts';
import { compareLive } from '../compare/compare.ts';
import type { Difference } from '../compare/difference.ts';
import { withResult } from '../compare/findings.ts';
import { CATALOGS } from '../providers.ts';

export interface AdoptionPlan {
  adoption: Adoption;
  conversions: Difference[];
  rewrites: (ValueCount & { table: string })[];
  handMade: string[];
}

/** Works out what adopting a database takes, or throws why it cannot be adopted. It only reads. */
export async function planAdoption(mapping: Mapping, session: Executor, schema: Schema): Promise<AdoptionPlan> {
  const catalog = CATALOGS[mapping.provider.name];
  await refuseHistory(mapping, session);
  const { differences, handMade, tables, staleViews } = await compareLive(catalog, session, schema);
  const real = differences.filter(({ convertible }) => !convertible);
  if (real.length > 0) {
    throw mismatch(
      real,
      'The database differs from the model in more than storage',
      'Make them agree, or name with --to the migration that the database matches. An empty database needs migration:up.',
    );
  }

  const adoption: Adoption = { schema, tables: [], views: staleViews };
  const [rewrites, misfits]: [AdoptionPlan['rewrites'], AdoptionPlan['rewrites']] = [[], []];
  for (const match of tables) {
    const values = await catalog.inspect(session, match);
    const table = shownTable(match.table);
    rewrites.push(...values.rewrites.map((count) => ({ table, ...count })));
    misfits.push(...values.misfits.map((count) => ({ table, ...count })));
    if (match.differs || values.rewrites.length > 0) adoption.tables.push({ ...match, values });
  }
  if (misfits[0]) {
    const message = `Some values do not fit the model:\n${listed(misfits.map(shownCount))}\nNothing was changed. Correct those rows, or widen the property.`;
    throw withResult(new BrackishError('INVALID_VALUE', message, { table: misfits[0].table }), { misfits });
  }
  return { adoption, conversions: differences, rewrites, handMade };
}

async function refuseHistory(mapping: Mapping, session: Executor): Promise<void> {
  const history = await readHistory(mapping, session);
  if (history.length === 0) return;
  throw new BrackishError(
    'MIGRATION_INVALID',
    `The database already has a migration history, up to ${history.at(-1)?.name}, so it needs no baseline. ` +
      'Nothing was changed. Use migration:status and migration:up.',
  );
}

export function mismatch(differences: readonly Difference[], cause: string, mend: string): BrackishError {
  const message = `${cause}:\n${listed(differences.map((one) => one.message))}\nNothing was changed. ${mend}`;
  return withResult(new BrackishError('SCHEMA_MISMATCH', message, { table: differences[0]?.table }), { differences });
}

export function shownCount({ table, column, rows, what }: ValueCount & { table: string }): string {
  return `${table}.${column}, in ${rows} ${rows === 1 ? 'row' : 'rows'}: values ${what}`;
}

export function listed(lines: readonly string[]): string {
  return lines.map((line) => `  - ${line}`).join('\n');
}
