import type { Column, Table } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import { fallbackOf, isConverted } from '../conversion.ts';
import type { ColumnChange, Matching, TableChange } from '../ddl.ts';
import { replacedColumns } from '../parts.ts';
import { isRenamed, orderRenames } from '../renames.ts';
import { continueIds } from './carry.ts';
import { columnSql, defaultOf, IDENTITY } from './create-table.ts';
import { retype } from './retype.ts';

/** Postgres cannot change what a column is generated from, so such a column is dropped and added again. */
export function columnChanges(table: TableChange): Matching<Column, ColumnChange> {
  const replaced = replacedColumns(table);
  const { kept, dropped, added } = table.columns;
  const remade = kept.filter(({ before, after }) => after.generated !== undefined && replaced.includes(before.name));
  return {
    kept: kept.filter((pair) => !remade.includes(pair)),
    dropped: [...dropped, ...remade.map(({ before }) => before)],
    added: [...added, ...remade.map(({ after }) => after)],
  };
}

/** Changes the columns of a table that already has its new name, and has lost the parts that go. */
export function alterColumns(table: TableChange): string[] {
  const { kept, dropped, added } = columnChanges(table);
  const alter = (action: string): string => `alter table ${postgres.tableSql(table.after)} ${action}`;
  const isGenerated = (column: Column): number => Number(column.generated !== undefined);
  return [
    ...kept
      .filter(({ before, after }) => isGenerated(before) > isGenerated(after))
      .map(({ before }) => alter(`alter column ${postgres.quote(before.name)} drop expression`)),
    ...[...dropped]
      .sort((a, b) => isGenerated(b) - isGenerated(a))
      .map(({ name }) => alter(`drop column ${postgres.quote(name)}`)),
    ...orderRenames(kept.filter(isRenamed), ({ name }) => name).map(({ before, after }) =>
      alter(`rename column ${postgres.quote(before.name)} to ${postgres.quote(after.name)}`),
    ),
    ...kept.flatMap((pair) => alterColumn(table.after, pair)),
    ...(table.scratch ?? []).map(({ name }) => alter(`drop column ${postgres.quote(name)}`)),
    ...[...added]
      .sort((a, b) => isGenerated(a) - isGenerated(b))
      .map((column) => alter(`add column ${columnSql(column)}`)),
  ];
}

function alterColumn(table: Table, pair: ColumnChange): string[] {
  const { before, after } = pair;
  const column = `alter table ${postgres.tableSql(table)} alter column ${postgres.quote(after.name)}`;
  const isRetyped = isConverted(pair);
  const isNewDefault = isRetyped || defaultOf(before) !== defaultOf(after);
  const actions: string[] = [];
  if (before.autoincrement && !after.autoincrement) {
    // A table that was not made here may count with `serial`, which is a default.
    actions.push(`${column} drop identity if exists`, `${column} drop default`);
  }
  if (defaultOf(before) !== undefined && (isRetyped || defaultOf(after) === undefined)) {
    actions.push(`${column} drop default`);
  }
  actions.push(...retype(table, pair));
  if (isNewDefault && defaultOf(after) !== undefined) actions.push(`${column} set default ${defaultOf(after)}`);
  if (fallbackOf(pair) !== undefined) {
    const name = postgres.quote(after.name);
    actions.push(`update ${postgres.tableSql(table)} set ${name} = default where ${name} is null`);
  }
  if (before.nullable !== after.nullable) actions.push(`${column} ${after.nullable ? 'drop' : 'set'} not null`);
  if (after.autoincrement && !before.autoincrement) actions.push(`${column} add ${IDENTITY}`);
  // A column that starts to count, or gets new values, goes on from the ids that it holds.
  if (after.autoincrement && (!before.autoincrement || pair.source)) actions.push(...continueIds(table));
  return actions;
}
