// `overrides` knows a check, an index or a trigger by its name. One that has none gets a key from what it is on, which is
// the same on every provider.
import { Utils, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';

export type DeclaredIndex = EntityMetadata['indexes'][number] & {
  unique: boolean;
  deferMode?: 'immediate' | 'deferred';
};

/** Those of `props` first, then the entity's own. */
export function declaredIndexes(meta: EntityMetadata, props: readonly EntityProperty[]): DeclaredIndex[] {
  const named = (value: boolean | string): string | undefined => (typeof value === 'string' ? value : undefined);
  const all: DeclaredIndex[] = [
    ...props.flatMap(({ name, index, unique, primary, deferMode }) => [
      ...(index ? [{ properties: name, name: named(index), unique: false }] : []),
      ...(unique && !(primary && !meta.compositePK)
        ? [{ properties: name, name: named(unique), unique: true, deferMode }]
        : []),
    ]),
    ...meta.indexes.map((index) => ({ ...index, unique: false })),
    ...meta.uniques.map((index) => ({ ...index, unique: true })),
  ];
  return all.filter((index, at) => !all.slice(0, at).some((other) => isSame(index, other)));
}

function isSame(a: DeclaredIndex, b: DeclaredIndex): boolean {
  const essence = (index: DeclaredIndex): unknown[] =>
    [index.name, index.unique, Utils.asArray(index.properties), index.where, index.expression, index.columns].map(
      (part: unknown) => part ?? null,
    );
  return Utils.equals(essence(a), essence(b));
}

export function indexKeys(meta: EntityMetadata, indexes: readonly DeclaredIndex[]): string[] {
  return keysOf(meta, indexes, ({ properties, columns, unique }) => [
    ...Utils.asArray<string>(properties ?? columns?.map(({ name }) => name)),
    unique ? 'unique' : 'index',
  ]);
}

export function checkKeysOf(meta: EntityMetadata): string[] {
  return keysOf(meta, meta.checks, ({ property }) => [...Utils.asArray(property), 'check']);
}

export function triggerKeys(meta: EntityMetadata): string[] {
  return keysOf(meta, meta.triggers, () => ['trigger']);
}

function keysOf<Part extends { name?: string }>(
  meta: EntityMetadata,
  parts: readonly Part[],
  wordsOf: (part: Part) => string[],
): string[] {
  const counts = new Map<string, number>();
  return parts.map((part) => {
    if (part.name) return part.name;
    const key = [meta.className, ...wordsOf(part)].join('_').replace(/\W/g, '_').toLowerCase();
    const count = (counts.get(key) ?? 0) + 1;
    counts.set(key, count);
    return count === 1 ? key : `${key}${count}`;
  });
}
