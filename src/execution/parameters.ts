import { BrackishError } from '../errors.ts';
import type { Provider } from '../providers/provider.ts';
import type { Element, RoutineDialect } from '../providers/routine-dialect.ts';
import type { Stored } from '../values/column-type.ts';
import { storeUntyped } from './format-query.ts';

export function routinesOf(provider: Provider, what: string): RoutineDialect {
  if (provider.routines) return provider.routines;
  throw new BrackishError(
    'NOT_PORTABLE',
    `${what} works only on Postgres. Check db.provider first, or choose with em.perProvider.`,
  );
}

/** A value of no column's, as a parameter. */
export function parameterOf(provider: Provider, value: unknown): Stored | null {
  if (value === undefined)
    throw new BrackishError('INVALID_VALUE', 'A value in a query is undefined. Pass null for no value.');
  if (!Array.isArray(value)) return value === null ? null : storeUntyped(provider, value);
  const store = (item: unknown): Element => (Array.isArray(item) ? item.map(store) : parameterOf(provider, item));
  return routinesOf(provider, 'An array parameter').array(value.map(store));
}
