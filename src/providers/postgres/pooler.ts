// Behind a pooler in transaction mode, each transaction may get another server connection. So settings are made anew in
// each, and nothing is left on a connection.
import type { PostgresClient, PostgresResult } from './driver.ts';

type Results = PostgresResult | PostgresResult[];

const BEGIN = /^\s*(begin|start transaction)\b[^;]*$/i;
/** Other commands may refuse to run in a transaction. */
const QUERY = /^[\s(]*(select|with|values|insert|update|delete|merge|notify)\b/i;

/** Runs `send` under the settings. It is given the text to send, which may be longer than `sql`. */
export async function withLocalSettings(
  client: PostgresClient,
  settings: string,
  sql: string,
  hasParameters: boolean,
  send: (sql: string) => Promise<Results>,
): Promise<Results> {
  if ((client.getTransactionStatus?.() ?? 'I') !== 'I') return send(sql);
  if (BEGIN.test(sql)) return send(`${sql}; ${settings}`);
  if (!QUERY.test(sql)) return send(sql);
  if (!hasParameters) return send(`${settings}; ${sql}`);
  try {
    await client.query(`begin; ${settings}`);
    const result = await send(sql);
    await client.query('commit');
    return result;
  } catch (error) {
    await client.query('rollback').catch(() => undefined);
    throw error;
  }
}
