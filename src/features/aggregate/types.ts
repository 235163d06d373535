import type { FilterOptions, FilterQuery, Primary, Reference } from '@mikro-orm/core';

type Plain = string | number | bigint | boolean | Date;

/** The properties that can be summed and averaged. A decimal is a string, so strings are checked when the query runs. */
export type NumericKey<Entity> = {
  [K in keyof Entity & string]-?: NonNullable<Entity[K]> extends string | number | bigint ? K : never;
}[keyof Entity & string];

/** The properties that can be grouped by, or have a least and a greatest value: plain values and to-one relations. */
export type ComparableKey<Entity> = {
  [K in keyof Entity & string]-?: NonNullable<Entity[K]> extends
    { getItems: unknown } | readonly unknown[] | ((...args: never[]) => unknown)
    ? never
    : K;
}[keyof Entity & string];

export interface AggregateOptions<Entity> {
  where?: FilterQuery<Entity>;
  /** MikroORM's filters, which apply as they do in `find`. */
  filters?: FilterOptions;
  /** Makes the result a list, with one entry for each group, in the order of these properties. */
  groupBy?: readonly ComparableKey<Entity>[];
  sum?: readonly NumericKey<Entity>[];
  avg?: readonly NumericKey<Entity>[];
  min?: readonly ComparableKey<Entity>[];
  max?: readonly ComparableKey<Entity>[];
}

/** A relation counts as its key. */
type ValueOf<T> = T extends Plain
  ? T
  : T extends Reference<infer Target>
    ? Primary<Target>
    : T extends object
      ? Primary<T>
      : null;
type Widened<T> = T extends number ? number : T extends bigint ? bigint : string;
type Keys<Entity, Options, Name extends string> =
  Options extends Record<Name, readonly (infer K)[]> ? K & keyof Entity : never;

/** As in SQL, nulls are passed over, and a sum, an average, a least or a greatest of no values is null. */
export interface Aggregates<Entity, Options> {
  count: number;
  group: { [K in Keys<Entity, Options, 'groupBy'>]: ValueOf<Entity[K]> };
  sum: { [K in Keys<Entity, Options, 'sum'>]: Widened<NonNullable<Entity[K]>> | null };
  avg: { [K in Keys<Entity, Options, 'avg'>]: (NonNullable<Entity[K]> extends number ? number : string) | null };
  min: { [K in Keys<Entity, Options, 'min'>]: ValueOf<Entity[K]> | null };
  max: { [K in Keys<Entity, Options, 'max'>]: ValueOf<Entity[K]> | null };
}

export type AggregateResult<Entity, Options> = Options extends { groupBy: readonly unknown[] }
  ? Aggregates<Entity, Options>[]
  : Aggregates<Entity, Options>;
