// A change in the model's own words, for the comments of a migration.
import type { Column, Table } from '../../model/schema.ts';
import { isConverted } from './conversion.ts';
import type { ColumnChange, SchemaChange, TableChange } from './ddl.ts';
import {
  hasChanged,
  isMoved,
  keepsPrimaryKey,
  matchChecks,
  matchForeignKeys,
  matchIndexes,
  matchTriggers,
} from './parts.ts';

/** One line for each table or view that changes. */
export function summaryOf(change: SchemaChange): string[] {
  const { tables, before, after } = change;
  const viewOf = (views: typeof before.views, name: string): string | undefined =>
    JSON.stringify(views.find(({ entity }) => entity === name));
  return [
    ...tables.added.map(({ entity }) => `Adds ${entity}.`),
    ...tables.dropped.map(({ entity }) => `Drops ${entity}.`),
    ...tables.kept.flatMap((table) => {
      const changes = changesOf(change, table);
      return changes.length > 0 ? `${table.after.entity}: ${changes.join('; ')}.` : [];
    }),
    ...Array.from(new Set([...before.views, ...after.views].map(({ entity }) => entity))).flatMap((entity) => {
      const [old, now] = [viewOf(before.views, entity), viewOf(after.views, entity)];
      return old === now ? [] : `${!old ? 'Adds' : !now ? 'Drops' : 'Changes'} the view ${entity}.`;
    }),
  ];
}

/** What happens to a table's columns, such as `adds weight` and `renames length to metres`. */
export function columnChangesOf({ columns }: TableChange): string[] {
  const listed = (verb: string, some: readonly Column[]): string[] =>
    some.length === 0 ? [] : [`${verb} ${Array.from(new Set(some.map(({ property }) => property))).join(', ')}`];
  return [
    ...listed('adds', [...columns.added, ...columns.kept.flatMap(({ after, isNew }) => (isNew ? after : []))]),
    ...listed('drops', columns.dropped),
    ...new Set(columns.kept.filter(({ isNew }) => !isNew).flatMap(changesOfColumn)),
  ];
}

/** A sentence about one table, with what happens to its columns. */
export function withColumnChanges(start: string, table: TableChange): string {
  const changes = columnChangesOf(table);
  return changes.length > 0 ? `${start}: ${changes.join('; ')}.` : `${start}.`;
}

export function namesOf(tables: readonly Pick<Table, 'entity'>[]): string {
  return tables.map(({ entity }) => entity).join(', ');
}

function changesOf(change: SchemaChange, table: TableChange): string[] {
  const { before, after } = table;
  const parts = {
    'primary key': !keepsPrimaryKey(table),
    'foreign keys': hasChanged(matchForeignKeys(change, table)),
    indexes: hasChanged(matchIndexes(table)),
    checks: hasChanged(matchChecks(table)),
    triggers: hasChanged(matchTriggers(change, table)),
    comment: before.comment !== after.comment,
  };
  const changed = Object.entries(parts).flatMap(([name, isChanged]) => (isChanged ? name : []));
  return [
    ...(before.entity !== after.entity ? [`was ${before.entity}`] : isMoved(table) ? ['renames its table'] : []),
    ...columnChangesOf(table),
    ...(changed.length > 0 ? [`changes its ${changed.join(', ')}`] : []),
  ];
}

function changesOfColumn(change: ColumnChange): string[] {
  const { before, after } = change;
  const { property } = after;
  return [
    before.property !== property && `renames ${before.property} to ${property}`,
    before.property === property && before.name !== after.name && `renames the column of ${property}`,
    isConverted(change) && `${change.source ? 'gives new values to' : 'converts the values of'} ${property}`,
    before.nullable !== after.nullable && `makes ${property} ${after.nullable ? 'optional' : 'required'}`,
    before.default !== after.default && `changes the default of ${property}`,
    before.generated !== after.generated && `changes how ${property} is computed`,
    JSON.stringify(before.embedded) !== JSON.stringify(after.embedded) && `changes the members of ${property}`,
  ].filter((text) => typeof text === 'string');
}
