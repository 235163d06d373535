import type { Check, ForeignKey, Index, Table, TableName, Trigger, View } from '../../model/schema.ts';
import { isConverted } from './conversion.ts';
import { match, type Matching, type Pair, type SchemaChange, type TableChange } from './ddl.ts';
import { isRenamed } from './renames.ts';

// A part holds no data of its own, so one that is in doubt is dropped and made again.

export function tableKey({ namespace, name }: TableName): string {
  return JSON.stringify([namespace ?? '', name]);
}

export function isMoved({ before, after }: Pair<TableName>): boolean {
  return tableKey(before) !== tableKey(after);
}

/** Whether SQL may refer to any of `names`. It errs towards yes. */
export function mentions(sql: string, names: readonly string[]): boolean {
  const text = sql.toLowerCase().replace(/(["`])\1/g, '$1');
  return names.some((name) => {
    const literal = name.toLowerCase().replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    return new RegExp(`(?<!\\w)${literal}(?!\\w)`).test(text);
  });
}

/** The old names of the columns that go, change type, or are computed afresh. Nothing that rests on one can stay. */
export function replacedColumns({ columns }: TableChange): string[] {
  const retyped = columns.kept.filter(isConverted);
  const replaced = [...columns.dropped, ...retyped.map(({ before }) => before)].map(({ name }) => name);
  const unsettled = [...replaced, ...columns.kept.filter(isRenamed).map(({ before }) => before.name)];
  const recomputed = columns.kept.filter(
    ({ before, after }) =>
      after.generated !== undefined && (before.generated !== after.generated || mentions(after.generated, unsettled)),
  );
  return [...new Set([...replaced, ...recomputed.map(({ before }) => before.name)])];
}

/** The old names that no longer mean what they did in an expression. */
function unsettledColumns(table: TableChange): string[] {
  return [...replacedColumns(table), ...table.columns.kept.filter(isRenamed).map(({ before }) => before.name)];
}

function areSameColumns(table: TableChange, before: readonly string[], after: readonly string[]): boolean {
  const replaced = replacedColumns(table);
  const isSame = (name: string, position: number): boolean =>
    !replaced.includes(name) &&
    table.columns.kept.some((pair) => pair.before.name === name && pair.after.name === after[position]);
  return before.length === after.length && before.every(isSame);
}

function isSameSql(table: TableChange, before: string | undefined, after: string | undefined): boolean {
  return before === after && (before === undefined || !mentions(before, unsettledColumns(table)));
}

/** Whether the primary key is on the same columns. It may still have a new name. */
export function keepsPrimaryKey(table: TableChange): boolean {
  const [before, after] = [table.before.primaryKey.columns, table.after.primaryKey.columns];
  const replaced = replacedColumns(table);
  // A key outlives a change of its column's type, but not the column being computed afresh.
  const isSame = (name: string, position: number): boolean =>
    table.columns.kept.some(
      (pair) =>
        pair.before.name === name &&
        pair.after.name === after[position] &&
        (pair.after.generated === undefined || !replaced.includes(name)),
    );
  return before.length === after.length && before.every(isSame);
}

/** A kept index may have a new name. */
export function matchIndexes(table: TableChange): Matching<Index> {
  const columnsOf = (index: Index): string[] => [...index.keys.map(({ column }) => column), ...(index.include ?? [])];
  const isSame = (a: Index, b: Index): boolean =>
    a.unique === b.unique &&
    a.deferrable === b.deferrable &&
    a.keys.length === b.keys.length &&
    areSameColumns(table, columnsOf(a), columnsOf(b)) &&
    a.keys.every(
      (key, i) => key.descending === b.keys[i]?.descending && isSameSql(table, key.expression, b.keys[i]?.expression),
    ) &&
    isSameSql(table, a.where, b.where) &&
    isSameSql(table, a.statement, b.statement);
  return match(table.before.indexes, table.after.indexes, (a, b) => a.name === b.name && isSame(a, b), isSame);
}

export function matchChecks(table: TableChange): Matching<Check> {
  return match(
    table.before.checks,
    table.after.checks,
    (a, b) => a.name === b.name && isSameSql(table, a.expression, b.expression),
  );
}

/** `isHeld` tells whether the key that a foreign key points at stays in place. */
export function matchForeignKeys(
  change: SchemaChange,
  table: TableChange,
  isHeld: (parent: TableChange, foreignKey: ForeignKey) => boolean = () => true,
): Matching<ForeignKey> {
  return match(table.before.foreignKeys, table.after.foreignKeys, (a, b) => {
    const parent = change.tables.kept.find(({ before }) => tableKey(before) === tableKey(a.references));
    return (
      a.name === b.name &&
      a.onDelete === b.onDelete &&
      a.onUpdate === b.onUpdate &&
      a.deferrable === b.deferrable &&
      areSameColumns(table, a.columns, b.columns) &&
      parent !== undefined &&
      tableKey(parent.after) === tableKey(b.references) &&
      areSameColumns(parent, a.references.columns, b.references.columns) &&
      isHeld(parent, a)
    );
  });
}

export function matchTriggers(change: SchemaChange, table: TableChange): Matching<Trigger> {
  const unsettled = unsettledTables(change).map(({ name }) => name);
  return match(table.before.triggers, table.after.triggers, (a, b) => {
    const sql = a.create.join('\n');
    return a.name === b.name && sql === b.create.join('\n') && !mentions(sql, unsettled);
  });
}

/** `dropped` is in an order in which the views can be dropped, and `added` in one in which they can be created. */
export function matchViews(change: SchemaChange): Matching<View> {
  const unsettled = unsettledTables(change).map(({ name }) => name);
  // Postgres expands `*` once, when the view is created.
  const grown = change.tables.kept.filter(({ columns }) => columns.added.length > 0).map(({ before }) => before.name);
  const stable = new Set<View>();
  const isSame = (a: View, b: View): boolean => tableKey(a) === tableKey(b) && a.definition === b.definition;
  for (const view of change.before.views) {
    const isStable =
      change.after.views.some((other) => isSame(view, other)) &&
      !mentions(view.definition, view.definition.includes('*') ? [...unsettled, ...grown] : unsettled);
    if (isStable) stable.add(view);
    else unsettled.push(view.name);
  }
  const views = match(change.before.views, change.after.views, (a, b) => stable.has(a) && isSame(a, b));
  return { ...views, dropped: views.dropped.toReversed() };
}

function unsettledTables({ tables }: SchemaChange): Table[] {
  const altered = tables.kept.filter((table) => isMoved(table) || unsettledColumns(table).length > 0);
  return [...tables.dropped, ...altered.map(({ before }) => before)];
}

export function hasChanged(parts: Matching<unknown>): boolean {
  return parts.added.length > 0 || parts.dropped.length > 0;
}
