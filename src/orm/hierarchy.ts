// An entity whose properties are spread over several tables, by table-per-type inheritance.
import type { EntityMetadata } from '@mikro-orm/core';
import type { Mapping } from '../mapping/mapping.ts';
import type { Table } from '../model/schema.ts';
import type { Row } from '../providers/pool.ts';

/** The entity and those whose tables hold its inherited properties, from the root down. */
export function lineageOf(meta: EntityMetadata): EntityMetadata[] {
  return meta.tptParent ? [...lineageOf(meta.tptParent), meta] : [meta];
}

/** The entity whose table holds a property or a column. For the key that is the root, and for an unknown name `meta`. */
export function ownerOf(meta: EntityMetadata, path: string): EntityMetadata {
  const [name] = path.split('.');
  const holds = ({ ownProps = [] }: EntityMetadata): boolean =>
    ownProps.some((prop) => prop.name === name || (prop.fieldNames as string[] | undefined)?.includes(path));
  if (!meta.tptParent) return meta;
  return meta.primaryKeys.includes(path) ? meta.root : (lineageOf(meta).find(holds) ?? meta);
}

/** Whether `level`'s table has a column for this property of `meta`. */
export function isStoredAt(meta: EntityMetadata, level: EntityMetadata, name: string): boolean {
  return meta.primaryKeys.includes(name) || ownerOf(meta, name).class === level.class;
}

/** The part of a row of `meta` that goes into `level`'s table. */
export function partAt(meta: EntityMetadata, level: EntityMetadata, row: Row): Row {
  return Object.fromEntries(Object.entries(row).filter(([name]) => isStoredAt(meta, level, name)));
}

/** A key by column, from a row that a statement returned. */
export function keyIn(meta: EntityMetadata, row: Row): Row {
  return Object.fromEntries(
    meta.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames.map((name) => [name, row[name]])),
  );
}

/** The entity's tables as one, so that a condition written for its own table finds the inherited columns too. */
export function joinedTables(mapping: Mapping, meta: EntityMetadata): string {
  const { provider } = mapping;
  const tables = lineageOf(meta)
    .map((level) => mapping.tableOf(level) as Table)
    .reverse();
  const columns = new Map<string, string>();
  const sources = tables.map((table, at) => {
    for (const { name } of table.columns) if (!columns.has(name)) columns.set(name, `t${at}.${provider.quote(name)}`);
    const equal = table.primaryKey.columns.map((name) => `t${at}.${provider.quote(name)} = t0.${provider.quote(name)}`);
    return `${provider.tableSql(table)} as t${at}${at === 0 ? '' : ` on ${equal.join(' and ')}`}`;
  });
  const list = Array.from(columns, ([name, sql]) => `${sql} as ${provider.quote(name)}`);
  return `(select ${list.join(', ')} from ${sources.join(' join ')})`;
}
