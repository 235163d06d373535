import type { Column, Schema, Table } from '../../model/schema.ts';
import { canConvert } from '../ddl/conversion.ts';
import { match, type Pair, type SchemaChange, type TableChange } from '../ddl/ddl.ts';
import { diffContents, membersOf, reversedColumn, type RenameProperty } from './contents.ts';
import { cellOf, entitiesOf, ownTable, relationsOf, type Cell, type Entity } from './entities.ts';
import { discriminatorOf } from './guessed-entities.ts';
import {
  matchEntities,
  matchTables,
  newNameOf,
  propertiesOf,
  reversedPair,
  targetFor,
  type EntityPair,
} from './match-entities.ts';
import { matchPivots } from './match-pivots.ts';
import type { Rename } from './renames.ts';

export const EMPTY_SCHEMA: Schema = { tables: [], views: [] };

/** A change of tables, with what it means for the entities in them. */
export interface ModelChange extends SchemaChange {
  entities: Pair<Entity[]> & { kept: EntityPair[] };
}

/**
 * Says which entities, tables and columns are the same on both sides: those that the user renamed, then those of the same
 * entity and property, then those that kept their name in the database. Likeness never counts.
 */
export function diffSchemas(before: Schema, after: Schema, renames: readonly Rename[] = []): ModelChange {
  const all = { before: entitiesOf(before), after: entitiesOf(after) };
  const named = matchEntities(all, renames);
  const entities = [...named, ...matchPivots(all, named, renames)];
  const tables = matchTables({ before: before.tables, after: after.tables }, entities);
  const kept = tables.kept.map((table) => ({ ...table, columns: matchColumns(entities, table, renames) }));
  return { before, after, tables: { ...tables, kept }, entities: { ...all, kept: entities } };
}

/** The same change, from its end back to its start. */
export function reversed({ before, after, tables, entities }: ModelChange): ModelChange {
  const flip = <T>(pair: Pair<T>): Pair<T> => ({ before: pair.after, after: pair.before });
  const kept = tables.kept.map(({ columns, ...table }) => ({
    ...flip(table),
    columns: { kept: columns.kept.map(reversedColumn), added: columns.dropped, dropped: columns.added },
  }));
  return {
    before: after,
    after: before,
    tables: { kept, added: tables.dropped, dropped: tables.added },
    entities: { ...flip(entities), kept: entities.kept.map(reversedPair) },
  };
}

/** The renames that led something to its partner. */
export function usedRenames({ tables, entities }: ModelChange, renames: readonly Rename[]): Rename[] {
  const inside = tables.kept.flatMap(({ before, columns }) => {
    const rename = renamerFor(entities.kept, before, renames);
    const members = membersOf(columns.kept).kept.flatMap((pair) => {
      const { name, by } = rename(pair.before.property);
      return name === pair.after.property ? by : [];
    });
    return [
      ...members,
      ...columns.kept.flatMap(({ labels = [] }) =>
        labels.flatMap(({ text }) => renames.filter((one) => one.text === text)),
      ),
    ];
  });
  // A snapshot may not know the inverse side, which then has no partner of its own.
  const inverses = entities.kept.flatMap(({ before, after, properties }) => {
    const swapped = after.collections.flatMap(({ property }) => {
      const { name, by } = newNameOf(renames, before, property);
      return properties.get(name) === property ? by : [];
    });
    const isNewName = ({ entity, from, to }: Rename): boolean =>
      (entity === before.name || entity === after.name) &&
      !propertiesOf(before).includes(from) &&
      !propertiesOf(before).includes(to) &&
      after.collections.some(({ property, isOwner }) => property === to && !isOwner);
    return [...swapped, ...renames.filter(isNewName)];
  });
  return [...entities.kept.flatMap(({ by }) => by), ...inside, ...inverses];
}

function renamerFor(entities: readonly EntityPair[], table: Table, renames: readonly Rename[]): RenameProperty {
  const holders = entities.filter(({ before }) => before.tables.includes(table));
  return (property) =>
    holders.map(({ before }) => newNameOf(renames, before, property)).find(({ by }) => by.length > 0) ?? {
      name: property,
      by: [],
    };
}

function matchColumns(
  entities: readonly EntityPair[],
  table: Pair<Table>,
  renames: readonly Rename[],
): TableChange['columns'] {
  const holders = entities.filter(
    ({ before, after }) => before.tables.includes(table.before) && after.tables.includes(table.after),
  );
  const isSame = (a: Column, b: Column): boolean =>
    holders.some((holder) => {
      const before = holder.before.cells.find(({ column }) => column === a);
      const after = before && holder.after.cells.find(({ column }) => column === b);
      return before && after && isSameCell(entities, holder, { before, after });
    });
  const discriminator = { before: discriminatorOf(table.before), after: discriminatorOf(table.after) };
  const columns = match(
    table.before.columns,
    table.after.columns,
    // Of a column that subtypes share, the part that keeps its name stays in place.
    (a, b) => a.name === b.name && isSame(a, b),
    isSame,
    (a, b) => a === discriminator.before && b === discriminator.after,
    (a, b) => a.name === b.name && canConvert(a.type, b.type),
  );
  const context = {
    renameProperty: renamerFor(entities, table.before, renames),
    renameEntity: (name: string) => entities.find(({ before }) => before.name === name)?.after.name,
    renames: renames.filter(({ entity }) =>
      holders.some(({ before, after }) => before.name === entity || after.name === entity),
    ),
  };
  return { ...columns, kept: columns.kept.map((pair) => diffContents(context, pair)) };
}

/** For a relation this only spares work: whichever columns are paired, `carry.ts` sees that they get the right values. */
function isSameCell(
  entities: readonly EntityPair[],
  holder: EntityPair,
  { before, after }: Pair<Cell>,
  depth = 0,
): boolean {
  if ((before.column.sortKeyOf === undefined) !== (after.column.sortKeyOf === undefined)) return false;
  if (holder.properties.get(before.property) !== after.property) return false;
  const [from] = relationsOf(holder.before, before).filter(({ property }) => property === before.property);
  const [to] = relationsOf(holder.after, after).filter(({ property }) => property === after.property);
  const [isOldKind, isNewKind] = [from?.discriminator === before.column.name, to?.discriminator === after.column.name];
  if (isOldKind || isNewKind) return isOldKind && isNewKind;
  const [old, now] = [
    from?.columns ?? siblingsOf(holder.before, before),
    to?.columns ?? siblingsOf(holder.after, after),
  ];
  if (old.length === 1 && now.length === 1) return true;

  // One column of a composite relation is known by the column that it points at.
  const [at, place] = [old.indexOf(before.column.name), now.indexOf(after.column.name)];
  const parent = entities.find((pair) => pair.before === from?.targets[0]?.entity);
  const [source, target] = [from?.targets[0], parent && to && targetFor(to, parent.after)];
  if (!parent || !source || !target || depth > entities.length) return old.length === now.length && at === place;
  const oldKey = cellOf(parent.before, ownTable(parent.before), source.columns[at] ?? '');
  const newKey = cellOf(parent.after, ownTable(parent.after), target.columns[place] ?? '');
  if (!oldKey || !newKey) return false;
  const isStoredAlike = oldKey.column.name === newKey.column.name && !parent.properties.has(oldKey.property);
  return isStoredAlike || isSameCell(entities, parent, { before: oldKey, after: newKey }, depth + 1);
}

function siblingsOf({ cells }: Entity, { table, column, property }: Cell): string[] {
  return cells
    .filter((cell) => cell.table === table && cell.property === property && cell.column.sortKeyOf === column.sortKeyOf)
    .map((cell) => cell.column.name);
}
