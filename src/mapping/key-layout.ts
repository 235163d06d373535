// MikroORM gives a key as nested tuples, one place for each key property. Where those share a column, as in
// `Berth(port, pier(port, no), no)`, the flat tuple is longer than the list of columns.
import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';

const layouts = new WeakMap<EntityProperty, readonly string[]>();

/** For each place in the flat tuple of an entity's key, its column. */
export function keyLayout(meta: EntityMetadata): string[] {
  return meta.getPrimaryProps().flatMap(layoutOf);
}

/** For each place in the flat tuple of a property's value, its column. */
export function layoutOf(prop: EntityProperty): readonly string[] {
  const { targetMeta, fieldNames } = prop;
  if (!targetMeta || fieldNames.length < 2 || prop.polymorphic || prop.targetKey) return fieldNames;
  let layout = layouts.get(prop);
  if (!layout) {
    const columns = keyLayout(targetMeta).flatMap((key) => fieldNames[prop.referencedColumnNames.indexOf(key)] ?? []);
    layouts.set(prop, (layout = columns.length > fieldNames.length ? columns : fieldNames));
  }
  return layout;
}

/** One value for each of `columns`, from a flat tuple that has either those or a place for each of `layout`. */
export function byColumn<T>(parts: T[], layout: readonly string[], columns: readonly string[]): T[] {
  if (parts.length !== layout.length || layout.length === columns.length) return parts;
  return columns.map((column) => parts[layout.indexOf(column)] as T);
}

export function columnValues<T>(prop: EntityProperty, parts: T[]): T[] {
  return parts.length > prop.fieldNames.length ? byColumn(parts, layoutOf(prop), prop.fieldNames) : parts;
}
