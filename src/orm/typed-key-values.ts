// The keys with a custom type among the values of a write.
import {
  helper,
  PolymorphicRef,
  QueryHelper,
  ReferenceKind,
  Utils,
  type EntityMetadata,
  type EntityProperty,
  type MetadataStorage,
  type Platform,
  type UnitOfWork,
} from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import { hasTypedKeys, isTyped, keyParts, mapEntityKey, mapKey, storing, type Convert } from '../mapping/typed-keys.ts';
import type { Row } from '../providers/pool.ts';

interface Driver {
  getMetadata(): MetadataStorage;
  getPlatform(): Platform;
}

/** Converts each relation that has several columns. MikroORM converts only those that have one. */
export function withStoredLinks(
  driver: Driver,
  values: Row,
  properties: Record<string, EntityProperty | undefined>,
): Row {
  if (!hasTypedKeys(driver.getMetadata())) return values;
  let stored = values;
  for (const name in values) {
    const prop = properties[name];
    if (prop?.targetMeta && isToOneOwner(prop) && prop.fieldNames.length > 1)
      stored = { ...stored, [name]: mapLink(prop, values[name], storing(driver.getPlatform())) };
  }
  return stored;
}

/** Converts the items of each many-to-many, which come as tuples. */
export function withStoredItems(driver: Driver, collections: Row, meta: EntityMetadata): Row {
  const convert = storing(driver.getPlatform());
  const stored = Object.entries(collections).map(([name, items]) => {
    const prop = meta.properties[name] as EntityProperty;
    const item = (key: unknown[]): unknown =>
      QueryHelper.isUnionTargetPolymorphic(prop)
        ? taggedKey(prop, key, convert)
        : mapEntityKey(key, prop.targetMeta as EntityMetadata, convert);
    return [name, (items as unknown[][]).map(item)];
  });
  return Object.fromEntries(stored) as Row;
}

/** Whether the values of an insert have a many-to-many, for whose pivot table MikroORM would not convert a composite key. */
export function linksTypedKeys(driver: Driver, meta: EntityMetadata, values: Row): boolean {
  return (
    hasTypedKeys(driver.getMetadata()) &&
    meta.relations.some(({ kind, name }) => kind === ReferenceKind.MANY_TO_MANY && name in values)
  );
}

/** Converts the primary key among an entity's values. */
export function withStoredKey(driver: Driver, values: Row, meta: EntityMetadata): Row {
  return hasTypedKeys(driver.getMetadata())
    ? (mapEntityKey(values, meta, storing(driver.getPlatform())) as Row)
    : values;
}

/** MikroORM leaves the relations of a row that a write returns in the wrong form, in a snapshot and in an upsert's values. */
export function readReturnedLinks(unitOfWork: UnitOfWork, platform: Platform): void {
  const persister = unitOfWork.getChangeSetPersister();
  const map = persister.mapReturnedValues.bind(persister);
  const read: Convert = (value, type) => type.convertToJSValue(value, platform);
  persister.mapReturnedValues = (entity, payload, row, meta, isUpsert) => {
    map(entity, payload, row, meta, isUpsert);
    const values = payload as Row;
    const snapshot = entity ? (helper(entity).__originalEntityData as Row | undefined) : undefined;
    for (const prop of row ? (meta as EntityMetadata).relations : []) {
      if (!isToOneOwner(prop) || !prop.fieldNames.every((column) => column in (row as Row))) continue;
      const { name, customType } = prop;
      // The next table of a table-per-type entity is updated by the key in the snapshot.
      if (snapshot && !isUpsert && prop.primary) snapshot[name] = values[name];
      if (!entity && isUpsert && !customType) values[name] &&= mapLink(prop, values[name], read);
    }
  };
}

function mapLink(prop: EntityProperty, value: unknown, convert: Convert): unknown {
  const target = prop.targetMeta as EntityMetadata;
  if (value instanceof PolymorphicRef) return taggedKey(prop, value.toTuple(), convert);
  if (prop.polymorphic) return Array.isArray(value) ? taggedKey(prop, value, convert) : value;
  if (!isTyped(keyParts(target))) return value;
  return Utils.isPlainObject(value) || Utils.isEntity(value, true)
    ? mapEntityKey(value, target, convert)
    : mapKey(value, keyParts(target), convert, prop.referencedColumnNames);
}

/** A discriminator, and then a key of the entity that it names. */
function taggedKey(prop: EntityProperty, [tag, ...key]: unknown[], convert: Convert): unknown[] {
  const target = prop.polymorphTargets?.find((meta) => meta.class === prop.discriminatorMap?.[tag as string]);
  return [tag, ...(target ? (mapKey(key, keyParts(target, prop.targetKey), convert) as unknown[]) : key)];
}
