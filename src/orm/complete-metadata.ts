// What MikroORM's discovery leaves wrong or unfinished in relations and hierarchies. Each would give wrong rows with no error.
import { EntityMetadata, ReferenceKind, type EntityProperty, type MetadataStorage } from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import { placeKeyParts } from '../queries/key-parts.ts';
import { nameNestedLists } from '../queries/nested-lists.ts';
import { subtypesOf } from '../queries/subtypes.ts';
import { findInverseSides } from './link-inverses.ts';
import { completeCollections } from './pivot-tables.ts';

export function completeMetadata(metadata: MetadataStorage): void {
  completeCollections(metadata);
  for (const meta of metadata) {
    // The driver finds a query's joins by this name, which an abstract subtype lacks.
    meta.name ??= meta.className;
    for (const prop of meta.relations) {
      referToTargetKey(prop);
      if (!prop.targetMeta) continue;
      prop.targetMeta = withSubtypeColumns(prop.targetMeta, metadata);
      nameNestedLists(prop.targetMeta);
      placeKeyParts(prop);
    }
    borrowWholeKey(meta);
    inheritReferrers(meta, metadata);
    nameNestedLists(meta);
    if (meta.allTPTDescendants) meta.allTPTDescendants = tablesBelow(meta, metadata);
    findInverseSides(meta);
  }
}

/**
 * An update asks this property whether the key is one relation to a composite key. Where that is further away, it would look
 * for the row by the first column alone.
 */
function borrowWholeKey(meta: EntityMetadata): void {
  if (meta.primaryKeys.length !== 1) return;
  const key = meta.getPrimaryProp();
  let owner = key.targetMeta;
  while (owner?.primaryKeys.length === 1) owner = owner.getPrimaryProps()[0]?.targetMeta;
  if (owner?.compositePK && owner !== key.targetMeta) meta.getPrimaryProp = () => ({ ...key, targetMeta: owner });
}

/**
 * An entity that is removed is taken off the relations that lead to it, or the next flush would insert it again. MikroORM
 * passes over those that lead to a parent type, and those that a subtype has.
 */
function inheritReferrers(meta: EntityMetadata, metadata: MetadataStorage): void {
  const all = [...meta.referencingProperties];
  const parentOf = (own: EntityMetadata): EntityMetadata | undefined =>
    own.root.class !== own.class && own.extends ? metadata.find(own.extends) : undefined;
  for (let parent = parentOf(meta); parent; parent = parentOf(parent)) all.push(...parent.referencingProperties);
  const referrers: typeof all = [];
  for (const { meta: holder, prop } of all) {
    // The identity map keeps entities by their root.
    const { root } = holder;
    if (!referrers.some((other) => other.meta.class === root.class && other.prop.name === prop.name))
      referrers.push({ meta: root, prop });
  }
  meta.referencingProperties = referrers;
}

/** A polymorphic relation is joined by the primary key, whatever its `targetKey`. */
function referToTargetKey(prop: EntityProperty): void {
  const key = prop.polymorphic && prop.targetKey ? prop.targetMeta?.properties[prop.targetKey] : undefined;
  if (key && prop.referencedColumnNames.length === 1) prop.referencedColumnNames = key.fieldNames;
}

/** A join selects the columns that its target has. In a shared table only the root has those of the types below it. */
function withSubtypeColumns(target: EntityMetadata, metadata: MetadataStorage): EntityMetadata {
  if (target.root.inheritanceType !== 'sti' || target.root.class === target.class || target.embeddable) return target;
  const own = new Set(target.props.map(({ name }) => name));
  const below = subtypesOf(target, metadata)
    .flatMap(({ props }) => props)
    .filter((prop) => !own.has(prop.name) && own.add(prop.name) && prop.persist !== false)
    .filter((prop) => !prop.targetMeta || prop.kind === ReferenceKind.EMBEDDED || isToOneOwner(prop));
  if (below.length === 0) return target;
  return Object.assign(Object.create(EntityMetadata.prototype) as EntityMetadata, target, {
    props: [...target.props, ...below],
  });
}

/** The subtypes with a table, deepest first. MikroORM leaves out the abstract ones, and so does not read their columns. */
function tablesBelow(meta: EntityMetadata, metadata: MetadataStorage): EntityMetadata[] {
  const all: EntityMetadata[] = [];
  const childrenOf = ({ tptChildren = [] }: EntityMetadata): EntityMetadata[] =>
    tptChildren.map((child) => metadata.get(child.class));
  for (let level = childrenOf(meta); level.length > 0; level = level.flatMap(childrenOf)) all.unshift(...level);
  return all;
}
