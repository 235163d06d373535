// Rows that one statement finds and the next one writes. Their keys travel as the text of their literals.
import type { Table } from '../model/schema.ts';
import type { Row } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import { joinConditions } from '../providers/query-dialect.ts';

/** A literal for each column of a primary key. */
export type Key = string[];

const KEYS_IN_A_STATEMENT = 500;

/** What a query selects for `keysIn`. */
export function keyList(provider: Provider, { primaryKey }: Table): string {
  return primaryKey.columns
    .map((name, at) => `${provider.writes.asLiteral(provider.quote(name))} as k${at}`)
    .join(', ');
}

export function keysIn(rows: readonly Row[], { primaryKey }: Table): Key[] {
  return rows.map((row) => primaryKey.columns.map((_, at) => row[`k${at}`] as string));
}

export function hasKey(provider: Provider, { primaryKey }: Table, keys: readonly Key[]): string {
  const columns = primaryKey.columns.map((name) => provider.quote(name));
  if (columns.length === 1 && keys.length > 0) return `${columns.join()} in (${keys.join(', ')})`;
  const equal = (key: Key): string => `(${key.map((literal, at) => `${columns[at]} = ${literal}`).join(' and ')})`;
  return joinConditions('or', keys.map(equal));
}

export function* inBatches(keys: readonly Key[]): Iterable<Key[]> {
  for (let at = 0; at < keys.length; at += KEYS_IN_A_STATEMENT) yield keys.slice(at, at + KEYS_IN_A_STATEMENT);
}
