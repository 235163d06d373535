// The order in which a flush fills its tables. A link that may be null can be set afterwards, and any other cannot.
import type { EntityMetadata } from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';

/** A table, by the id that all copies of its entity's metadata share. */
type TableId = EntityMetadata['_id'];

function tableOf(meta: EntityMetadata): TableId {
  return (meta.inheritanceType === 'tpt' ? meta : meta.root)._id;
}

/** The other tables that an entity's table refers to, or only those that must have their rows first. */
function targetsOf(meta: EntityMetadata, which: 'all' | 'required'): TableId[] {
  const links = (meta.tptParent ? (meta.ownProps ?? []) : meta.relations).filter(
    (prop) => prop.targetMeta && isToOneOwner(prop) && prop.persist !== false && (which === 'all' || !prop.nullable),
  );
  const targets = links.flatMap(({ polymorphTargets, targetMeta }) => polymorphTargets ?? targetMeta ?? []);
  return [...targets, ...(meta.tptParent ? [meta.tptParent] : [])].map(tableOf).filter((id) => id !== tableOf(meta));
}

/** Whether links lead in a circle of which one step is required. Only then can MikroORM's order be wrong. */
export function hasRequiredCircle(entities: readonly EntityMetadata[]): boolean {
  const tables = entities.filter((meta) => !meta.embeddable && meta._id === tableOf(meta));
  const targets = new Map(tables.map((meta) => [meta._id, targetsOf(meta, 'all')]));
  return tables.some((meta) => {
    const reached = new Set(targetsOf(meta, 'required'));
    for (const id of reached) for (const next of targets.get(id) ?? []) reached.add(next);
    return reached.has(meta._id);
  });
}

/** Moves each table before those that need it, and keeps an order that is right as it is. */
export function requiredFirst(order: readonly EntityMetadata[]): EntityMetadata[] {
  const waiting = new Map(order.map((meta) => [meta._id, meta]));
  const sorted: EntityMetadata[] = [];
  const place = (id: TableId): void => {
    const meta = waiting.get(id);
    if (!meta) return;
    waiting.delete(id);
    targetsOf(meta, 'required').forEach(place);
    sorted.push(meta);
  };
  for (const { _id } of order) place(_id);
  return sorted;
}
