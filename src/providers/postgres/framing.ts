// What goes to the server along with a statement.
//
// Behind a pooler in transaction mode, each transaction may get another server connection. So settings are made anew in
// each, and nothing is left on a connection.
//
// Postgres lets one notifying transaction commit at a time, and each keeps the others waiting while its changes reach
// the disk. So an announcement follows the commit as a transaction of its own, which has nothing to put on the disk. It
// travels in the same message, so the server sends it even if this process dies meanwhile.
import type { Facts } from '../../sql/facts.ts';
import type { Parameters } from '../pool.ts';
import { classify } from './classify.ts';
import type { PostgresClient, PostgresResult } from './driver.ts';

export interface Framing {
  facts: Facts;
  positional: boolean;
  announcement: string | undefined;
  /** Is called when the connection may have been left inside a transaction. */
  onDoubt: () => void;
}

export type FramedResult = (PostgresResult & { isUnannounced?: boolean }) | undefined;

export async function runFramed(
  client: PostgresClient,
  sql: string,
  parameters: Parameters,
  { facts, positional, announcement, onDoubt }: Framing,
): Promise<FramedResult> {
  const isOutside = (client.getTransactionStatus?.() ?? 'I') === 'I';
  const settings = (isOutside && client.localSettings) || [];
  const begins = facts.verb === 'begin' || facts.verb === 'start';
  const isOwn = facts.control !== undefined || facts.standsAlone === true || begins;
  const isWrapped = isOutside && !isOwn && (settings.length > 0 || announcement !== undefined);

  const [first = sql, ...rest] = facts.parts ?? [];
  const text = begins && settings.length > 0 ? [first, ...settings, ...rest].join('\n;') : sql;
  const before = isWrapped ? ['begin', ...settings] : [];
  const after = [...(isWrapped ? ['commit'] : []), ...(announcement !== undefined && !isOwn ? [announcement] : [])];
  const { results, failure } = await client.queryBetween({ before, after }, text, parameters, positional);
  if (!failure) {
    const own = results.slice(before.length, results.length - after.length).pop();
    if (announcement === undefined || !isOwn) return own;
    // Some statements allow no other in their message.
    const { failure: late } = await client.queryBetween({ before: [], after: [] }, announcement, [], false);
    if (late) onDoubt();
    return own && { ...own, isUnannounced: late !== undefined };
  }

  if (!isOwn && results[results.length - 1]?.command === 'COMMIT') {
    onDoubt();
    return { ...(results[results.length - (isWrapped ? 2 : 1)] as PostgresResult), isUnannounced: true };
  }
  if (isWrapped && classify(failure.error).code !== 'CONNECTION_LOST') await client.query('rollback').catch(onDoubt);
  throw failure.error;
}
