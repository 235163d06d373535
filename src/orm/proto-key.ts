// A document may have the key `__proto__`, which MikroORM's deep copy leaves out.
import type { EntityMetadata } from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { isPlain } from '../queries/filter-input.ts';
import { tryWriteJson } from '../values/json.ts';

export type Snapshotter = (entity: Row) => Row;

/** A flush stores MikroORM's copy of an embeddable. This puts the key back into the documents in that copy. */
export function restoringProtoKeys({ props, properties }: EntityMetadata, snapshotter: Snapshotter): Snapshotter {
  const pathOf = (name: string): string[] => {
    const embedded = properties[name]?.embedded;
    return embedded ? [...pathOf(embedded[0]), embedded[1]] : [name];
  };
  const documents = props
    .filter((prop) => prop.object && prop.embeddable)
    .map(({ name }) => ({ name, path: pathOf(name) }));
  if (documents.length === 0) return snapshotter;
  return (entity) => {
    const snapshot = snapshotter(entity);
    for (const { name, path } of documents)
      restore(
        path.reduce<unknown>((outer, key) => (outer as Row | null | undefined)?.[key], entity),
        snapshot[name],
        new Set(),
      );
    return snapshot;
  };
}

function restore(source: unknown, copy: unknown, seen: Set<object>): void {
  if (typeof source !== 'object' || typeof copy !== 'object' || !source || !copy || seen.has(copy)) return;
  seen.add(copy);
  if (source === copy || ArrayBuffer.isView(source)) return;
  for (const [key, inner] of Object.entries(source)) {
    if (key !== '__proto__') restore(inner, (copy as Row)[key], seen);
    else {
      const text = tryWriteJson(inner);
      const value: unknown = typeof text === 'string' ? JSON.parse(text) : inner;
      Object.defineProperty(copy, key, { value, enumerable: true, writable: true, configurable: true });
    }
  }
}

/** MikroORM copies an object by its own `clone`, where it has one. */
class Uncopied {
  readonly #value: object;

  constructor(value: object) {
    this.#value = value;
  }

  clone(): object {
    return this.#value;
  }
}

/** An upsert stores MikroORM's copy of a row. This gives a row whose copy still has the key. */
export function keepingProtoKeys(row: unknown): unknown {
  if (typeof row !== 'object' || row === null || !isPlain(row)) return row;
  const entries = Object.entries(row);
  if (!entries.some(([, value]) => hasProtoKey(value))) return row;
  return Object.fromEntries(entries.map(([key, value]) => [key, hasProtoKey(value) ? new Uncopied(value) : value]));
}

function hasProtoKey(value: unknown): value is object {
  if (typeof value !== 'object' || value === null || !(Array.isArray(value) || isPlain(value))) return false;
  return Object.hasOwn(value, '__proto__') || Object.values(value).some(hasProtoKey);
}
