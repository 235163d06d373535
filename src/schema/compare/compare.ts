import type { Executor } from '../../execution/executor.ts';
import type { Schema, View } from '../../model/schema.ts';
import { shownTable, type Catalog, type TableMatch } from '../catalog/catalog.ts';
import { compareColumns } from './compare-columns.ts';
import { compareKeys } from './compare-keys.ts';
import { compareChecks, compareIndexes, compareTriggers } from './compare-parts.ts';
import type { Difference, TableComparison } from './difference.ts';

export interface Comparison {
  differences: Difference[];
  /** The indexes, triggers and views on the schema's tables that are not its own. */
  handMade: string[];
  tables: (TableMatch & { differs: boolean })[];
  /** Those that are there, with another definition. */
  staleViews: View[];
}

/** Compares a database with a schema. It only reads, and looks at no table that the schema does not name. */
export async function compareLive(catalog: Catalog, session: Executor, schema: Schema): Promise<Comparison> {
  const result: Comparison = { differences: [], handMade: [], tables: [], staleViews: [] };
  const { differences } = result;
  const { naming } = catalog.provider;

  for (const table of schema.tables) {
    const shown = shownTable(table);
    const live = await catalog.readTable(session, table);
    const known = differences.length;
    const differs: TableComparison['differs'] = (kind, text, convertible = false) =>
      void differences.push({ kind, table: shown, message: `${shown}: ${text}`, convertible });
    if (!live) {
      differs('table', 'the table is missing');
      continue;
    }
    for (const trait of live.traits) differs('table', `the table is ${trait}, and the model's is not`);
    const comparison: TableComparison = {
      catalog,
      session,
      table,
      live,
      differs,
      isSameName: (a, b) => naming.keyOf(a) === naming.keyOf(b),
      handMade: (kind, name) => void result.handMade.push(`${kind} ${name} on ${shown}`),
    };
    await compareColumns(comparison);
    compareKeys(comparison);
    const indexes = await compareIndexes(comparison);
    const checks = await compareChecks(comparison);
    const triggers = compareTriggers(comparison);
    result.tables.push({ table, live, indexes, checks, triggers, differs: differences.length > known });
  }

  for (const view of schema.views) {
    const table = shownTable(view);
    const live = await catalog.readView(session, view);
    if (live !== undefined && (await catalog.isSameView(session, view, live))) continue;
    const message = `${table}: the view ${live === undefined ? 'is missing' : 'has another definition'}`;
    differences.push({ kind: 'view', table, message, convertible: live !== undefined });
    if (live !== undefined) result.staleViews.push(view);
  }
  for (const name of await catalog.otherViews(session, schema)) result.handMade.push(`view ${name}`);
  return result;
}
