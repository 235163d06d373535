import type { Connection, Parameters, Result } from '../providers/pool.ts';
import type { ChangeFeed } from './change-feed.ts';
import { isPlainWrite, type Write } from './changed-tables.ts';

/** Runs a statement outside any transaction, and tells the watchers what it wrote. */
export async function writeAlone(
  changes: ChangeFeed,
  connection: Connection,
  writes: readonly Write[],
  sql: string,
  parameters?: Parameters,
): Promise<Result> {
  const announcement = changes.announcement(writes);
  // Statements in one text commit together. But bound values allow only one, and some commands refuse a transaction.
  const isJoined = !parameters?.length && writes.every(({ verb }) => verb !== 'unknown');
  const result = await connection.run(announcement && isJoined ? `${announcement}; ${sql}` : sql, parameters);
  if (result.affected === 0 && isPlainWrite(sql)) return result;
  changes.committed(writes);
  // The write is stored, so it must not seem to have failed.
  if (announcement && !isJoined) await connection.run(announcement).catch(() => undefined);
  return result;
}
