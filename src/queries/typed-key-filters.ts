// Converts every key in a filter by its custom type, exactly once. Each is marked as a `StoredKey` until its SQL is written.
import { ReferenceKind, Utils, type EntityMetadata, type EntityProperty, type Platform } from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import {
  isTyped,
  isValue,
  keyParts,
  keyTypeOf,
  leavesOf,
  mapKey,
  partsFor,
  StoredKey,
  type Convert,
  type KeyPart,
} from '../mapping/typed-keys.ts';
import { COMPARISONS } from './operators.ts';
import { Param } from './param.ts';
import { ChosenOperand } from './per-provider.ts';

type Filter = Record<string | symbol, unknown>;

const GROUPS = new Set(['$and', '$or', '$not', '$some', '$none', '$every']);

/** What a condition is about: an entity, a relation to one, or a single value. */
interface Subject {
  meta?: EntityMetadata;
  link?: EntityProperty;
  parts: KeyPart[];
  convert: Convert;
}

export interface KeyFilterOptions {
  /** The entity that an alias of a query builder stands for. */
  metaOf?: (alias: string) => EntityMetadata | undefined;
  /** Set where MikroORM has been over the filter, and converted the properties that have a type of their own. */
  isProcessed?: boolean;
  /** A part to leave as it is. */
  except?: unknown;
}

export class KeyFilter {
  readonly #options: KeyFilterOptions;
  readonly #convert: Convert;

  constructor(platform: Platform, options: KeyFilterOptions = {}) {
    this.#options = options;
    this.#convert = (value, type) =>
      isUnmarked(value)
        ? new StoredKey(type.convertToDatabaseValue(value, platform, { fromQuery: true, mode: 'query' }))
        : value;
  }

  /** A whole filter, which may also be a key or a list. */
  mark(filter: unknown, meta: EntityMetadata): unknown {
    const subject = { meta, parts: keyParts(meta), convert: this.#convert };
    const marked = this.#condition(filter, subject);
    if (!meta.compositePK || !isTyped(subject.parts) || !Array.isArray(marked) || marked.length === 0) return marked;
    // In a bare tuple MikroORM would convert by place, and be a place out after each relation to a composite key.
    const among = (keys: unknown[]): Filter => ({ [Utils.getPrimaryKeyHash(meta.primaryKeys)]: { $in: keys } });
    if (isTuple(marked, subject)) return among([marked]);
    return marked.every(Array.isArray)
      ? among(marked)
      : marked.map((item: unknown) => (Array.isArray(item) ? among([item]) : item));
  }

  markKey(key: unknown, meta: EntityMetadata): unknown {
    return mapKey(key, keyParts(meta), this.#convert);
  }

  #condition(condition: unknown, subject: Subject): unknown {
    if (condition === this.#options.except) return condition;
    if (Array.isArray(condition) && !isTuple(condition, subject))
      return condition.map((item) => this.#condition(item, subject));
    if (!Utils.isPlainObject<Filter>(condition)) return this.#key(condition, subject);
    // MikroORM marks a strict filter with a hidden property.
    const marked = Object.defineProperties<Filter>({}, Object.getOwnPropertyDescriptors(condition));
    for (const [name, inner] of Object.entries(condition)) {
      const isOnKey = GROUPS.has(name) || Object.hasOwn(COMPARISONS, name) || name === '$all';
      const value = isOnKey ? this.#condition(inner, subject) : this.#property(name, inner, subject.meta);
      Object.defineProperty(marked, name, { value, writable: true, configurable: true });
    }
    return marked;
  }

  #property(path: string, condition: unknown, own: EntityMetadata | undefined): unknown {
    const dot = path.lastIndexOf('.');
    const [meta, name] = dot < 0 ? [own, path] : [this.#options.metaOf?.(path.slice(0, dot)), path.slice(dot + 1)];
    if (!meta) return condition;
    if (meta.compositePK && name === Utils.getPrimaryKeyHash(meta.primaryKeys)) {
      const marked = this.#condition(condition, { meta, parts: keyParts(meta), convert: this.#convert });
      return Array.isArray(marked) ? { $in: marked } : marked;
    }
    const prop = meta.properties[name] ?? meta.root.properties[name];
    if (!prop) {
      // The inverse side of a polymorphic relation is loaded by the name of its key's column.
      const link = meta.relations.find(({ polymorphic, fieldNames }) => polymorphic && fieldNames?.[1] === name);
      return this.#value(condition, link, this.#convert);
    }
    const convert = this.#options.isProcessed && prop.customType ? markOnly : this.#convert;
    const { targetMeta, targetKey, kind } = prop;
    if (kind === ReferenceKind.EMBEDDED) return condition;
    if (!targetMeta) return this.#value(condition, prop, convert);
    const link = isToOneOwner(prop) ? prop : undefined;
    return this.#condition(condition, {
      meta: targetMeta,
      link,
      parts: keyParts(targetMeta, link && targetKey),
      convert,
    });
  }

  #value(condition: unknown, prop: EntityProperty | undefined, convert: Convert): unknown {
    const type = keyTypeOf(prop);
    return type ? this.#condition(condition, { parts: [{ column: '', type }], convert }) : condition;
  }

