import type { FilterOptions, Opt, OrderDefinition, Primary, Reference } from '@mikro-orm/core';
import type { Param } from '../../queries/param.ts';

type Scalar = string | number | bigint | boolean | Date | Uint8Array;
type Unstored = { getItems: unknown } | ((...args: never[]) => unknown);
type Unbranded<T> = T extends Opt<infer Bare> ? ([T] extends [Scalar] ? (Bare extends Scalar ? Bare : T) : T) : T;

/** A relation counts as its key. */
export type PlainValue<T> = unknown extends T
  ? T
  : T extends undefined
    ? null
    : T extends Scalar | null | readonly unknown[]
      ? Unbranded<T>
      : T extends Reference<infer Target>
        ? Primary<Target>
        : Primary<T>;

/** The properties that a prepared query can read. */
export type StoredKey<Entity> = {
  [K in keyof Entity & string]-?: unknown extends Entity[K] ? K : NonNullable<Entity[K]> extends Unstored ? never : K;
}[keyof Entity & string];

/** The entity or the object that a property leads to. */
type Inner<T> = T extends { getItems(): (infer Item)[] } ? Item : T extends Reference<infer Target> ? Target : T;
type Operand<T> = PlainValue<Inner<NonNullable<T>>>;
type Given<T> = T | Param | null;
type List<T> = readonly Given<T>[] | Param;

type Operators<T> = Partial<
  Record<'$eq' | '$ne' | '$gt' | '$gte' | '$lt' | '$lte' | '$contains' | '$contained' | '$overlap', Given<T>> &
    Record<'$in' | '$nin', List<T>> &
    Record<'$like' | '$ilike', Given<string>> & { $exists: Given<boolean>; $not: Given<T> | object }
>;

type Condition<T> = unknown extends T
  ? unknown
  : | Given<Operand<T>>
    | List<Operand<T>>
    | Operators<Operand<T>>
    | (NonNullable<T> extends Scalar
        ? never
        : PreparedWhere<Inner<NonNullable<T>>> &
            Partial<Record<'$some' | '$none' | '$every', PreparedWhere<Inner<NonNullable<T>>>>>);

/** A filter as `find` takes it, in which any value may be a `param`. */
export type PreparedWhere<Entity> = { [K in keyof Entity & string]?: Condition<Entity[K]> } & {
  $and?: readonly PreparedWhere<Entity>[];
  $or?: readonly PreparedWhere<Entity>[];
  $not?: PreparedWhere<Entity>;
};

export interface PrepareOptions<Entity> {
  where?: PreparedWhere<Entity>;
  orderBy?: OrderDefinition<Entity>;
  limit?: number | Param;
  offset?: number | Param;
  /** The properties of each row. By default, all that are stored with the entity. */
  fields?: readonly StoredKey<Entity>[];
  /** MikroORM's filters, which apply as they do in `find`. */
  filters?: FilterOptions;
}

/** `[name, type]` for each param in a condition on a property of type `T`. */
type ParamsIn<T, Where, Value = unknown extends T ? unknown : Operand<T> | Extract<PlainValue<T>, null>> =
  Where extends Param<infer Name>
    ? [Name, Value]
    : Where extends Scalar | null | undefined
      ? never
      : Where extends readonly (infer Item)[]
        ? ParamsIn<T, Item>
        : {
            [K in keyof Where]: K extends '$in' | '$nin'
              ? ParamsIn<T, Where[K], readonly Operand<T>[]>
              : K extends '$like' | '$ilike'
                ? ParamsIn<T, Where[K], string>
                : K extends '$exists'
                  ? ParamsIn<T, Where[K], boolean>
                  : K extends keyof Inner<NonNullable<T>>
                    ? ParamsIn<Inner<NonNullable<T>>[K], Where[K]>
                    : ParamsIn<T, Where[K]>;
          }[keyof Where];

type Params<Entity, Options> =
  | (Options extends { where: infer Where } ? ParamsIn<Entity, Where> : never)
  | (Options extends { limit: Param<infer Name> } ? [Name, number] : never)
  | (Options extends { offset: Param<infer Name> } ? [Name, number] : never);

/** The arguments of a prepared query, typed by where their params stand. */
export type PreparedArgs<Entity, Options> = {
  [Pair in Params<Entity, Options> & [string, unknown] as Pair[0]]: Pair[1];
};

export type PreparedRow<Entity, Options> = {
  [
    K in (Options extends { fields: readonly (infer Field)[] } ? Field : StoredKey<Entity>) & keyof Entity
  ]-?: PlainValue<Entity[K]>;
};
