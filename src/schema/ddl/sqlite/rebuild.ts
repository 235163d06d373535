import type { Table } from '../../../model/schema.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import { section, type Section, type Statement, type TableChange } from '../ddl.ts';
import { nameList } from '../sql.ts';
import { withColumnChanges } from '../wording.ts';
import { columnConversionSql } from './conversion.ts';
import { counterOf, createTable } from './create-table.ts';
import { nameUntilDropped } from './names.ts';
import { requireNone } from './rules.ts';

/**
 * Makes a table anew with its rows, once it and its columns have their new names. The runner has foreign keys off, so
 * dropping the old table deletes no children; it checks them before the commit, and puts hand-made objects back.
 */
export function rebuild(table: TableChange): Section[] {
  const { after } = table;
  const spare = `${after.name}__rebuild`;
  return [
    ...section(`Fail if rebuilding ${after.entity} would lose a column or change a value.`, preconditions(table)),
    ...section(
      withColumnChanges(`Copy ${after.entity} into a new table, since SQLite cannot alter it in place`, table),
      [createTable(after, spare), copyRows(table, spare)],
    ),
    ...section('Keep its id counter.', keepsCounter(table) ? carryCounter(after, spare) : []),
    ...section('Put the new table in place of the old one.', [
      `drop table ${sqlite.tableSql(after)}`,
      // Otherwise the rename fails on any view or trigger that names the table, which is missing just now.
      'pragma legacy_alter_table = on',
      `alter table ${sqlite.quote(spare)} rename to ${sqlite.quote(after.name)}`,
      'pragma legacy_alter_table = off',
    ]),
  ];
}

/** With the table's name, so that a subquery's own columns cannot hide it. */
function oldColumn(table: Table, name: string): string {
  return `${sqlite.tableSql(table)}.${sqlite.quote(name)}`;
}

function copyRows({ after, columns }: TableChange, spare: string): Statement {
  const values = new Map<string, string>();
  for (const pair of columns.kept.filter((column) => column.after.generated === undefined)) {
    const { name } = pair.after;
    values.set(name, columnConversionSql(pair, oldColumn(after, name)).value ?? sqlite.quote(name));
  }
  // Rows outlive even the change of all their columns, as they do on Postgres.
  const first = after.columns.find(({ generated }) => generated === undefined);
  if (values.size === 0 && first) values.set(first.name, first.default ?? 'null');
  return [
    `insert into ${sqlite.quote(spare)} (${nameList(sqlite, [...values.keys()])})`,
    `  select ${[...values.values()].join(', ')} from ${sqlite.tableSql(after)}`,
  ];
}

function keepsCounter({ before, after, columns }: TableChange): boolean {
  return columns.kept.some((pair) => pair.before === counterOf(before) && pair.after === counterOf(after));
}

/** So that the id of a deleted row is not given out again. */
function carryCounter(table: Table, spare: string): string[] {
  const [from, to] = [sqlite.literal(table.name), sqlite.literal(spare)];
  return [
    `delete from sqlite_sequence where name = ${to}`,
    `insert into sqlite_sequence (name, seq) select ${to}, seq from sqlite_sequence where name = ${from} collate nocase`,
  ];
}

/** Stops the migration where the copy would lose or change something without an error of its own. */
function preconditions(table: TableChange): Statement[] {
  const { before, after, columns } = table;
  const known = [
    ...columns.kept.map((pair) => pair.after.name),
    ...columns.dropped.map((c) => nameUntilDropped(table, c)),
    ...(table.scratch ?? []).map(({ name }) => name),
  ];
  const names = known.map((name) => sqlite.literal(name)).join(', ');
  const faults = new Map([
    [
      `${after.name} must have no column that the model lacks`,
      `pragma_table_info(${sqlite.literal(after.name)}) where name collate nocase not in (${names})`,
    ],
  ]);
  for (const pair of columns.kept) {
    const column = oldColumn(after, pair.after.name);
    const rows = `${sqlite.tableSql(after)} where`;
    const { fits } = columnConversionSql(pair, column);
    if (fits)
      faults.set(`${pair.after.name} must fit its new type`, `${rows} ${column} is not null and (${fits}) is not true`);
    if (pair.before.nullable && !pair.source && pair.before !== counterOf(before) && pair.after === counterOf(after)) {
      faults.set(`${pair.after.name} must not be null`, `${rows} ${column} is null`);
    }
  }
  return requireNone(after, faults);
}
