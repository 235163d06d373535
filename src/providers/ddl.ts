import type { Column, Schema, Table } from '../model/schema.ts';

/** How a provider turns one schema into another. Only the command line loads it: apps carry the finished SQL. */
export interface Ddl {
  /** Every change of type in `change` must be one that `conversionOf` knows. */
  statements(change: SchemaChange): Statement[];
}

/** One statement, or its lines. Lines are apart so that they can be indented without touching text inside them. */
export type Statement = string | readonly string[];

/** One thing as it was and as it is to be. */
export interface Pair<T> {
  before: T;
  after: T;
}

/** Which things are the same thing on both sides, whatever their names, and which are on one side only. */
export interface Matching<T, Kept extends Pair<T> = Pair<T>> {
  kept: Kept[];
  dropped: T[];
  added: T[];
}

export interface TableChange extends Pair<Table> {
  columns: Matching<Column>;
}

export interface SchemaChange extends Pair<Schema> {
  tables: Matching<Table, TableChange>;
}

/**
 * Pairs two lists by several tests of sameness, the surest first. A test sees only what earlier ones left unpaired.
 * Pairs come in the order of `after`.
 */
export function match<T>(
  before: readonly T[],
  after: readonly T[],
  ...tests: ((before: T, after: T) => boolean)[]
): Matching<T> {
  const dropped = [...before];
  const partners = new Map<T, T>();
  for (const isSame of tests) {
    for (const item of after) {
      const index = partners.has(item) ? -1 : dropped.findIndex((old) => isSame(old, item));
      for (const old of index < 0 ? [] : dropped.splice(index, 1)) partners.set(item, old);
    }
  }
  const kept = after.flatMap((item) => {
    const old = partners.get(item);
    return old === undefined ? [] : [{ before: old, after: item }];
  });
  return { kept, dropped, added: after.filter((item) => !partners.has(item)) };
}
