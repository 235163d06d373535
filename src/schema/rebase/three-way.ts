import { isDeepStrictEqual as isSame } from 'node:util';

export interface Sides<T> {
  /** What both branches started from. */
  base: T;
  mine: T;
  theirs: T;
  model: T;
}

export const CLASH = Symbol('clash');

/** The side that differs from the base. */
export function pick<T>({ base, mine, theirs }: Sides<T>): T | typeof CLASH {
  if (isSame(mine, base) || isSame(mine, theirs)) return theirs;
  return isSame(theirs, base) ? mine : CLASH;
}

export function each<T, U>({ base, mine, theirs, model }: Sides<T>, map: (side: T) => U): Sides<U> {
  return { base: map(base), mine: map(mine), theirs: map(theirs), model: map(model) };
}

export function keysOf<T>(lists: readonly (readonly T[])[], keyOf: (item: T) => string): string[] {
  return [...new Set(lists.flatMap((list) => list.map(keyOf)))];
}
