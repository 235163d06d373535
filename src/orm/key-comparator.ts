import { type EntityComparator, Utils, type EntityMetadata, type EntityName, equals } from '@mikro-orm/core';
import { hasNestedKey, partsOf } from '../mapping/key-shapes.ts';
import type { Row } from '../providers/pool.ts';
import { BytesComparator } from './bytes-comparator.ts';

type Differ = (last: Row, current: Row, options?: unknown) => Row;
type KeyGetter = (entity: Row) => unknown;

interface Keyed {
  __helper: { __initialized: boolean; __originalEntityData?: Row; getPrimaryKey(convert: boolean): unknown };
}

/** Reads and compares keys that hold a relation to a composite key. */
export class KeyComparator extends BytesComparator {
  readonly #metadata: { find(name: EntityName): EntityMetadata | undefined };

  constructor(...args: ConstructorParameters<typeof EntityComparator>) {
    super(...args);
    [this.#metadata] = args;
  }

  override getPkGetter(meta: EntityMetadata): never {
    return (borrowedKeyGetter(meta, false) ?? super.getPkGetter(meta)) as never;
  }

  override getPkGetterConverted(meta: EntityMetadata): never {
    return (borrowedKeyGetter(meta, true) ?? super.getPkGetterConverted(meta)) as never;
  }

  /** A key that is only nested in another way is no change. */
  override getEntityComparator(entityName: unknown): never {
    const own = super.getEntityComparator(entityName as EntityName) as Differ;
    const links = this.#nestedLinks(entityName);
    if (links.length === 0) return own as never;
    const differ: Differ = (last, current, options) => {
      const diff = own(last, current, options);
      for (const [name, target] of links)
        if (name in diff && isSameKey(target, last[name], current[name])) Reflect.deleteProperty(diff, name);
      return diff;
    };
    return differ as never;
  }

  /** A flush compares a reference with its snapshot as plain data. If they differ it updates it, and takes it for loaded. */
  override getSnapshotGenerator(entityName: unknown): never {
    const own = super.getSnapshotGenerator(entityName as EntityName) as (entity: Keyed) => Row;
    const links = this.#nestedLinks(entityName);
    if (links.length === 0) return own as never;
    const snapshotter = (entity: Keyed): Row => {
      const snapshot = own(entity);
      const { __initialized: isLoaded, __originalEntityData: last } = entity.__helper;
      if (isLoaded || !last) return snapshot;
      for (const [name, target] of links)
        if (isSameKey(target, last[name], snapshot[name])) snapshot[name] = last[name];
      return snapshot;
    };
    return snapshotter as never;
  }

  #nestedLinks(entityName: unknown): [name: string, target: EntityMetadata][] {
    const meta = this.#metadata.find(entityName as EntityName);
    return (meta?.embeddable ? [] : (meta?.relations ?? [])).flatMap(({ name, targetMeta, polymorphic, targetKey }) =>
      targetMeta && !polymorphic && !targetKey && hasNestedKey(targetMeta) ? [[name, targetMeta]] : [],
    );
  }
}

/** For a key that is one relation to a composite key. MikroORM's takes the target's key for an object, which it may not be. */
function borrowedKeyGetter(meta: EntityMetadata, convert: boolean): KeyGetter | undefined {
  if (meta.primaryKeys.length !== 1) return undefined;
  const { name = '', targetMeta } = meta.getPrimaryProps()[0] ?? {};
  if (!targetMeta?.compositePK) return undefined;
  return (entity) => {
    const target = entity[name];
    if (!Utils.isEntity(target, true)) return target;
    const key = (target as Keyed).__helper.getPrimaryKey(convert);
    return Utils.isPlainObject(key) ? (Utils.getCompositeKeyValue(key, targetMeta) as unknown) : key;
  };
}

function isSameKey(meta: EntityMetadata, one: unknown, other: unknown): boolean {
  const [a, b] = [one, other].map((key) => (Array.isArray(key) ? partsOf(meta, key) : undefined));
  return a !== undefined && b !== undefined && equals(a, b);
}
