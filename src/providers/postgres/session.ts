import { BrackishError } from '../../errors.ts';
import type { Connection, Row } from '../pool.ts';
import type { PostgresClient } from './driver.ts';
import { literal } from './sql-text.ts';

/** What the codecs and literals rely on, whatever the server, the database or the role sets. */
const FIXED_SETTINGS = {
  client_encoding: 'UTF8',
  DateStyle: 'ISO, MDY',
  TimeZone: 'UTC',
  standard_conforming_strings: 'on',
  extra_float_digits: '3',
  bytea_output: 'hex',
};

export interface Role {
  /** Whether the server is a standby. */
  readonly standby: boolean;
  /** Whether its transactions are read-only by default. */
  readonly readOnly: boolean;
}

export interface Session extends Role {
  /** Set behind a pooler: the statements that give one transaction the settings. */
  readonly localSettings: readonly string[] | undefined;
}

const ROLE = `pg_catalog.current_setting('transaction_read_only') as read_only, pg_catalog.pg_is_in_recovery() as standby`;
/** Poolers carry these from one server connection to the next. Any other would be left for a stranger. */
const CARRIED = ['client_encoding', 'DateStyle', 'TimeZone', 'standard_conforming_strings'];

/** Sets up a new connection in one round trip. Poolers refuse most settings in the start-up packet. */
export async function startSession(
  client: PostgresClient,
  settings: Readonly<Record<string, string | number | undefined>>,
): Promise<Session> {
  const given = Object.entries({ ...settings, ...FIXED_SETTINGS }).flatMap(([name, value]) =>
    value === undefined ? [] : { name, value: literal(String(value)) },
  );
  // A pooler gives its clients process ids of its own making.
  const isDirect = `pg_catalog.pg_backend_pid() = ${Number(client.processID)}`;
  const sets = given.map(
    ({ name, value }) =>
      `case when ${CARRIED.includes(name) || isDirect} then pg_catalog.set_config('${name}', ${value}, false) end`,
  );
  const row = await firstRow(client, `select ${sets.join(', ')}, ${isDirect} as direct, ${ROLE}`);
  // `set` takes no snapshot, but cannot take a search path as one text.
  const locals = given.map(({ name, value }) =>
    name === 'search_path' ? `select pg_catalog.set_config('${name}', ${value}, true)` : `set local ${name} = ${value}`,
  );
  return { ...roleIn(row), localSettings: row.direct === true ? undefined : locals };
}

export async function readRole(client: PostgresClient): Promise<Role> {
  return roleIn(await firstRow(client, `select ${ROLE}`));
}

async function firstRow(client: PostgresClient, sql: string): Promise<Row> {
  return [await client.query(sql)].flat()[0]?.rows[0] ?? {};
}

function roleIn(row: Row): Role {
  return { standby: row.standby === true, readOnly: row.read_only === 'on' };
}

/** Refuses a database that cannot hold all text. */
export async function assertUtf8(connection: Connection): Promise<void> {
  const { rows } = await connection.run(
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
