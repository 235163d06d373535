// `refresh` and the result cache pass entities through their JSON form, where a relation is its target's primary key.
// That says nothing of a polymorphic target's type, and a reference that is known by a `targetKey` has none.
import { Utils, type EntityMetadata } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { linkPropertiesOf } from './link-properties.ts';

/** Whether an entity can be made again from this JSON form, or from each in a list. */
export function keepsLinks(meta: EntityMetadata, copy: unknown): boolean {
  if (Array.isArray(copy)) return copy.every((item) => keepsLinks(meta, item));
  if (!Utils.isPlainObject<Row>(copy)) return true;
  const isKept = linkPropertiesOf(meta).owning.every(({ name, polymorphic, mapToPk, embedded }) => {
    const value = copy[name];
    return embedded ?? (mapToPk || value === null || (!polymorphic && Utils.isPlainObject(value)));
  });
  return isKept && meta.props.every(({ name, targetMeta }) => !targetMeta || keepsLinks(targetMeta, copy[name]));
}

/** Whether loading the entity may bring in such a relation. */
export function reachesLinks(meta: EntityMetadata, isPopulated: boolean): boolean {
  const reached = new Set([meta]);
  for (const own of reached) {
    const { owning, inverse } = linkPropertiesOf(own);
    if (owning.length + inverse.length > 0) return true;
    for (const { targetMeta, eager } of own.relations)
      if (targetMeta && (isPopulated || eager)) reached.add(targetMeta);
  }
  return false;
}
