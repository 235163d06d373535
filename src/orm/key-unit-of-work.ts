import {
  ChangeSetType,
  DeferMode,
  EntityIdentifier,
  helper,
  Reference,
  Utils,
  type ChangeSet,
  type EntityMetadata,
  type EntityProperty,
  type UnitOfWork,
} from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import { hasNestedKey } from '../mapping/key-shapes.ts';
import { flatKey } from './column-values.ts';
import { hasRequiredCircle, requiredFirst } from './insert-order.ts';
import { OpenUnitOfWork } from './internals.ts';

type Change = ChangeSet<Record<string, unknown>>;

/** For each new entity of a running flush, its rows: one, or one for each table of its hierarchy. */
const newRows = new WeakMap<object, Map<unknown, Change[]>>();

export function needsKeyUnitOfWork(entities: readonly EntityMetadata[]): boolean {
  return (
    entities.some(
      ({ inheritanceType, targetKeys, uniqueProps }) =>
        inheritanceType === 'tpt' || targetKeys?.length || uniqueProps.some(({ primary }) => primary),
    ) ||
    entities.some((meta) => !meta.pivotTable && hasNestedKey(meta)) ||
    hasRequiredCircle(entities)
  );
}

/** MikroORM makes each unit of work itself, so it is turned into the subclass afterwards. */
export function adoptUnitOfWork(unitOfWork: UnitOfWork): void {
  Object.setPrototypeOf(unitOfWork, KeyUnitOfWork.prototype);
}

/** Writes a link only when the row that it leads to is there, and has its key. */
class KeyUnitOfWork extends OpenUnitOfWork {
  /**
   * While a flush changes one unique value of an entity, MikroORM takes all of them off it for a later statement. If its
   * key or a `targetKey` is among them, a link to the entity would meanwhile be stored as null.
   */
  override scheduleExtraUpdate(change: Change, props: EntityProperty[]): void {
    const { targetKeys = [] } = change.meta.root;
    super.scheduleExtraUpdate(
      change,
      props.filter(({ primary, name }) => (!primary || name in change.payload) && !targetKeys.includes(name)),
    );
  }

  protected override commitUpdateChangeSets(changes: Change[], ...rest: unknown[]): Promise<void> {
    changes.forEach(fillInNestedKeys);
    return super.commitUpdateChangeSets(changes, ...rest);
  }

  protected override getCommitOrder(): EntityMetadata[] {
    const inserts = this.getChangeSets().filter(({ type }) => type === ChangeSetType.CREATE);
    const inHierarchy = inserts.filter(({ meta }) => meta.inheritanceType === 'tpt');
    if (inHierarchy.length === 0) newRows.delete(this);
    else newRows.set(this, new Map(inserts.map((own) => [own.entity, [own, ...(own.tptChangeSets ?? [])]])));
    return requiredFirst(super.getCommitOrder());
  }

  /**
   * With a table for each type, MikroORM puts off only some of the links to rows that are not there yet. The others would
   * break a foreign key, or be stored as null for want of a generated key.
   */
  protected override findExtraUpdates(change: Change, props: EntityProperty[]): void {
    super.findExtraUpdates(change, props);
    fillInNestedKeys(change);
    const rows = newRows.get(this);
    const [leaf] = rows?.get(change.entity) ?? [];
    if (!rows || !leaf) return;
    for (const prop of leaf.meta.relations) {
      if (!prop.nullable || !isToOneOwner(prop) || prop.deferMode === DeferMode.INITIALLY_DEFERRED) continue;
      if (!(prop.name in change.payload) || !isMissing(rows, change, prop)) continue;
      // MikroORM puts a link off only if it finds it in the last of an entity's rows.
      Object.assign(leaf.payload, { [prop.name]: change.payload[prop.name] as unknown });
      this.scheduleExtraUpdate(change, [prop]);
      Reflect.deleteProperty(leaf.payload, prop.name);
    }
  }
}

/** A key that was not yet generated stands in a change as placeholders. MikroORM fills in only those of the top level. */
function fillInNestedKeys({ meta, entity, payload }: Change): void {
  for (const { name, targetMeta, polymorphic, targetKey } of meta.relations) {
    const value: unknown = payload[name];
    if (!Array.isArray(value) || !targetMeta || polymorphic || targetKey || !hasNestedKey(targetMeta)) continue;
    const isOpen = flatKey(value).some((part) => part === undefined || part instanceof EntityIdentifier);
    const key: unknown = isOpen && Utils.isEntity(entity[name], true) && helper(entity[name]).getPrimaryKey(true);
    if (key) payload[name] = flatKey(key);
  }
}

/** Whether the row that a link leads to is yet to be inserted, other than with a known key by the same statement. */
function isMissing(rows: Map<unknown, Change[]>, change: Change, prop: EntityProperty): boolean {
  const target: unknown = Reference.unwrapReference(change.entity[prop.name] as object);
  const all = rows.get(target) ?? [];
  const row = all.find(({ meta }) => meta.class === prop.targetMeta?.class && !prop.polymorphic) ?? all[all.length - 1];
  if (!row || row.persisted) return false;
  return row.meta.class !== change.meta.class || !helper(row.entity).hasPrimaryKey();
}
