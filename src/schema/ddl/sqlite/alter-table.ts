import type { Column } from '../../../model/schema.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { ColumnChange, SchemaChange, TableChange } from '../ddl.ts';
import { hasChanged, keepsPrimaryKey, matchChecks, matchForeignKeys } from '../parts.ts';
import { columnConversionSql } from './conversion.ts';
import { columnSql, definitionOf } from './create-table.ts';

const CONSTANT = /^(?:[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?|x?'(?:[^']|'')*'|true|false)$/i;

/** Whether `alter table` can make the whole change: it only renames, adds and drops plain columns. */
export function canAlter(change: SchemaChange, table: TableChange): boolean {
  const { before, after, columns } = table;
  const isUnchanged = (pair: ColumnChange): boolean =>
    definitionOf(before, pair.before) === definitionOf(after, pair.after) &&
    // The same expression means something else once names in it are swapped.
    (pair.after.generated === undefined || columns.kept.every((other) => other.before.name === other.after.name)) &&
    Object.values(columnConversionSql(pair, 'x')).every((sql) => sql === undefined);
  return (
    !table.scratch?.length &&
    keepsPrimaryKey(table) &&
    before.primaryKey.name === after.primaryKey.name &&
    !hasChanged(matchChecks(table)) &&
    !hasChanged(matchForeignKeys(change, table)) &&
    columns.kept.every(isUnchanged) &&
    columns.added.every(canAdd) &&
    (columns.dropped.length === 0 || after.columns.every(({ generated }) => generated === undefined))
  );
}

/** `nameOf` gives the name that a column which is to go has by now. */
export function alterColumns({ after, columns }: TableChange, nameOf: (column: Column) => string): string[] {
  const alter = `alter table ${sqlite.tableSql(after)}`;
  const isGenerated = (column: Column): number => Number(column.generated !== undefined);
  return [
    ...columns.dropped
      .toReversed()
      .sort((a, b) => isGenerated(b) - isGenerated(a))
      .map((column) => `${alter} drop column ${sqlite.quote(nameOf(column))}`),
    ...columns.added.map((column) => `${alter} add column ${columnSql(after, column)}`),
  ];
}

function canAdd(column: Column): boolean {
  if (column.generated !== undefined) return false;
  return column.default === undefined ? column.nullable : CONSTANT.test(column.default);
}