  #key(key: unknown, { link, parts, convert }: Subject): unknown {
    if (link?.polymorphic && Array.isArray(key)) return polymorphicKey(key, link, convert);
    if (!isTyped(parts)) return key;
    const columns = link && parts.length > 1 ? link.referencedColumnNames : undefined;
    if (!Utils.isEntity(key, true)) return mapKey(key, parts, convert, columns);
    const leaves = leavesOf(key);
    if (leaves.length !== parts.length || leaves.some((leaf) => leaf === null || leaf === undefined)) return key;
    if (parts.length === 1) return mapKey(leaves[0], parts, convert);
    const places = columns?.map((column) => parts.findIndex((part) => part.column === column));
    // A relation may refer to more than the key, which MikroORM reads from the entity.
    if (places?.includes(-1)) return key;
    return mapKey(places?.map((at) => leaves[at]) ?? leaves, parts, convert, columns);
  }
}

function isUnmarked(value: unknown): boolean {
  return isValue(value) && ![StoredKey, Param, ChosenOperand, RegExp].some((kind) => value instanceof kind);
}

const markOnly: Convert = (value) => (isUnmarked(value) ? new StoredKey(value) : value);

/** Whether an array is one key, rather than a list of keys or conditions. */
function isTuple(items: unknown[], { meta, link, parts }: Subject): boolean {
  if (link?.polymorphic) return polymorphicTarget(items, link) !== undefined;
  if (!meta || parts.length === 1) return false;
  const isWhole = (item: unknown): boolean =>
    Utils.isPlainObject(item)
      ? Object.keys(item).some((name) => name in meta.properties || name.startsWith('$')) || Utils.isEmpty(item)
      : leavesOf(item).length > 1 && partsFor(parts, leavesOf(item).length, link?.referencedColumnNames) !== undefined;
  return !items.some(isWhole) && partsFor(parts, leavesOf(items).length, link?.referencedColumnNames) !== undefined;
}

function polymorphicTarget([tag]: unknown[], link: EntityProperty): EntityMetadata | undefined {
  const name = tag instanceof StoredKey ? tag.value : tag;
  const target = typeof name === 'string' ? link.discriminatorMap?.[name] : undefined;
  return target && link.polymorphTargets?.find((meta) => meta.class === target);
}

function polymorphicKey(tuple: unknown[], link: EntityProperty, convert: Convert): unknown {
  const [tag, ...key] = tuple;
  const target = polymorphicTarget(tuple, link);
  if (!target) return tuple;
  const stored = mapKey(key, keyParts(target, link.targetKey), convert) as unknown[];
  // The relation has the type of one of its targets, which MikroORM would apply to the whole tuple.
  const type = keyTypeOf(link);
  return type
    ? [tag, ...stored].map((part) => (part === null || part === undefined ? part : markOnly(part, type)))
    : [tag, ...stored];
}

/** The filter with its keys as plain stored values. */
export function unmarkKeys(filter: unknown): unknown {
  if (filter instanceof StoredKey) return filter.value;
  if (Array.isArray(filter)) return filter.map(unmarkKeys);
  if (!Utils.isPlainObject<Filter>(filter)) return filter;
  return Object.fromEntries(Utils.getObjectQueryKeys(filter).map((key) => [key, unmarkKeys(filter[key])]));
}
