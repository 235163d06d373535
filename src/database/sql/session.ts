import type { EntityMetadata } from '@mikro-orm/core';
import { BrackishError } from '../../errors.ts';
import type { Result, Row } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Element, RoutineDialect } from '../../providers/routine-dialect.ts';
import type { Stored } from '../../values/column-type.ts';
import type { Executor } from '../executor.ts';
import type { PortableDriver } from '../orm/driver.ts';
import { storeUntyped } from '../orm/format-query.ts';

/** Where an entity manager's own SQL runs. */
export interface SqlSession {
  driver: PortableDriver;
  /** Asked for each statement, since the entity manager may have joined a transaction meanwhile. */
  executor(): Executor;
  signal: AbortSignal | undefined;
  /** The entity that a value is, if it is one. */
  metaOf(value: unknown): EntityMetadata | undefined;
}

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

/** The rows, with 64-bit integers as numbers where that loses nothing, so that a count is a number on every provider. */
export function withNumbers({ rows, bigints = [] }: Result, except?: ReadonlyMap<string, unknown>): Row[] {
  for (const name of bigints.filter((column) => !except?.has(column))) {
    for (const row of rows)
      if (row[name] !== null && Number.isSafeInteger(Number(row[name]))) row[name] = Number(row[name]);
  }
  return rows;
}
