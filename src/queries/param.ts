import { RawQueryFragment, Utils, type EntityMetadata } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import { JsonBox } from './json-box.ts';
import type { Target } from './scope.ts';

/** Stands in a prepared query for the argument of that name. `param()` makes one. */
export class Param<Name extends string = string> {
  readonly name: Name;
  // Keeps an object that merely has a name from passing for one.
  declare private readonly isParam: true;

  constructor(name: Name) {
    this.name = name;
  }
}

/**
 * Marks the place of an argument in the `where`, `limit` or `offset` of `db.prepare`.
 *
 * @example
 * ```ts
 * const longerThan = db.prepare(Fish, { where: { length: { $gt: param('metres') } } });
 * await longerThan.all({ metres: 3 });
 * ```
 */
export function param<const Name extends string>(name: Name): Param<Name> {
  if (typeof name !== 'string' || name === '')
    throw new BrackishError('INVALID_ARGUMENT', "param takes a name, as in param('id').");
  return new Param(name);
}

/** A condition on one value that waits for arguments. It is written at each call, by the code that writes any other. */
export interface Hole {
  targets: Target[];
  /** The entity whose key the targets are, if they are one. */
  keyed: EntityMetadata | undefined;
  condition: unknown;
  allowsUnportable: boolean;
}

/** No SQL text can hold this, so it can mark where a hole is. */
export const HOLE_MARK = '\0';

/** A param on its way through MikroORM, which leaves raw SQL alone. */
export class Slot extends RawQueryFragment {
  readonly name: string;
  readonly #holes: Hole[];

  constructor(name: string, holes: Hole[]) {
    super(`${HOLE_MARK}${name}${HOLE_MARK}`);
    this.name = name;
    this.#holes = holes;
  }

  /** Gives the text that stands for the condition. */
  open(hole: Hole): string {
    return `${HOLE_MARK}${this.#holes.push(hole) - 1}${HOLE_MARK}`;
  }
}

export function slotIn(condition: unknown): Slot | undefined {
  if (typeof condition !== 'object' || condition === null) return undefined;
  if (condition instanceof Slot) return condition;
  if (condition instanceof JsonBox) return slotIn(condition.content);
  if (!Array.isArray(condition) && !Utils.isPlainObject(condition)) return undefined;
  for (const part of Array.isArray(condition) ? (condition as unknown[]) : Object.values(condition)) {
    const slot = slotIn(part);
    if (slot) return slot;
  }
  return undefined;
}

/** A copy of a filter, with each param replaced. */
export function mapParams(filter: unknown, replace: (param: Param) => unknown): unknown {
  if (filter instanceof Param) return replace(filter as Param);
  if (Array.isArray(filter)) return filter.map((part) => mapParams(part, replace));
  if (!Utils.isPlainObject(filter)) return filter;
  const copy: Record<PropertyKey, unknown> = { ...filter };
  for (const key of Reflect.ownKeys(copy)) copy[key] = mapParams(copy[key], replace);
  return copy;
}
