import type { ForeignKey } from '../../model/schema.ts';
import { shownTable, type LiveForeignKey } from '../catalog/catalog.ts';
import { match } from '../ddl/ddl.ts';
import { areSameNames, type TableComparison } from './difference.ts';

export function compareKeys(comparison: TableComparison): void {
  const { table, live, differs } = comparison;
  const [found, own] = [live.primaryKey, table.primaryKey];
  if (!areSameNames(comparison, found.columns, own.columns)) {
    differs(
      'primary-key',
      `the primary key is (${found.columns.join(', ')}), and the model's is (${own.columns.join(', ')})`,
    );
  } else if (found.name !== undefined && found.name !== own.name) {
    differs('primary-key', `the primary key is named ${found.name}, and the model's ${own.name}`, true);
  }
  compareForeignKeys(comparison);
}

function compareForeignKeys(comparison: TableComparison): void {
  const { table, live, differs, isSameName } = comparison;
  const isSameKey = (found: LiveForeignKey, own: LiveForeignKey): boolean =>
    areSameNames(comparison, found.columns, own.columns) &&
    areSameNames(comparison, found.references.columns, own.references.columns) &&
    isSameName(found.references.name, own.references.name) &&
    (own.references.namespace === undefined
      ? found.isParentVisible
      : found.references.namespace === own.references.namespace);
  const { kept, added, dropped } = match(
    live.foreignKeys,
    table.foreignKeys.map((key): LiveForeignKey => ({ ...key, isParentVisible: true })),
    (found, own) => found.name === own.name && isSameKey(found, own),
    isSameKey,
  );
  for (const own of added) differs('foreign-key', `${shownKey(own)} is missing`);
  for (const found of dropped) differs('foreign-key', `${shownKey(found)} is not in the model`);
  for (const { before: found, after: own } of kept) {
    if (rulesOf(found) !== rulesOf(own)) {
      differs('foreign-key', `${shownKey(own)} is "${rulesOf(found)}", and the model's is "${rulesOf(own)}"`);
    } else if (found.isInactive) differs('foreign-key', `${shownKey(own)} was never validated`, true);
    else if (found.name !== undefined && found.name !== own.name) {
      differs('foreign-key', `${shownKey(own)} is named ${found.name}, and the model's ${own.name}`, true);
    }
  }
}

function shownKey({ columns, references }: LiveForeignKey): string {
  return `the foreign key (${columns.join(', ')}) to ${shownTable(references)}`;
}

function rulesOf({ onUpdate, onDelete, deferrable }: Omit<ForeignKey, 'name'>): string {
  return `on update ${onUpdate} on delete ${onDelete}${deferrable ? ` deferrable initially ${deferrable}` : ''}`;
}
