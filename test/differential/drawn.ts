import fc from 'fast-check';
import { keyOf } from './model.ts';
import { Odd } from './values.ts';

/** A part of an operation that is taken from the tables as they are when it runs, so that filters really match. */
export class Drawn {
  draw: (tables) => unknown;

  constructor(draw: (tables) => unknown) {
    this.draw = draw;
  }

  [fc.toStringMethod]() {
    return 'drawn';
  }
}

/** One of the candidates that `find` gives, or else a value of `fallback`. */
export function drawn(find: (tables) => unknown[], fallback: fc.Arbitrary<unknown>) {
  return fc.tuple(fc.nat(1000), fallback).map(
    ([at, otherwise]) =>
      new Drawn((tables) => {
        const found = find(tables).filter((value) => value !== null && value !== undefined);
        return found.length > 0 ? found[at % found.length] : otherwise;
      }),
  );
}

/** The values at a path of an entity's rows, through lists of embeddables. */
export function valuesAt(entity: string, path: string[]) {
  const step = (values, name) => values.flatMap((value) => (name === 'spares' ? (value[name] ?? []) : [value?.[name]]));
  return (tables) => path.reduce(step, tables[entity]);
}

export const keysOf = (entity: string) => (tables) => tables[entity].map((row) => keyOf(entity, row));

/** A deep copy with all that is drawn filled in. `onOdd` hears of each odd value. */
export function resolve(value, tables?, onOdd?) {
  if (value instanceof Drawn) return resolve(value.draw(tables), tables, onOdd);
  if (value instanceof Odd) {
    onOdd?.();
    return resolve(value.value);
  }
  if (Array.isArray(value)) return value.map((item) => resolve(item, tables, onOdd));
  if (typeof value !== 'object' || value === null || value instanceof RegExp) return value;
  if (value instanceof Date || value instanceof Uint8Array) return structuredClone(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item, tables, onOdd)]));
}
