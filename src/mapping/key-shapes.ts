// A key that holds a relation to a composite key is a nested tuple, and MikroORM's parts disagree on how it nests. Rows and
// snapshots skip a level where a key is one relation, or are flat. The identity map needs a tuple for each entity on the way.
import { Utils, type EntityMetadata } from '@mikro-orm/core';
import { keyLayout } from './key-layout.ts';

const nesting = new WeakMap<EntityMetadata, boolean>();

/** Whether the key holds a relation whose own key has several parts. */
export function hasNestedKey(meta: EntityMetadata): boolean {
  let isNested = nesting.get(meta);
  if (isNested === undefined) {
    const props = meta.getPrimaryProps();
    isNested =
      props.some(({ targetMeta }) => targetMeta && partCount(targetMeta) > 1) &&
      props.every(({ polymorphic, targetKey, embeddable }) => !polymorphic && !targetKey && !embeddable);
    nesting.set(meta, isNested);
  }
  return isNested;
}

/** The places in the flat tuple of a key. A shared column has one for each relation that uses it. */
export function partCount(meta: EntityMetadata): number {
  return meta.getPrimaryProps().reduce((sum, { targetMeta }) => sum + (targetMeta ? partCount(targetMeta) : 1), 0);
}

/** A key's flat tuple, from a tuple of any nesting or from a value for each column. Undefined if it is neither. */
export function partsOf(meta: EntityMetadata, key: unknown[]): unknown[] | undefined {
  const parts = key.flat(Infinity);
  if (parts.some((part) => Utils.isPlainObject(part) || Utils.isEntity(part, true))) return undefined;
  if (parts.length === partCount(meta)) return parts;
  const layout = keyLayout(meta);
  const columns = Utils.unique(layout);
  return parts.length === columns.length ? layout.map((column) => parts[columns.indexOf(column)]) : undefined;
}

/** Nests a flat tuple, with a place for each key property. In the short form, a key of one relation is its target's. */
export function nestKey(meta: EntityMetadata, parts: readonly unknown[], form: 'full' | 'short'): unknown[] {
  let at = 0;
  const tupleOf = (own: EntityMetadata): unknown[] => {
    const tuple = own
      .getPrimaryProps()
      .map(({ targetMeta }) => (targetMeta && partCount(targetMeta) > 1 ? tupleOf(targetMeta) : parts[at++]));
    return form === 'short' && tuple.length === 1 ? (tuple[0] as unknown[]) : tuple;
  };
  return tupleOf(meta);
}
