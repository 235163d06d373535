import {
  ReferenceKind,
  Utils,
  type EntityFactory,
  type FactoryOptions,
  type EntityMetadata,
  type EntityName,
  type MetadataStorage,
} from '@mikro-orm/core';
import { hasNestedKey, nestKey, partsOf } from '../mapping/key-shapes.ts';
import type { Row } from '../providers/pool.ts';
import { OpenFactory } from './internals.ts';

const TO_MANY = [ReferenceKind.ONE_TO_MANY, ReferenceKind.MANY_TO_MANY];

export function needsKeyFactory(meta: EntityMetadata): boolean {
  const { root, relations } = meta;
  const isSubtype = root.inheritanceType !== undefined && root.class !== meta.class;
  return hasNestedKey(meta) || (isSubtype && relations.some(({ kind }) => TO_MANY.includes(kind)));
}

/** MikroORM makes each entity manager's factory itself, so that one is turned into the subclass afterwards. */
export function adoptFactory(factory: EntityFactory, metadata: MetadataStorage): void {
  Object.setPrototypeOf(Object.assign(factory, { metadata }), KeyFactory.prototype);
}

/** Gives every nested key the one shape under which the identity map finds its entity. */
class KeyFactory extends OpenFactory {
  declare readonly metadata: MetadataStorage;

  override create(entityName: EntityName, data: unknown, options?: FactoryOptions): object {
    return super.create(entityName, inFullForm(this.metadata.get(entityName), data), options);
  }

  override createReference(entityName: EntityName, key: unknown, options?: FactoryOptions): object {
    return super.createReference(entityName, inFullForm(this.metadata.get(entityName), key), options);
  }

  /** MikroORM gives a reference its subtype only after it has filled it, and fails on a collection of that subtype. */
  protected override hydrate(entity: object, meta: EntityMetadata, data: unknown, options: FactoryOptions): void {
    const prototype = meta.prototype as object;
    if (meta.root.inheritanceType && options.initialized && prototype instanceof entity.constructor)
      Object.setPrototypeOf(entity, prototype);
    super.hydrate(entity, meta, data, options);
  }
}

/** Takes a key's tuple, or an entity's values with the key among them. */
function inFullForm(meta: EntityMetadata, given: unknown): unknown {
  if (!hasNestedKey(meta)) return given;
  if (Array.isArray(given)) {
    const parts = partsOf(meta, given);
    return parts ? nestKey(meta, parts, 'full') : given;
  }
  if (!Utils.isPlainObject<Row>(given)) return given;
  let values: Row = given;
  for (const { name, targetMeta } of meta.getPrimaryProps()) {
    const key = targetMeta ? inFullForm(targetMeta, given[name]) : given[name];
    if (key !== given[name]) values = { ...values, [name]: key };
  }
  return values;
}
