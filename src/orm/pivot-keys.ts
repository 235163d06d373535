// MikroORM deals the values of a key out to a pivot table's columns in turn. A nested key has fewer, and one with a shared
// column has more, so each is given here as one value for each column.
import { helper, ReferenceKind, Utils, type Collection, type EntityMetadata } from '@mikro-orm/core';
import { keyLayout } from '../mapping/key-layout.ts';
import { hasNestedKey } from '../mapping/key-shapes.ts';
import type { Row } from '../providers/pool.ts';
import { flatKey } from './column-values.ts';

/** `count` is the number of columns that the pivot table has for this key. */
export function pivotKey(meta: EntityMetadata | undefined, key: unknown[], count: number): unknown[] {
  if (!meta || !hasNestedKey(meta)) return key;
  const [parts, layout] = [flatKey(key), keyLayout(meta)];
  if (parts.length !== layout.length || parts.length === count) return parts;
  const columns = meta.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames);
  return (columns.length === count ? columns : Utils.unique(columns)).map((column) => parts[layout.indexOf(column)]);
}

/** The collection as the driver should see it: with stand-ins for the entities whose key is nested. */
export function withPivotKeys(collection: Collection<object>): Collection<object> {
  const { property, owner } = collection;
  const { kind, targetMeta, joinColumns, inverseJoinColumns } = property;
  if (kind !== ReferenceKind.MANY_TO_MANY) return collection;
  if (!hasNestedKey(helper(owner).__meta) && !(targetMeta && hasNestedKey(targetMeta))) return collection;
  const items = (list: object[]): object[] => list.map((item) => standIn(item, inverseJoinColumns.length));
  const snapshot = collection.getSnapshot();
  return {
    property,
    owner: standIn(owner, joinColumns.length),
    getSnapshot: () => snapshot && items(snapshot),
    getItems: () => items(collection.getItems(false)),
    isInitialized: () => collection.isInitialized(),
  } as unknown as Collection<object>;
}

/** The same for the collections among the values of an insert or an update, which hold keys. */
export function withPivotKeyLists(meta: EntityMetadata, collections: Row): Row {
  const lists = Object.entries(collections).map(([name, keys]) => {
    const { targetMeta, inverseJoinColumns = [] } = meta.properties[name] ?? {};
    return [name, (keys as unknown[][]).map((key) => pivotKey(targetMeta, key, inverseJoinColumns.length))];
  });
  return Object.fromEntries(lists) as Row;
}

function standIn(entity: object, count: number): object {
  const own = helper(entity);
  const getPrimaryKeys = (convert?: boolean): unknown[] =>
    pivotKey(own.__meta, own.getPrimaryKeys(convert) ?? [], count);
  return { constructor: entity.constructor, __helper: { __meta: own.__meta, getPrimaryKeys } };
}
