// What is asked of a file as a whole, on a connection outside any pool.
import { BrackishError } from '../../errors.ts';
import { classify } from './classify.ts';
import type { SqliteClient } from './driver.ts';

/** Runs `work` and closes the connection. */
export async function closingAfter<Client extends SqliteClient, T>(
  client: Client,
  work: (client: Client) => Promise<T>,
): Promise<T> {
  try {
    return await work(client);
  } finally {
    await client.close();
  }
}

/** True also after a first write that was cut short, which this undoes. A file that cannot be read is not empty. */
export function isEmpty(client: SqliteClient): Promise<boolean> {
  return client.run('pragma page_count', []).then(
    ({ rows }) => rows[0]?.page_count === 0,
    () => false,
  );
}

/** False for a file with another key, or none where the connection has one. */
export async function isReadable(client: SqliteClient): Promise<boolean> {
  try {
    await client.run('select 1 from sqlite_master limit 1', []);
    return true;
  } catch (error) {
    if (classify(error).code === 'NOT_A_DATABASE') return false;
    throw error;
  }
}

/** Reads every page, and holds each index against its table. */
export async function assertWhole(client: SqliteClient): Promise<void> {
  if (await isEmpty(client)) throw new BrackishError('NOT_A_DATABASE', 'It is empty.');
  let finding: unknown;
  try {
    finding = (await client.run('pragma integrity_check(1)', [])).rows[0]?.integrity_check;
  } catch (error) {
    // A cipher reports a page that fails its checksum in words of its own.
    const { code, reason } = classify(error);
    if (!['DATABASE_CORRUPT', 'NOT_A_DATABASE', 'QUERY_INVALID'].includes(code)) throw error;
    finding = reason;
  }
  if (finding === 'ok') return;
  throw new BrackishError('DATABASE_CORRUPT', `It is damaged: ${String(finding).split('\n').pop()}.`);
}

/**
 * Takes the whole file, which SQLite refuses while another connection has it open. Closing this one then folds the WAL into
 * it. A file that is damaged is no failure here.
 */
export async function assertUnused(client: SqliteClient): Promise<void> {
  try {
    for (const sql of ['pragma locking_mode = exclusive', 'begin exclusive', 'rollback']) await client.run(sql, []);
  } catch (error) {
    if (!['NOT_A_DATABASE', 'DATABASE_CORRUPT', 'QUERY_INVALID'].includes(classify(error).code)) throw error;
  }
}

/** Fills a file that is missing or empty, in one transaction. It gets the key of the connection. */
export async function vacuumInto(client: SqliteClient, path: string): Promise<void> {
  await client.run('vacuum into ?', [path]);
}
