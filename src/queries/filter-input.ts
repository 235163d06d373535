// A user's filter or order, before MikroORM walks it.
import { Utils } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';

/** Room for the 100 levels of a filter around the 200 of a document, and far less than the stack holds. */
const MAX_NESTING = 320;
/** A filter that uses one object in many places can be small in memory, and endless to walk. */
const MAX_PARTS = 2_000_000;

/**
 * Keys that a document may have, and that MikroORM takes for an operator or for the mark of a class, or drops. They
 * travel behind a prefix that no stored key can have.
 */
const MISREAD = new Set([...Object.getOwnPropertyNames(Object.prototype), '__entity', '__reference', '__strict']);
const ESCAPE = '\0key:';

type Parts = Record<string | symbol, unknown>;

/** Refuses a filter that is too deep or holds itself, and escapes its keys. It is copied only where a key changes. */
export function admitFilter<T>(filter: T): T {
  return walk(filter, true) as T;
}

/** The same for one of MikroORM's named filters, whose condition may be a function. */
export function admitNamedFilter<T extends { cond: unknown }>(filter: T): T {
  const { cond } = filter;
  if (typeof cond !== 'function') return { ...filter, cond: admitFilter(cond) };
  const admitting = (...args: unknown[]): unknown => {
    const made = (cond as (...given: unknown[]) => unknown).apply(filter, args);
    return made instanceof Promise ? made.then(admitFilter) : admitFilter(made);
  };
  // MikroORM tells by the length whether the filter needs arguments.
  return { ...filter, cond: Object.defineProperty(admitting, 'length', { value: cond.length }) };
}

export function admitNamedFilters<T extends { cond: unknown }>(filters: Record<string, T> = {}): Record<string, T> {
  return Object.fromEntries(Object.entries(filters).map(([name, filter]) => [name, admitNamedFilter(filter)]));
}

/** The same check, for a value that does not go through MikroORM. */
export function checkNesting(value: unknown): void {
  walk(value, false);
}

export function isEndless(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null || !(Array.isArray(value) || isPlain(value))) return false;
  return depth > MAX_NESTING || Object.values(value).some((inner) => isEndless(inner, depth + 1));
}

/** A key as its user wrote it. In a message, each such key. */
export function unescapeKey(text: string): string {
  return text.replaceAll(ESCAPE, '');
}

function walk(whole: unknown, escapes: boolean): unknown {
  let parts = 0;
  const visit = (value: unknown, depth: number): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    const isList = Array.isArray(value);
    if (!isList && !isPlain(value)) return value;
    if (depth > MAX_NESTING)
      tooLarge('holds itself, or has more than 100 levels. Put conditions side by side in one $and or $or');
    if (++parts > MAX_PARTS) tooLarge(`has more than ${MAX_PARTS} parts. Use $in for a list of values`);
    if (isList) {
      const items = value.map((item: unknown) => visit(item, depth + 1));
      return items.some((item, at) => !Object.is(item, value[at])) ? items : value;
    }
    let isChanged = false;
    const entries = Utils.getObjectQueryKeys(value).map((key: string | symbol) => {
      const inner = (value as Parts)[key];
      const isEscaped = escapes && MISREAD.has(key as string) && typeof inner !== 'function';
      // An operator and its list are one level.
      const visited = visit(inner, Array.isArray(inner) ? depth : depth + 1);
      isChanged ||= isEscaped || !Object.is(visited, inner);
      return [isEscaped ? ESCAPE + (key as string) : key, visited];
    });
    return isChanged ? Object.fromEntries(entries) : value;
  };
  return visit(whole, 0);
}

/** MikroORM's own test reads `constructor`, which may be a key. */
export function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null || Utils.isPlainObject(value);
}

function tooLarge(problem: string): never {
  throw new BrackishError('QUERY_TOO_LARGE', `The filter or the order ${problem}.`);
}
