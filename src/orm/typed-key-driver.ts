import type { Configuration, EntityData, EntityMetadata, EntityProperty } from '@mikro-orm/core';
import { hasTypedKeys, isTyped, keyParts, leavesOf } from '../mapping/typed-keys.ts';
import { KeyFilter } from '../queries/typed-key-filters.ts';
import { RelationDriver } from './relation-driver.ts';
import { withStoredItems } from './typed-key-values.ts';
import type { AbstractSqlPlatform } from '@mikro-orm/sql';
import type { PortableConnection } from './connection.ts';
import type { PivotInternals } from './internals.ts';

/** Reads and writes pivot tables by the stored form of keys that have a custom type. */
export abstract class TypedKeyDriver extends RelationDriver {
  protected constructor(...args: [Configuration, AbstractSqlPlatform, typeof PortableConnection, string[]]) {
    super(...args);
    const internals = this as unknown as PivotInternals;
    const convertOwners = internals.convertOwnerPksForPivotQuery.bind(this);
    // MikroORM would turn the keys of the pivot's rows into the entity's form, and the owners' are in the stored one.
    internals.convertOwnerPksForPivotQuery = (owners, meta) =>
      hasTypedKeys(this.metadata) && isTyped(keyParts(meta))
        ? { ownerPks: keyParts(meta).length > 1 ? owners : owners.flat(), needsConversion: false }
        : convertOwners(owners, meta);
  }

  override loadFromPivotTable(...args: unknown[]): Promise<never> {
    if (hasTypedKeys(this.metadata)) {
      const [prop, owners, where] = args as [EntityProperty, unknown[][], unknown];
      const filter = new KeyFilter(this.platform);
      const owner = this.#ownerOf(prop);
      // In place, since the caller looks the items up by the text of these very keys. Their stored form is sure to have one.
      if (owner && isTyped(keyParts(owner)))
        for (const [at, key] of owners.entries()) owners[at] = filter.markKey(leavesOf(key), owner) as unknown[];
      if (where && prop.targetMeta && this.#converts(args[5])) args[2] = filter.mark(where, prop.targetMeta);
    }
    return super.loadFromPivotTable(...(args as [never, never])) as Promise<never>;
  }

  protected override processManyToMany<T extends object>(
    meta: EntityMetadata<T>,
    ...[key, collections, clear, options]: [unknown[], EntityData<T>, boolean, object?]
  ): Promise<void> {
    const converts = this.#converts(options);
    const items = converts ? withStoredItems(this, collections, meta) : collections;
    const entries = Object.entries(items).map(([name, keys]) => [name, plain(keys)]);
    return super.processManyToMany(meta, plain(key) as never, Object.fromEntries(entries) as never, clear, options);
  }

  /** MikroORM puts the conditions on a joined relation into the query as they are. */
  protected override buildPopulateWhere(...args: unknown[]): never {
    const where = super.buildPopulateWhere(...(args as [never, never, never]));
    const [meta, , options] = args;
    return (
      this.#converts(options) ? new KeyFilter(this.platform).mark(where, meta as EntityMetadata) : where
    ) as never;
  }

  #converts(options: unknown): boolean {
    return (
      hasTypedKeys(this.metadata) &&
      (options as { convertCustomTypes?: boolean } | undefined)?.convertCustomTypes !== false
    );
  }

  /** The entity that has the collection. */
  #ownerOf(prop: EntityProperty): EntityMetadata | undefined {
    const { relations } = this.metadata.get(prop.pivotEntity);
    if (!prop.polymorphic) return relations[prop.owner ? 0 : 1]?.targetMeta;
    return Array.from(this.metadata).find((meta) => meta.properties[prop.name] === prop);
  }
}

/** MikroORM tells pivot rows apart by their JSON, which a bigint has none of. */
function plain(value: unknown): unknown {
  return Array.isArray(value) ? value.map(plain) : typeof value === 'bigint' ? String(value) : value;
}
