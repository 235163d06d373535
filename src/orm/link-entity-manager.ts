import {
  EntityManager,
  FlushMode,
  helper,
  type EntityMetadata,
  type EntityName,
  type MetadataStorage,
} from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { keepsLinks, reachesLinks } from './link-copies.ts';
import { loadLinks } from './link-loading.ts';
import { linkPropertiesOf, notedTypeOf } from './link-properties.ts';
import { mapLinks } from './link-rows.ts';
import { snapshotLinks } from './link-snapshots.ts';
import { bindLinkedCollections } from './linked-collections.ts';
import { loadMissingTargetKeys } from './missing-target-keys.ts';
import { unifyReferences } from './row-identity.ts';
import { SnapshotEntityManager } from './snapshot-entity-manager.ts';

const cachedTypes = new WeakMap<object, EntityMetadata>();
const linked = new WeakMap<MetadataStorage, boolean>();

/**
 * MikroORM's factory, loader and collections often take a relation's value for the target's primary key. That is wrong
 * for a relation with a `targetKey` and for a polymorphic one. A model with neither keeps them as they are.
 */
export class LinkEntityManager extends SnapshotEntityManager {
  constructor(...args: ConstructorParameters<typeof SnapshotEntityManager>) {
    super(...args);
    if (!hasLinks(this.metadata)) return;
    // The getters would answer for the caller's request or transaction.
    const own = { getContext: () => this };
    const factory = EntityManager.prototype.getEntityFactory.call(own);
    unifyReferences(this, factory);
    snapshotLinks(this, factory);
    bindLinkedCollections(this, factory);
    loadLinks(EntityManager.prototype.getEntityLoader.call(own));
    loadMissingTargetKeys(this);
    mapLinks(this.getDriver());
  }

  /** `matching` merges each row of a many-to-many as its first type of target. The driver has noted the row's own. */
  override merge(entity: unknown, data?: unknown, options?: unknown): never {
    const type = notedTypeOf(data);
    const row = type ? { ...(data as object) } : data;
    const merged: object = super.merge<object>((type ?? entity) as never, row as never, options as never);
    return merged as never;
  }

  /** MikroORM would leave such a relation as it was, and the next flush would write that back. */
  override async refresh(entity: object, options: Row = {}): Promise<never> {
    const { __meta: meta, __schema: schema } = helper(entity);
    const unitOfWork = this.getUnitOfWork();
    const isLinked = hasLinks(this.metadata) && reachesLinks(meta, Boolean(options.populate));
    if (!isLinked || unitOfWork.getIdentityMap().getByEntity(entity) !== entity)
      return (await super.refresh<object>(entity, options)) as never;
    const own = { schema, ...options, refresh: true, disableIdentityMap: false, flushMode: FlushMode.COMMIT };
    const found: unknown = await this.findOne(meta.class, entity, own);
    if (!found) unitOfWork.unsetIdentity(entity);
    return found as never;
  }

  override async tryCache(...args: unknown[]): Promise<never> {
    const entry = (await super.tryCache(...args)) as object | undefined;
    const [entity, , , , holdsEntities] = args;
    if (entry && holdsEntities && hasLinks(this.metadata))
      cachedTypes.set(entry, this.getMetadata(entity as EntityName));
    return entry as never;
  }

  /** A result that would come back without its relations is not cached. */
  override async storeCache(config: unknown, entry: unknown, data: unknown): Promise<void> {
    const meta = cachedTypes.get(entry as object);
    if (!meta) return super.storeCache(config, entry, data);
    const copy = typeof data === 'function' ? (data as () => unknown)() : data;
    if (keepsLinks(meta, copy)) await super.storeCache(config, entry, copy);
  }

  /** The batch of references goes by primary keys, and one that is known by a `targetKey` has none yet. */
  override async getDataLoader(type: Parameters<EntityManager['getDataLoader']>[0]): Promise<unknown> {
    const loader = (await super.getDataLoader(type)) as { load(request: [object, object]): unknown };
    if (type !== 'ref' || !hasLinks(this.metadata)) return loader;
    return Object.assign(Object.create(loader) as object, {
      load: ([reference, options]: [object, object]) =>
        helper(reference).hasPrimaryKey() ? loader.load([reference, options]) : helper(reference).init(options),
    });
  }
}

function hasLinks(metadata: MetadataStorage): boolean {
  let has = linked.get(metadata);
  if (has === undefined) {
    has = Array.from(metadata)
      .map(linkPropertiesOf)
      .some(({ owning, mixed }) => owning.length + mixed.length > 0);
    linked.set(metadata, has);
  }
  return has;
}
