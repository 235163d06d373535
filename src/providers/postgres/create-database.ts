import { sqlState } from './classify.ts';
import type { PostgresClient } from './driver.ts';

/** Another process was first: well before (duplicate_database), or at the same moment (unique_violation). */
const EXISTS = ['42P04', '23505'];
const LOCALE_IS_NOT_UTF8 = '22023';

/** Creates a UTF8 database, unless it is there. `client` is connected to another database of the server. */
export async function createDatabase(client: PostgresClient, name: string): Promise<void> {
  // template1 may have another encoding, and cannot be copied while anyone is connected to it.
  const create = `create database "${name.replaceAll('"', '""')}" encoding 'UTF8' template template0`;
  try {
    // The loser of a race waits on the winner's lock for as long as the copy takes.
    await client.query('set lock_timeout = 60000');
    await client.query(create).catch((error: unknown) => {
      if (sqlState(error) !== LOCALE_IS_NOT_UTF8) throw error;
      return client.query(`${create} lc_collate 'C' lc_ctype 'C'`);
    });
  } catch (error) {
    if (!EXISTS.includes(sqlState(error) ?? '')) throw error;
  }
}
