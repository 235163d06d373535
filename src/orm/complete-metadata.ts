// What MikroORM's discovery leaves wrong or unfinished in relations and hierarchies. Each would give wrong rows with no error.
import type { EntityMetadata, EntityProperty, MetadataStorage } from '@mikro-orm/core';
import { completeCollections } from './pivot-tables.ts';

export function completeMetadata(metadata: MetadataStorage): void {
  completeCollections(metadata);
  for (const meta of metadata) {
    for (const prop of meta.relations) referToTargetKey(prop);
    if (meta.allTPTDescendants) meta.allTPTDescendants = tablesBelow(meta, metadata);
  }
}

/** A polymorphic relation is joined by the primary key, whatever its `targetKey`. */
function referToTargetKey(prop: EntityProperty): void {
  const key = prop.polymorphic && prop.targetKey ? prop.targetMeta?.properties[prop.targetKey] : undefined;
  if (key && prop.referencedColumnNames.length === 1) prop.referencedColumnNames = key.fieldNames;
}

/** The subtypes with a table, deepest first. MikroORM leaves out the abstract ones, and so does not read their columns. */
function tablesBelow(meta: EntityMetadata, metadata: MetadataStorage): EntityMetadata[] {
  const all: EntityMetadata[] = [];
  const childrenOf = ({ tptChildren = [] }: EntityMetadata): EntityMetadata[] =>
    tptChildren.map((child) => metadata.get(child.class));
  for (let level = childrenOf(meta); level.length > 0; level = level.flatMap(childrenOf)) all.unshift(...level);
  return all;
}
