import type { Table } from '../../model/schema.ts';
import { rowidName } from './migrations/rowids.ts';
import { quote } from './sql-text.ts';

/** Text that tells a row from every other: its row id, or its key where columns hide every name of that. */
export function rowIdentity({ name, columns, primaryKey }: Table): string {
  const rowid = rowidName(columns.map((column) => column.name));
  const parts = rowid === undefined ? primaryKey.columns.map(quote) : [rowid];
  return parts.map((part) => `quote(${quote(name)}.${part})`).join(` || ',' || `);
}
