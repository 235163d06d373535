import type { Column, Table } from '../../../model/schema.ts';
import { rowidName } from '../../../providers/sqlite/migrations/rowids.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { Pair, SchemaChange, TableChange } from '../ddl.ts';
import { isRenamed, orderRenames } from '../renames.ts';
import { counterOf } from './create-table.ts';

// Renames use `alter table` even when a rebuild follows, because SQLite then carries the new name into other tables'
// foreign keys and into hand-made indexes, triggers and views.

/** SQLite ignores the case of ASCII letters in names. */
export function nameKey({ name }: { name: string }): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export function renameTables({ tables }: SchemaChange): string[] {
  const renames = tables.kept.filter(isRenamed).map((table): Pair<{ name: string }> => table);
  return orderRenames(renames, nameKey).map(
    ({ before, after }) => `alter table ${sqlite.quote(before.name)} rename to ${sqlite.quote(after.name)}`,
  );
}

export function renameColumns(table: TableChange): string[] {
  const leaving = table.columns.dropped.map((before) => ({ before, after: { name: nameUntilDropped(table, before) } }));
  return orderRenames<{ name: string }>([...leaving, ...table.columns.kept].filter(isRenamed), nameKey).map(
    ({ before, after }) =>
      `alter table ${sqlite.tableSql(table.after)} rename column ${sqlite.quote(before.name)} to ${sqlite.quote(after.name)}`,
  );
}

/** A column that is to go steps aside when a renamed one takes its name. */
export function nameUntilDropped({ columns }: TableChange, column: Column): string {
  return columns.kept.some(({ after }) => nameKey(after) === nameKey(column)) ? `${column.name}__dropped` : column.name;
}

/** The name by which a copy of `source` can set the row ids of `table`. It cannot where they are the key. */
export function rowidOf(table: Table, source: Table = table): string | undefined {
  return counterOf(table) ? undefined : rowidName([...table.columns, ...source.columns].map(({ name }) => name));
}
