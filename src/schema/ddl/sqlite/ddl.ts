import type { Index, Table, Trigger } from '../../../model/schema.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { Ddl, SchemaChange, Statement, TableChange } from '../ddl.ts';
import { rewriteMembers } from '../members.ts';
import { matchIndexes, matchTriggers, matchViews } from '../parts.ts';
import { isRenamed } from '../renames.ts';
import { newSizeLimits } from '../sizes.ts';
import { fillSortKeys } from '../sort-keys.ts';
import { createIndexSql, createViewSql } from '../sql.ts';
import { alterColumns, canAlter } from './alter-table.ts';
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

export const sqliteDdl: Ddl = { statements };

/**
 * Every index, trigger and view that is to go gets a `drop` of its own. Whatever else vanishes with a rebuilt table is
 * hand-made, and the runner puts it back.
 */
function statements(change: SchemaChange): Statement[] {
  const { added, dropped } = change.tables;
  const views = matchViews(change);
  const plans = change.tables.kept.map((table) => planOf(change, table));
  const isNameReused = (table: Table): boolean =>
    change.after.tables.some((other) => nameKey(other) === nameKey(table));
  return [
    ...views.dropped.map((view) => `drop view ${sqlite.tableSql(view)}`),
    ...[...dropped.filter(isNameReused), ...plans.map(({ drop }) => drop)].flatMap(dropParts),
    ...dropped.toReversed().map((table) => `drop table ${sqlite.tableSql(table)}`),

    ...renameTables(change),
    ...plans.flatMap(renameColumns),
    ...added.map((table) => createTable(table)),
    ...plans.flatMap((plan) =>
      plan.needsRebuild ? rebuild(plan) : alterColumns(plan, (column) => nameUntilDropped(plan, column)),
    ),
    ...plans.flatMap((plan) => fillSortKeys(sqlite, plan, fold)),
    ...plans.flatMap((plan) => rewriteMembers(sqlite, plan, rewriter)),
    ...plans.flatMap(checkSizes),

    ...added.flatMap((table) => createIndexes(table, table)),
    ...plans.flatMap(({ after, create }) => createIndexes(after, create)),
    ...views.added.map((view) => createViewSql(sqlite, view)),
    ...[...added, ...plans.map(({ create }) => create)].flatMap(({ triggers }) =>
      triggers.flatMap(({ create }) => create),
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
