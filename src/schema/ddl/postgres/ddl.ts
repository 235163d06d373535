import type { Check, Column, ForeignKey, Index, Table, TableName, Trigger } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import { CarrySql } from '../carry-sql.ts';
import {
  section,
  type Ddl,
  type Matching,
  type Pair,
  type SchemaChange,
  type Section,
  type Statement,
  type TableChange,
} from '../ddl.ts';
import { rewriteMembers } from '../members.ts';
import { keepsPrimaryKey, matchChecks, matchForeignKeys, matchIndexes, matchTriggers, matchViews } from '../parts.ts';
import { newSizeLimits } from '../sizes.ts';
import { asNew, fillSortKeys } from '../sort-keys.ts';
import { checkSql, createViewSql, foreignKeySql, primaryKeySql } from '../sql.ts';
import { namesOf, withColumnChanges } from '../wording.ts';
import { alterColumns, columnChanges } from './alter-table.ts';
import { carrying } from './carry.ts';
import { comments, createIndex, createTable } from './create-table.ts';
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

export const postgresDdl: Ddl = { sections };

/** Takes away what goes, from the outside in, then alters, then builds from the inside out. Nothing uses `cascade`. */
function sections(change: SchemaChange): Section[] {
  const { added, dropped } = change.tables;
  const carry = new CarrySql(carrying, change.carry);
  const views = matchViews(change);
  const plans = change.tables.kept.map((table) => planOf(change, table));
  const each = (comment: (entity: string) => string, statementsOf: (plan: TablePlan) => Statement[]): Section[] =>
    plans.flatMap((plan) => section(comment(plan.after.entity), statementsOf(plan)));
  const triggers = {
    dropped: [...dropped.flatMap((table) => table.triggers), ...plans.flatMap((plan) => plan.triggers.dropped)],
    added: [...added.flatMap((table) => table.triggers), ...plans.flatMap((plan) => plan.triggers.added)],
  };
  const steps = [
    ...carry.prepare(),
    ...section('Create the schema, unless it is there.', createNamespaces(change)),

    ...section(
      'Drop the views that go or change.',
      views.dropped.map((view) => `drop view ${postgres.tableSql(view)}`),
    ),
    ...section(
      'Drop the triggers that go or change.',
      triggers.dropped.flatMap(({ drop }) => drop),
    ),
    ...each(
      (entity) => `Drop the foreign keys of ${entity} that go or change.`,
      ({ before, foreignKeys }) => foreignKeys.dropped.map((key) => dropConstraint(before, key)),
    ),
    // In one statement, so that they may refer to each other.
    ...section(
      `Drop ${namesOf(dropped)}.`,
      dropped.length > 0 ? [`drop table ${dropped.map((table) => postgres.tableSql(table)).join(', ')}`] : [],
    ),
    ...each((entity) => `Drop the indexes and constraints of ${entity} that go or change.`, dropParts),

    ...section('Rename tables.', renameTables(change)),
    ...section('Rename indexes.', renameIndexes(plans.flatMap(keptIndexNames))),
    ...plans.flatMap((plan) => section(withColumnChanges(`Alter ${plan.after.entity}`, plan), alterColumns(plan))),
    ...each(
      (entity) => `Rewrite the embeddables of ${entity}.`,
      (plan) => rewriteMembers(postgres, plan, rewriter),
    ),

    ...added.flatMap((table) =>
      section(`Create ${table.entity}.`, [createTable(table), ...createIndexes(table, table.indexes)]),
    ),
    ...carry.arrive(),
    ...[...plans, ...added.map(asNew)].flatMap((table) =>
      section(
        `Fill the sort keys of ${table.after.entity}.`,
        fillSortKeys(postgres, table, carry.fills(table.after), fold),
      ),
    ),
    ...each((entity) => `Fail if a value of ${entity} is too long for its index.`, checkSizes),
    ...each((entity) => `Add the new indexes and constraints of ${entity}.`, addParts),
    ...added.flatMap((table) =>
      section(`Add the foreign keys of ${table.entity}.`, addForeignKeys(table, table.foreignKeys)),
    ),
    ...each(
      (entity) => `Add the new foreign keys of ${entity}.`,
      ({ after, foreignKeys }) => addForeignKeys(after, foreignKeys.added),
    ),
    ...views.added.flatMap((view) => section(`Create the view ${view.entity}.`, [createViewSql(postgres, view)])),
    ...section(
      'Create triggers.',
      triggers.added.flatMap(({ create }) => create),
    ),
    ...section('Set comments.', [
      ...added.flatMap((table) => comments(table, () => undefined)),
      ...plans.flatMap(changeComments),
    ]),
  ];
  // Postgres refuses to alter a table while a deferred key has yet to check its changed rows.
  const writes = steps.some(({ statements }) => statements.some((sql) => /^(update|insert|delete) /.test(String(sql))));
  const defers = change.before.tables.some(({ foreignKeys, indexes }) =>
    [...foreignKeys, ...indexes].some(({ deferrable }) => deferrable),
  );
  return [
    ...section('Check foreign keys at once.', writes && defers ? ['set constraints all immediate'] : []),
    ...steps,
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
    ...indexes.dropped.map((index) =>
      index.deferrable ? dropConstraint(before, index) : `drop index ${postgres.tableSql(beside(before, index))}`,
    ),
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
  return indexes.map((index) => createIndex(table, index));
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
