import type { PostgresClient } from './driver.ts';

/** The server keeps a named statement for as long as its connection lasts. */
const MOST_STATEMENTS = 500;

const names = new WeakMap<PostgresClient, Map<string, string>>();

/** The name to prepare a statement under on one connection. Nothing once that connection has its fill. */
export function nameOf(client: PostgresClient, sql: string): string | undefined {
  let own = names.get(client);
  if (!own) names.set(client, (own = new Map<string, string>()));
  if (!own.has(sql) && own.size < MOST_STATEMENTS) own.set(sql, `brackish_${own.size}`);
  return own.get(sql);
}
