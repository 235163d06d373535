import type { Check, Column, ForeignKey, Index, Table, TableName, Trigger } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import type { Ddl, Matching, Pair, SchemaChange, Statement, TableChange } from '../ddl.ts';
import { rewriteMembers } from '../members.ts';
import { keepsPrimaryKey, matchChecks, matchForeignKeys, matchIndexes, matchTriggers, matchViews } from '../parts.ts';
import { newSizeLimits } from '../sizes.ts';
import { fillSortKeys } from '../sort-keys.ts';
import { checkSql, createIndexSql, createViewSql, foreignKeySql, primaryKeySql } from '../sql.ts';
import { alterColumns, columnChanges } from './alter-table.ts';
import { comments, createTable } from './create-table.ts';
import { fold } from './fold.ts';
import { rewriter } from './members.ts';
import { createNamespaces, renameIndexes, renameTables } from './names.ts';
import { bytesOf, requireOfRows } from './retype.ts';

interface TablePlan extends TableChange {
  keepsKey: boolean;
  indexes: Matching<Index>;
  checks: Matching<Check>;
  foreignKeys: Matching<ForeignKey>;
  triggers: Matching<Trigger>;
}

export const postgresDdl: Ddl = { statements };

/** Takes away what goes, from the outside in, then alters, then builds from the inside out. Nothing uses `cascade`. */
function statements(change: SchemaChange): Statement[] {
  const { added, dropped } = change.tables;
  const views = matchViews(change);
  const plans = change.tables.kept.map((table) => planOf(change, table));
  return [
    ...createNamespaces(change),

    ...views.dropped.map((view) => `drop view ${postgres.tableSql(view)}`),
    ...[...dropped.flatMap(({ triggers }) => triggers), ...plans.flatMap(({ triggers }) => triggers.dropped)].flatMap(
      ({ drop }) => drop,
    ),
    ...plans.flatMap(({ before, foreignKeys }) => foreignKeys.dropped.map((key) => dropConstraint(before, key))),
    // In one statement, so that they may refer to each other.
    ...(dropped.length > 0 ? [`drop table ${dropped.map((table) => postgres.tableSql(table)).join(', ')}`] : []),
    ...plans.flatMap(dropParts),

    ...renameTables(change),
    ...renameIndexes(plans.flatMap(keptIndexNames)),
    ...plans.flatMap(alterColumns),
    ...plans.flatMap((plan) => fillSortKeys(postgres, plan, fold)),
    ...plans.flatMap((plan) => rewriteMembers(postgres, plan, rewriter)),
    ...plans.flatMap(checkSizes),

    ...added.flatMap((table) => [createTable(table), ...createIndexes(table, table.indexes)]),
    ...plans.flatMap(addParts),
    ...added.flatMap((table) => addForeignKeys(table, table.foreignKeys)),
    ...plans.flatMap(({ after, foreignKeys }) => addForeignKeys(after, foreignKeys.added)),
    ...views.added.map((view) => createViewSql(postgres, view)),
    ...[...added.flatMap(({ triggers }) => triggers), ...plans.flatMap(({ triggers }) => triggers.added)].flatMap(
      ({ create }) => create,
    ),
    ...added.flatMap((table) => comments(table, () => undefined)),
    ...plans.flatMap(changeComments),
  ];
}

function planOf(change: SchemaChange, table: TableChange): TablePlan {
  return {
    ...table,
    keepsKey: keepsPrimaryKey(table),
    indexes: matchIndexes(table),
    checks: matchChecks(table),
    foreignKeys: matchForeignKeys(change, table, keepsTarget),
    triggers: matchTriggers(change, table),
  };
}

/** A foreign key hangs on one unique index of its parent, and must go when that index does. */
function keepsTarget(parent: TableChange, { references }: ForeignKey): boolean {
  const isTarget = (columns: readonly string[]): boolean => columns.every((name) => references.columns.includes(name));
  return (
    (keepsPrimaryKey(parent) || !isTarget(parent.before.primaryKey.columns)) &&
    !matchIndexes(parent).dropped.some(({ unique, keys }) => unique && isTarget(keys.map(({ column }) => column)))
  );
}

function dropParts({ before, keepsKey, checks, indexes }: TablePlan): string[] {
  return [
    ...checks.dropped.map((check) => dropConstraint(before, check)),
    ...indexes.dropped.map((index) => `drop index ${postgres.tableSql(beside(before, index))}`),
    ...(keepsKey || before.primaryKey.columns.length === 0 ? [] : [dropConstraint(before, before.primaryKey)]),
  ];
}

function checkSizes(table: TableChange): string[] {
  return newSizeLimits(table).flatMap(({ column, bytes, rule }) => {
    const name = postgres.quote(column.name);
    return requireOfRows(table.after, rule, name, `${bytesOf(column.type, name)} <= ${bytes}`);
  });
}

function addParts({ after, keepsKey, checks, indexes }: TablePlan): string[] {
  return [
    ...(keepsKey || after.primaryKey.columns.length === 0
      ? []
      : [add(after, primaryKeySql(postgres, after.primaryKey))]),
    ...checks.added.map((check) => add(after, checkSql(postgres, check))),
    ...createIndexes(after, indexes.added),
  ];
}

function keptIndexNames({ before, after, keepsKey, indexes }: TablePlan): Pair<TableName>[] {
  const hasKey = keepsKey && after.primaryKey.columns.length > 0;
  const pairs = [...indexes.kept, ...(hasKey ? [{ before: before.primaryKey, after: after.primaryKey }] : [])];
  return pairs.map((pair) => ({ before: beside(after, pair.before), after: beside(after, pair.after) }));
}

function changeComments(table: TableChange): string[] {
  const pairs: Pair<Table | Column>[] = [table, ...columnChanges(table).kept];
  return comments(table.after, (subject) => pairs.find(({ after }) => after === subject)?.before.comment);
}

/** An index lives in its table's schema. */
function beside({ namespace }: TableName, { name }: { name: string }): TableName {
  return { namespace, name };
}

function createIndexes(table: Table, indexes: readonly Index[]): string[] {
  return indexes.map((index) => createIndexSql(postgres, table, index));
}

function addForeignKeys(table: Table, keys: readonly ForeignKey[]): string[] {
  return keys.map((key) => add(table, foreignKeySql(postgres, key)));
}

function add(table: Table, constraint: string): string {
  return `alter table ${postgres.tableSql(table)} add ${constraint}`;
}

function dropConstraint(table: Table, { name }: { name: string }): string {
  return `alter table ${postgres.tableSql(table)} drop constraint ${postgres.quote(name)}`;
}
