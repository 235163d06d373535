// A key with a custom type has two forms: the one that its entity holds, and the stored one. MikroORM converts between them
// only where a property has the type itself, which a collection and a relation to a composite key do not.
import {
  ArrayType,
  isRaw,
  JsonType,
  QueryHelper,
  types,
  Utils,
  type EntityMetadata,
  type EntityProperty,
  type MetadataStorage,
  type Platform,
  type Type,
} from '@mikro-orm/core';
import { isToOneOwner } from './fields.ts';

export type KeyType = Type<unknown, unknown>;

/** One place in the flat tuple of a key. */
export interface KeyPart {
  /** In the table of the entity whose key it is. */
  column: string | undefined;
  type: KeyType | undefined;
}

/** A key's value in a filter, once it is converted. MikroORM goes over a filter several times, and must not convert it again. */
export class StoredKey {
  readonly value: unknown;

  constructor(value: unknown) {
    this.value = value;
  }

  /** What the identity map knows the key by. */
  toString(): string {
    return Utils.getPrimaryKeyHash([this.value as string]);
  }
}

const BUILT_IN_TYPES = new Set<unknown>(Object.values(types));
const keyTypes = new WeakSet<KeyType>();
const models = new WeakMap<MetadataStorage, boolean>();
const layouts = new WeakMap<EntityMetadata, KeyPart[]>();

/** Whether any key has a type of the app's own. The codecs take both forms of MikroORM's own types. */
export function hasTypedKeys(metadata: MetadataStorage): boolean {
  let has = models.get(metadata);
  if (has !== undefined) return has;
  has = false;
  for (const { props, root } of metadata) {
    for (const { name, primary, targetMeta, customType } of props) {
      const isKey = Boolean(primary) || Boolean(targetMeta) || root.targetKeys?.includes(name);
      if (!isKey || !customType || !isOwnType(customType)) continue;
      passStoredKeys(customType);
      has = true;
    }
  }
  models.set(metadata, has);
  return has;
}

function isOwnType(type: KeyType): boolean {
  return !BUILT_IN_TYPES.has(type.constructor) && !(type instanceof JsonType || type instanceof ArrayType);
}

function passStoredKeys(type: KeyType): void {
  if (keyTypes.has(type)) return;
  keyTypes.add(type);
  const convert = type.convertToDatabaseValue.bind(type);
  type.convertToDatabaseValue = (value, ...rest) => (value instanceof StoredKey ? value : convert(value, ...rest));
}

export function keyTypeOf(prop: EntityProperty | undefined): KeyType | undefined {
  return prop?.customType && keyTypes.has(prop.customType) ? prop.customType : undefined;
}

/** The parts of an entity's primary key, or of its `targetKey`. A shared column is there once for each relation that uses it. */
export function keyParts(meta: EntityMetadata, targetKey?: string): KeyPart[] {
  if (targetKey) return partsOf(meta.properties[targetKey]);
  let parts = layouts.get(meta);
  if (!parts) layouts.set(meta, (parts = meta.getPrimaryProps().flatMap(partsOf)));
  return parts;
}

function partsOf(prop: EntityProperty | undefined): KeyPart[] {
  if (!prop?.targetMeta) return [{ column: prop?.fieldNames[0], type: keyTypeOf(prop) }];
  const { targetMeta, targetKey, fieldNames, referencedColumnNames, polymorphic } = prop;
  const parts = keyParts(targetMeta, targetKey);
  if (polymorphic) return fieldNames.map((column, at) => ({ column, type: parts[at - 1]?.type }));
  return parts.map(({ column = '', type }) => ({ column: fieldNames[referencedColumnNames.indexOf(column)], type }));
}

export function isTyped(parts: readonly KeyPart[]): boolean {
  return parts.some(({ type }) => type);
}

/** Whether an entity's own key has such a type, or that of an entity that it refers to. */
export function holdsTypedKey(meta: EntityMetadata, metadata: MetadataStorage): boolean {
  return (
    hasTypedKeys(metadata) && meta.props.some((prop) => (prop.primary || isToOneOwner(prop)) && isTyped(partsOf(prop)))
  );
}

/** The parts that a tuple of this length has, if any: all of them, or one for each of the `columns`. */
export function partsFor(parts: KeyPart[], length: number, columns?: readonly string[]): KeyPart[] | undefined {
  const own = columns ?? Utils.unique(parts.map(({ column }) => column));
  if (length === own.length)
    return own.map((column) => parts.find((part) => part.column === column) ?? { column, type: undefined });
  return length === parts.length ? parts : undefined;
}

/** The values in a key, which may hold entities, tuples and objects. */
export function leavesOf(key: unknown): unknown[] {
  if (Array.isArray(key)) return key.flatMap(leavesOf);
  if (Utils.isEntity(key, true)) return leavesOf(QueryHelper.processParams(key));
  return Utils.isPlainObject(key) ? Object.values(key).flatMap(leavesOf) : [key];
}

export type Convert = (value: unknown, type: KeyType) => unknown;

/** A key in the same nesting, with each typed value converted. One with a wrong number of parts is left to be refused. */
export function mapKey(key: unknown, parts: KeyPart[], convert: Convert, columns?: readonly string[]): unknown {
  const fitting = partsFor(parts, leavesOf(key).length, columns);
  if (!fitting) return key;
  let at = 0;
  const visit = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(visit);
    if (Utils.isEntity(value, true)) return visit(QueryHelper.processParams(value));
    if (Utils.isPlainObject(value))
      return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, visit(inner)]));
    const type = fitting[at++]?.type;
    return type && value !== null && value !== undefined ? convert(value, type) : value;
  };
  return visit(key);
}

/** The same for a key of `meta` that may be an object, whose members come in any order. */
export function mapEntityKey(key: unknown, meta: EntityMetadata, convert: Convert): unknown {
  if (!Utils.isPlainObject<Record<string, unknown>>(key)) return mapKey(key, keyParts(meta), convert);
  const mapped: Record<string, unknown> = { ...key };
  for (const prop of meta.getPrimaryProps()) {
    const { name, targetMeta, targetKey, polymorphic } = prop;
    if (!(name in key)) continue;
    mapped[name] =
      targetMeta && !targetKey && !polymorphic
        ? mapEntityKey(key[name], targetMeta, convert)
        : mapKey(key[name], partsOf(prop), convert);
  }
  return mapped;
}

/** Converts the values of a write. */
export function storing(platform: Platform): Convert {
  return (value, type) =>
    isValue(value) ? type.convertToDatabaseValue(value, platform, { mode: 'query-data' }) : value;
}

/** Whether it is a key's value, rather than SQL or a subquery. */
export function isValue(value: unknown): boolean {
  return !isRaw(value) && typeof (value as { toRaw?: unknown }).toRaw !== 'function';
}
