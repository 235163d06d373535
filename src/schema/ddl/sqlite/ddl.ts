import type { Index, Table, Trigger } from '../../../model/schema.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import { CarrySql } from '../carry-sql.ts';
import { section, type Ddl, type SchemaChange, type Section, type Statement, type TableChange } from '../ddl.ts';
import { rewriteMembers } from '../members.ts';
import { matchIndexes, matchTriggers, matchViews } from '../parts.ts';
import { isRenamed } from '../renames.ts';
import { newSizeLimits } from '../sizes.ts';
import { asNew, fillSortKeys } from '../sort-keys.ts';
import { createIndexSql, createViewSql } from '../sql.ts';
import { namesOf, withColumnChanges } from '../wording.ts';
import { alterColumns, canAlter } from './alter-table.ts';
import { carrying } from './carry.ts';
import { createTable } from './create-table.ts';
import { fold } from './fold.ts';
import { rewriter } from './members.ts';
import { nameKey, nameUntilDropped, renameColumns, renameTables } from './names.ts';
import { rebuild } from './rebuild.ts';
import { requireNone } from './rules.ts';

interface Parts {
  indexes: Index[];
  triggers: Trigger[];
}

interface TablePlan extends TableChange {
  needsRebuild: boolean;
  drop: Parts;
  create: Parts;
}

export const sqliteDdl: Ddl = { sections };

/**
 * Every index, trigger and view that is to go gets a `drop` of its own. Whatever else vanishes with a rebuilt table is
 * hand-made, and the runner puts it back.
 */
function sections(change: SchemaChange): Section[] {
  const { added, dropped } = change.tables;
  const carry = new CarrySql(carrying, change.carry);
  const views = matchViews(change);
  const plans = change.tables.kept.map((table) => planOf(change, table));
  const isNameReused = (table: Table): boolean =>
    change.after.tables.some((other) => nameKey(other) === nameKey(table));
  const each = (comment: (entity: string) => string, statementsOf: (plan: TablePlan) => Statement[]): Section[] =>
    plans.flatMap((plan) => section(comment(plan.after.entity), statementsOf(plan)));
  return [
    ...carry.prepare(),
    ...section(
      'Drop the views that go or change.',
      views.dropped.map((view) => `drop view ${sqlite.tableSql(view)}`),
    ),
    ...section(
      'Drop the indexes and triggers that go or change.',
      [...dropped.filter(isNameReused), ...plans.map(({ drop }) => drop)].flatMap(dropParts),
    ),
    ...section(
      `Drop ${namesOf(dropped)}.`,
      dropped.toReversed().map((table) => `drop table ${sqlite.tableSql(table)}`),
    ),

    ...section('Rename tables.', renameTables(change)),
    ...each((entity) => `Rename columns of ${entity}.`, renameColumns),
    ...added.flatMap((table) => section(`Create ${table.entity}.`, [createTable(table)])),
    ...plans.flatMap((plan) =>
      plan.needsRebuild
        ? rebuild(plan)
        : section(
            withColumnChanges(`Alter ${plan.after.entity}`, plan),
            alterColumns(plan, (column) => nameUntilDropped(plan, column)),
          ),
    ),
    ...each(
      (entity) => `Rewrite the embeddables of ${entity}.`,
      (plan) => rewriteMembers(sqlite, plan, rewriter),
    ),
    ...carry.arrive(),
    ...[...plans, ...added.map(asNew)].flatMap((table) =>
      section(
        `Fill the sort keys of ${table.after.entity}.`,
        fillSortKeys(sqlite, table, carry.fills(table.after), fold),
      ),
    ),
    ...each((entity) => `Fail if a value of ${entity} is too long for its index.`, checkSizes),

    ...added.flatMap((table) => section(`Create the indexes of ${table.entity}.`, createIndexes(table, table))),
    ...each(
      (entity) => `Create the indexes of ${entity}.`,
      ({ after, create }) => createIndexes(after, create),
    ),
    ...views.added.flatMap((view) => section(`Create the view ${view.entity}.`, [createViewSql(sqlite, view)])),
    ...section(
      'Create triggers.',
      [...added, ...plans.map(({ create }) => create)].flatMap(({ triggers }) =>
        triggers.flatMap(({ create }) => create),
      ),
    ),
  ];
}

function planOf(change: SchemaChange, table: TableChange): TablePlan {
  const needsRebuild = !canAlter(change, table);
  const indexes = matchIndexes(table);
  const triggers = matchTriggers(change, table);
  // SQLite cannot rename an index.
  const renamed = indexes.kept.filter(isRenamed);
  return {
    ...table,
    needsRebuild,
    drop: { indexes: [...indexes.dropped, ...renamed.map(({ before }) => before)], triggers: triggers.dropped },
    create: needsRebuild
      ? table.after
      : { indexes: [...indexes.added, ...renamed.map(({ after }) => after)], triggers: triggers.added },
  };
}

function checkSizes(table: TableChange): Statement[] {
  const faults = newSizeLimits(table).map(({ column, bytes, rule }): [string, string] => [
    rule,
    `${sqlite.tableSql(table.after)} where length(cast(${sqlite.quote(column.name)} as blob)) > ${bytes}`,
  ]);
  return requireNone(table.after, new Map(faults));
}

function dropParts({ indexes, triggers }: Parts): string[] {
  return [...triggers.flatMap(({ drop }) => drop), ...indexes.map(({ name }) => `drop index ${sqlite.quote(name)}`)];
}

function createIndexes(table: Table, { indexes }: Parts): string[] {
  // `include` only spares Postgres a look at the row; SQLite has no such clause.
  return indexes.map((index) => createIndexSql(sqlite, table, { ...index, include: undefined }));
}
