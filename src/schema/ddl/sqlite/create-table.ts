import type { Column, Table } from '../../../model/schema.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { Statement } from '../ddl.ts';
import { checkSql, clauses, createTableSql, foreignKeySql, primaryKeySql } from '../sql.ts';

export function createTable(table: Table, name = table.name): Statement {
  const needsKey = table.primaryKey.columns.length > 0 && counterOf(table) === undefined;
  return createTableSql(sqlite, { name }, [
    ...table.columns.map((column) => columnSql(table, column)),
    ...(needsKey ? [primaryKeySql(sqlite, table.primaryKey)] : []),
    ...table.foreignKeys.map((key) => foreignKeySql(sqlite, key)),
    ...table.checks.map((check) => checkSql(sqlite, check)),
  ]);
}

export function columnSql(table: Table, column: Column): string {
  return `${sqlite.quote(column.name)} ${definitionOf(table, column)}`;
}

/** All that follows a column's name. */
export function definitionOf(table: Table, column: Column): string {
  if (column === counterOf(table)) {
    return `integer not null constraint ${sqlite.quote(table.primaryKey.name)} primary key autoincrement`;
  }
  const type = sqlite.columnSql(column.type);
  return clauses(
    // A lone key declared `integer` would be the rowid, and make up a value where Postgres refuses null.
    isLoneKey(table, column) && type.toLowerCase() === 'integer' ? 'int' : type,
    (!column.nullable || table.primaryKey.columns.includes(column.name)) && 'not null',
    column.generated === undefined
      ? column.default !== undefined && `default ${column.default}`
      : `generated always as (${column.generated}) stored`,
  );
}

/** The column that SQLite counts up, which can only be a table's whole key. */
export function counterOf(table: Table): Column | undefined {
  return table.columns.find((column) => column.autoincrement && isLoneKey(table, column));
}

function isLoneKey({ primaryKey }: Table, column: Column): boolean {
  return primaryKey.columns.length === 1 && primaryKey.columns[0] === column.name;
}
