import { BrackishError } from '../../errors.ts';
import type { Link } from '../pool.ts';
import type { PostgresClient } from './driver.ts';

/** What the codecs and literals rely on, whatever the server, the database or the role sets. */
const FIXED_SETTINGS = {
  client_encoding: 'UTF8',
  DateStyle: 'ISO, MDY',
  TimeZone: 'UTC',
  standard_conforming_strings: 'on',
  extra_float_digits: '3',
  bytea_output: 'hex',
};

export interface Session {
  /** Whether the server is a standby. */
  readonly standby: boolean;
  /** Whether its transactions are read-only by default. */
  readonly readOnly: boolean;
}

/** Sets up a new connection in one round trip. Poolers refuse most settings in the start-up packet. */
export async function startSession(
  client: PostgresClient,
  settings: Readonly<Record<string, string | number | undefined>>,
): Promise<Session> {
  const given = Object.entries({ ...settings, ...FIXED_SETTINGS }).filter(([, value]) => value !== undefined);
  const result = await client.query(
    `select ${given.map((_, index) => `pg_catalog.set_config($${2 * index + 1}, $${2 * index + 2}, false)`).join(', ')},
       pg_catalog.current_setting('transaction_read_only') as read_only,
       pg_catalog.pg_is_in_recovery() as standby`,
    given.flat(),
  );
  const row = [result].flat()[0]?.rows[0] ?? {};
  return { standby: row.standby === true, readOnly: row.read_only === 'on' };
}

/** Refuses a database that cannot hold all text. */
export async function assertUtf8(link: Link): Promise<void> {
  const { rows } = await link.run(
    "select pg_catalog.current_database() as name, pg_catalog.current_setting('server_encoding') as encoding",
  );
  const { name, encoding } = rows[0] ?? {};
  if (encoding === 'UTF8') return;
  throw new BrackishError(
    'DATABASE_UNSUPPORTED',
    `The database "${String(name)}" has the encoding ${String(encoding)}, in which text would not keep its ` +
      "characters, length and order. Use one made with: create database … encoding 'UTF8' template template0.",
  );
}
