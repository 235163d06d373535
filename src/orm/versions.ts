import type { EntityMetadata } from '@mikro-orm/core';
import type { Mapping } from '../mapping/mapping.ts';
import type { Column } from '../model/schema.ts';
import type { Provider } from '../providers/provider.ts';

/** The column of an entity's version, if it is in the entity's own table. */
export function versionColumnOf(mapping: Mapping, meta: EntityMetadata): Column | undefined {
  if (!meta.ownsVersionProperty()) return undefined;
  const prop = meta.properties[meta.versionProperty];
  const column = mapping.tableOf(meta)?.columns.find(({ name }) => name === prop?.fieldNames[0]);
  // An override hides the column's type.
  const isDate = column?.type.kind === 'raw' && prop?.runtimeType === 'Date';
  return isDate ? { ...column, type: { kind: 'instant', precision: 3 } } : column;
}

/**
 * The version that follows `stored`. The time alone would not do for a date: it is the same for two writes in one
 * millisecond, and on Postgres for a whole transaction.
 */
export function nextVersion({ columns, writes }: Provider, { type, nullable }: Column, stored: string): string {
  if (type.kind !== 'instant') return `${nullable ? `coalesce(${stored}, 0)` : stored} + 1`;
  const now = columns.now(type.precision);
  const next = writes.later(stored, 10 ** (3 - type.precision));
  return writes.greatest(now, nullable ? `coalesce(${next}, ${now})` : next);
}
