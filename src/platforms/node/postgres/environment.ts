import { parseConnectionString, PostgresConnectionString } from '../../../connection-string/index.ts';
import type { PostgresConnectionFields } from '../../../connection-string/postgres/fields.ts';
import { readHosts, writtenHosts } from '../../../connection-string/postgres/hosts.ts';
import { BrackishError, messageOf } from '../../../errors.ts';

type Field = Exclude<keyof PostgresConnectionFields, 'hosts'>;

/** libpq's variables, with the key that each stands for. One with no field is only checked, and may be refused. */
const VARIABLES: Readonly<Record<string, readonly [key: string, field?: Field]>> = {
  PGDATABASE: ['dbname', 'database'],
  PGUSER: ['user', 'user'],
  PGPASSWORD: ['password', 'password'],
  PGPASSFILE: ['passfile', 'passwordFile'],
  PGOPTIONS: ['options', 'options'],
  PGAPPNAME: ['application_name', 'applicationName'],
  PGCONNECT_TIMEOUT: ['connect_timeout', 'connectTimeoutMs'],
  PGTARGETSESSIONATTRS: ['target_session_attrs', 'targetSessionAttrs'],
  PGSSLMODE: ['sslmode', 'sslMode'],
  PGREQUIRESSL: ['requiressl', 'sslMode'],
  PGSSLROOTCERT: ['sslrootcert', 'sslRootCert'],
  PGSSLCERT: ['sslcert', 'sslCert'],
  PGSSLKEY: ['sslkey', 'sslKey'],
  PGSSLCRL: ['sslcrl', 'sslCrl'],
  PGSSLNEGOTIATION: ['sslnegotiation', 'sslNegotiation'],
  PGCHANNELBINDING: ['channel_binding', 'channelBinding'],
  PGSERVICE: ['service'],
  PGREQUIREAUTH: ['require_auth'],
  PGREQUIREPEER: ['requirepeer'],
  PGGSSENCMODE: ['gssencmode'],
  PGSSLCRLDIR: ['sslcrldir'],
  PGSSLCERTMODE: ['sslcertmode'],
  PGSSLSNI: ['sslsni'],
  PGSSLMINPROTOCOLVERSION: ['ssl_min_protocol_version'],
  PGSSLMAXPROTOCOLVERSION: ['ssl_max_protocol_version'],
};

/** Fills in what the connection string leaves out from the `PG*` variables. The result has at least one host. */
export function withEnvironment(
  connection: PostgresConnectionString,
  env: NodeJS.ProcessEnv = process.env,
): PostgresConnectionString {
  const fields: Record<string, unknown> = {};
  const used: string[] = [];
  for (const [name, [key, field]] of Object.entries(VARIABLES)) {
    const value = env[name];
    if (!value || (field !== undefined && (connection[field] ?? fields[field]) !== undefined)) continue;
    // The parser knows each key's values, and which settings must be refused.
    const parsed = blaming([name], () => parseConnectionString(`postgres://?${key}=${encodeURIComponent(value)}`));
    if (field !== undefined && parsed instanceof PostgresConnectionString) fields[field] = parsed[field];
    used.push(name);
  }
  const hosts = blaming(['PGHOST', 'PGPORT'], () => connection.with({ hosts: hostsOf(connection, env) }));
  return blaming(used, () => hosts.with(fields));
}

function hostsOf(connection: PostgresConnectionString, env: NodeJS.ProcessEnv): PostgresConnectionFields['hosts'] {
  const written = writtenHosts(connection);
  const hostList = env.PGHOST || env.PGHOSTADDR;
  const [first] = written;
  if (written.length <= 1 && first?.host === undefined) {
    const hosts = readHosts(hostList, first?.port === undefined ? env.PGPORT : String(first.port));
    return hosts.map(({ host = 'localhost', port }) => ({ host, port }));
  }
  const ports = written.every(({ port }) => port !== undefined) ? [] : readHosts('', env.PGPORT);
  return written.map(({ host = 'localhost', port }, index) => ({
    host,
    port: port ?? ports[ports.length > 1 ? index : 0]?.port,
  }));
}

function blaming<T>(names: readonly string[], read: () => T): T {
  try {
    return read();
  } catch (error) {
    const message = `${messageOf(error)} The environment supplies ${names.join(', ')}.`;
    throw new BrackishError('CONNECTION_STRING_INVALID', message);
  }
}
