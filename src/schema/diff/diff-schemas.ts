import type { Column, Schema, Table } from '../../model/schema.ts';
import { canConvert } from '../ddl/conversion.ts';
import { match, type Pair, type SchemaChange, type TableChange } from '../ddl/ddl.ts';
import { tableKey } from '../ddl/parts.ts';
import { diffContents, membersOf, reversedColumn } from './contents.ts';
import { renamedEntity, renamedProperty, type Rename } from './renames.ts';

export const EMPTY_SCHEMA: Schema = { tables: [], views: [] };

interface Context extends Pair<Schema> {
  renames: readonly Rename[];
  tables: readonly Pair<Table>[];
}

/**
 * Says which tables and columns are the same on both sides: those that the user renamed, then those of the same entity
 * and property, then those that kept their name in the database. Likeness never counts.
 */
export function diffSchemas(before: Schema, after: Schema, renames: readonly Rename[] = []): SchemaChange {
  const isSameEntity = (a: Table, b: Table): boolean => renamedEntity(renames, a.entity).name === b.entity;
  const tables = match(
    before.tables,
    after.tables,
    (a, b) => a.entity !== b.entity && isSameEntity(a, b),
    isSameEntity,
    (a, b) => tableKey(a) === tableKey(b),
  );
  const context = { before, after, renames, tables: tables.kept };
  const pairs = tables.kept.map((table) => ({ ...table, columns: matchColumns(context, table) }));
  // The rows of a pivot table mean nothing once one of its sides is another entity.
  const replaced = pairs.filter(
    ({ before, columns }) => isPivot(before) && columns.dropped.some(({ autoincrement }) => !autoincrement),
  );
  return {
    before,
    after,
    tables: {
      kept: pairs.filter((pair) => !replaced.includes(pair)),
      dropped: [...tables.dropped, ...replaced.map((pair) => pair.before)],
      added: [...tables.added, ...replaced.map((pair) => pair.after)],
    },
  };
}

/** The same change, from its end back to its start. */
export function reversed({ before, after, tables }: SchemaChange): SchemaChange {
  const flip = <T>(pair: Pair<T>): Pair<T> => ({ before: pair.after, after: pair.before });
  const kept = tables.kept.map(({ columns, ...table }) => ({
    ...flip(table),
    columns: { kept: columns.kept.map(reversedColumn), added: columns.dropped, dropped: columns.added },
  }));
  return { before: after, after: before, tables: { kept, added: tables.dropped, dropped: tables.added } };
}

/** The renames that led a table or a column to its partner. */
export function usedRenames({ tables }: SchemaChange, renames: readonly Rename[]): Rename[] {
  return tables.kept.flatMap(({ before, after, columns }) => {
    const entity = renamedEntity(renames, before.entity);
    const properties = [...columns.kept, ...membersOf(columns.kept).kept].flatMap((pair) => {
      const property = renamedProperty(renames, before.entity, pair.before.property);
      return property.name === pair.after.property ? property.by : [];
    });
    // An entity that shares its table shows only in a discriminator.
    const named = columns.kept.flatMap((pair) =>
      Object.values(pair.before.entities ?? {})
        .map((name) => renamedEntity(renames, name))
        .flatMap(({ name, by }) => (Object.values(pair.after.entities ?? {}).includes(name) ? by : [])),
    );
    return [...(entity.name === after.entity ? entity.by : []), ...properties, ...named];
  });
}

export function isPivot(table: Table): boolean {
  return table.entity.includes('.');
}

function matchColumns(context: Context, table: Pair<Table>): TableChange['columns'] {
  const isSame = (before: Column, after: Column): boolean => isSameColumn(context, table, { before, after });
  const isSameName = (a: Column, b: Column): boolean => a.name === b.name && canConvert(a.type, b.type);
  // A pivot table's columns are named after entities, so they swap names when those do.
  const isSameSide = (a: Column, b: Column): boolean => {
    const [from, to] = [targetOf(context.before, table.before, a), targetOf(context.after, table.after, b)];
    return !from || !to || context.tables.some((pair) => pair.before === from.table && pair.after === to.table);
  };
  const tests = isPivot(table.before)
    ? [(a: Column, b: Column) => isSameName(a, b) && isSameSide(a, b), isSame]
    : [(a: Column, b: Column) => a.property !== b.property && isSame(a, b), isSame, isSameName];
  const columns = match(table.before.columns, table.after.columns, ...tests);
  return { ...columns, kept: columns.kept.map((pair) => diffContents(context.renames, table.before.entity, pair)) };
}

function isSameColumn(context: Context, table: Pair<Table>, column: Pair<Column>): boolean {
  if ((column.before.sortKeyOf === undefined) !== (column.after.sortKeyOf === undefined)) return false;
  // A pivot table's properties are named after the entities, so they are known by their place instead.
  const isSameProperty = isPivot(table.before)
    ? sideOf(table.before, column.before) === sideOf(table.after, column.after)
    : renamedProperty(context.renames, table.before.entity, column.before.property).name === column.after.property;
  if (!isSameProperty) return false;

  const [before, after] = [siblingsOf(table.before, column.before), siblingsOf(table.after, column.after)];
  if (before.length === 1 && after.length === 1 && !isPivot(table.before)) return true;
  const [from, to] = [
    targetOf(context.before, table.before, column.before),
    targetOf(context.after, table.after, column.after),
  ];
  if (!from || !to)
    return before.length === after.length && before.indexOf(column.before) === after.indexOf(column.after);

  // One column of a composite relation is known by the column that it points at.
  const parent = context.tables.find((pair) => pair.before === from.table && pair.after === to.table);
  if (!parent) return false;
  const target = { before: from.column, after: to.column };
  return target.before.name === target.after.name || isSameColumn(context, parent, target);
}

function siblingsOf(table: Table, column: Column): Column[] {
  return table.columns.filter(
    ({ property, sortKeyOf }) => property === column.property && sortKeyOf === column.sortKeyOf,
  );
}

function sideOf(table: Table, column: Column): number {
  const sides = new Set(table.columns.filter(({ autoincrement }) => !autoincrement).map(({ property }) => property));
  return [...sides].indexOf(column.property);
}

function targetOf(schema: Schema, table: Table, { name }: Column): { table: Table; column: Column } | undefined {
  const key = table.foreignKeys.find(({ columns }) => columns.includes(name));
  const parent = key && schema.tables.find((candidate) => tableKey(candidate) === tableKey(key.references));
  const column = parent?.columns.find(
    (candidate) => candidate.name === key?.references.columns[key.columns.indexOf(name)],
  );
  // A column that several keys share may point at itself.
  return parent && column && !(parent === table && column.name === name) ? { table: parent, column } : undefined;
}
