import type { EntityMetadata, MetadataStorage } from '@mikro-orm/core';
import type { Mapping } from '../mapping/mapping.ts';

const known = new WeakMap<EntityMetadata, unknown[]>();

/** The types that an entity's rows can have: itself and those below it, but for the abstract ones. */
export function subtypesOf(meta: EntityMetadata, metadata: MetadataStorage): EntityMetadata[] {
  const isKind = (other: EntityMetadata | undefined): boolean =>
    other !== undefined && (other.class === meta.class || isKind(other.extends && metadata.find(other.extends)));
  return Object.values(meta.root.discriminatorMap ?? {})
    .map((entity) => metadata.get(entity))
    .filter(isKind);
}

/**
 * The discriminators of an entity's rows in a table that it shares. MikroORM's own list stops at an abstract subtype, and
 * has a root's even where the column's enum lacks it.
 */
export function discriminatorsOf(mapping: Mapping, meta: EntityMetadata): unknown[] {
  let values = known.get(meta);
  if (values) return values;
  const { discriminatorColumn = '' } = meta.root;
  const type = mapping.fieldsOf(meta).byProperty.get(discriminatorColumn)?.[0]?.type;
  const items = type && 'items' in type ? type.items?.map(String) : undefined;
  values = subtypesOf(meta, mapping.metadata)
    .map(({ discriminatorValue }) => discriminatorValue)
    .filter((value) => !items || items.includes(String(value)));
  known.set(meta, (values = [...new Set(values)]));
  return values;
}

/** Whether MikroORM would take all rows of the table for an entity's, since it has no discriminator of its own. */
export function isAbstractSubtype(meta: EntityMetadata | undefined): meta is EntityMetadata {
  return meta?.root.inheritanceType === 'sti' && meta.root.class !== meta.class && !meta.discriminatorValue;
}
