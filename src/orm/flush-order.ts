// The order of a flush's inserts, and the links that have to wait for a later update.
import {
  ChangeSetType,
  DeferMode,
  Reference,
  Utils,
  type ChangeSet,
  type EntityMetadata,
  type EntityProperty,
  type UnitOfWork,
} from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import type { Row } from '../providers/pool.ts';
import type { FlushInternals } from './internals.ts';

type Change = ChangeSet<Row>;

/** Corrects a unit of work where links form a circle, or lead into a hierarchy with a table for each type. */
export function correctFlushOrder(unitOfWork: UnitOfWork): void {
  if (Object.hasOwn(unitOfWork, 'getCommitOrder')) return;
  const internals = unitOfWork as unknown as FlushInternals;
  const getCommitOrder = internals.getCommitOrder.bind(unitOfWork);
  const findExtraUpdates = internals.findExtraUpdates.bind(unitOfWork);
  const scheduleExtraUpdate = internals.scheduleExtraUpdate.bind(unitOfWork);
  /** For a type with several tables, that of its own table, which lists the others. */
  let inserts = new Map<unknown, Change>();

  internals.getCommitOrder = () => {
    const order = getCommitOrder();
    const created = order.length > 1 ? (unitOfWork.getChangeSets() as Change[]).filter(isInsert) : [];
    const isSpread = order.some(({ inheritanceType }) => inheritanceType === 'tpt');
    inserts = new Map(isSpread ? created.map((change) => [change.entity, change]) : []);
    return withRequiredFirst(order, new Set(created.map(({ meta }) => meta)));
  };

  // MikroORM takes the values that wait off the entity. Without its key, the later update would reach every row.
  internals.scheduleExtraUpdate = (change, props) => {
    scheduleExtraUpdate(
      change,
      props.filter(({ primary }) => !primary),
    );
  };

  // MikroORM looks only at the links of a hierarchy's root, and only at the root's row of their targets.
  internals.findExtraUpdates = (change, rootProps) => {
    const own = inserts.get(change.entity);
    if (!own) return findExtraUpdates(change, rootProps);
    const props = change.meta.inheritanceType === 'tpt' ? (change.meta.ownProps ?? change.meta.props) : rootProps;
    for (const prop of props) {
      if (!isToOneOwner(prop) || !(prop.name in change.payload) || !mustWait(change, prop, inserts)) continue;
      own.payload[prop.name] = change.payload[prop.name] as never;
      internals.scheduleExtraUpdate(own, [prop]);
      if (!(prop.name in own.payload)) Reflect.deleteProperty(change.payload, prop.name);
      else if (own !== change) Reflect.deleteProperty(own.payload, prop.name);
    }
  };
}

function isInsert({ type }: Change): boolean {
  return type === ChangeSetType.CREATE;
}

/** Whether the row that a link refers to is yet to be inserted. */
function mustWait(change: Change, prop: EntityProperty, inserts: Map<unknown, Change>): boolean {
  const value: unknown = change.entity[prop.name];
  if (!value || prop.deferMode === DeferMode.INITIALLY_DEFERRED) return false;
  const target = inserts.get(Reference.unwrapReference(value as object));
  if (!target) return false;
  const rows = [target, ...((target.tptChangeSets ?? []) as Change[])];
  const row = rows.find(({ meta }) => meta.class === prop.targetMeta?.class && !prop.polymorphic) ?? rows.at(-1);
  return !row?.persisted;
}

/** MikroORM sees that a link is optional only in a circle of two. In a longer one it may put off a required link. */
function withRequiredFirst(order: EntityMetadata[], inserted: Set<EntityMetadata>): EntityMetadata[] {
  if (inserted.size === 0) return order;
  const byClass = new Map(order.map((meta) => [meta.class, meta]));
  const tableOf = (meta: EntityMetadata): EntityMetadata | undefined =>
    byClass.get((meta.inheritanceType === 'tpt' ? meta : meta.root).class);
  const filled = new Set<EntityMetadata | undefined>();
  for (const meta of inserted)
    for (let level: EntityMetadata | undefined = meta; level; level = level.tptParent) filled.add(tableOf(level));

  const [sorted, open] = [new Set<EntityMetadata>(), new Set<EntityMetadata>()];
  let hasCircle = false;
  const visit = (meta: EntityMetadata): void => {
    hasCircle ||= open.has(meta);
    if (open.has(meta) || sorted.has(meta)) return;
    open.add(meta);
    for (const needed of filled.has(meta) ? requiredBy(meta).map(tableOf) : [])
      if (needed && needed !== meta && filled.has(needed)) visit(needed);
    open.delete(meta);
    sorted.add(meta);
  };
  order.forEach(visit);
  return hasCircle ? order : [...sorted];
}

/** The entities whose rows must be there before one of `meta` is inserted. */
function requiredBy(meta: EntityMetadata): EntityMetadata[] {
  const targets = meta.relations
    .filter((prop) => isToOneOwner(prop) && !prop.nullable && prop.persist !== false)
    .filter(({ deferMode }) => deferMode !== DeferMode.INITIALLY_DEFERRED)
    .flatMap((prop) => prop.polymorphTargets ?? Utils.asArray(prop.targetMeta));
  return meta.tptParent ? [meta.tptParent, ...targets] : targets;
}
