// MikroORM gives a key as nested tuples, one place for each key property. Where those share a column, as in
// `Berth(port, pier(port, no), no)`, the flat tuple is longer than the list of columns.
import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import { isToOneOwner } from './fields.ts';

const known = new WeakMap<EntityProperty, readonly string[]>();

/** For each place in the flat tuple of an entity's key, its column. */
export function keyLayout(meta: EntityMetadata): string[] {
  return meta.getPrimaryProps().flatMap(layoutOf);
}

/** For each place in the flat tuple of a property's value, its column. */
export function layoutOf(prop: EntityProperty): readonly string[] {
  const { targetMeta, fieldNames } = prop;
  if (!targetMeta || fieldNames.length < 2 || prop.polymorphic || prop.targetKey) return fieldNames;
  let layout = known.get(prop);
  if (!layout) {
    const columns = keyLayout(targetMeta).flatMap((key) => fieldNames[prop.referencedColumnNames.indexOf(key)] ?? []);
    known.set(prop, (layout = columns.length > fieldNames.length ? columns : fieldNames));
  }
  return layout;
}

/** One value for each column of a relation, from a flat tuple. */
export function columnValues<T>(prop: EntityProperty, parts: T[]): T[] {
  return parts.length > prop.fieldNames.length ? byColumn(parts, [layoutOf(prop)], prop.fieldNames) : parts;
}

/** The same for columns that are an entity's key, or one of its relations. */
export function keyValues<T>(meta: EntityMetadata | undefined, columns: readonly string[], parts: T[]): T[] {
  if (!meta || parts.length <= columns.length) return parts;
  return byColumn(parts, [keyLayout(meta), ...meta.relations.filter(isToOneOwner).map(layoutOf)], columns);
}

function byColumn<T>(parts: T[], layouts: (readonly string[])[], columns: readonly string[]): T[] {
  const fits = (layout: readonly string[]): boolean =>
    layout.length === parts.length &&
    layout.every((column) => columns.includes(column)) &&
    columns.every((column) => layout.includes(column));
  const layout = layouts.find(fits);
  return layout ? columns.map((column) => parts[layout.indexOf(column)] as T) : parts;
}
