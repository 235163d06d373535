import { percentEncode, writeQuery } from '../syntax/uri.ts';
import type { CheckedFields } from './fields.ts';
import { isIpv6, writtenHosts, type WrittenHost } from './hosts.ts';

export function constructPostgresUri(fields: CheckedFields): string {
  return writeUri(fields, percentEncode);
}

export function redactPostgresUri(fields: CheckedFields): string {
  return writeUri(fields, () => '***');
}

/** Uses libpq's names wherever libpq has the setting, so that `psql` and `pg_dump` can read the result. */
function writeUri(fields: CheckedFields, writeSecret: (secret: string) => string): string {
  const secret = (value: string | undefined): string | undefined => value && writeSecret(value);
  const password = fields.password === undefined ? '' : `:${writeSecret(fields.password)}`;
  const credentials = `${escaped(fields.user) ?? ''}${password}`;
  const hosts = writtenHosts(fields).map(writeHost).join(',');
  const query = writeQuery({
    passfile: escapedPath(fields.passwordFile),
    sslmode: fields.sslMode,
    sslrootcert: escapedPath(fields.sslRootCert),
    sslcert: escapedPath(fields.sslCert),
    sslkey: escapedPath(fields.sslKey),
    sslpassword: secret(fields.sslPassword),
    sslcrl: escapedPath(fields.sslCrl),
    sslnegotiation: fields.sslNegotiation,
    channel_binding: fields.channelBinding,
    connect_timeout: seconds(fields.connectTimeoutMs),
    command_timeout: seconds(fields.commandTimeoutMs),
    min_pool_size: fields.minPoolSize,
    max_pool_size: fields.maxPoolSize,
    pool_timeout: seconds(fields.poolTimeoutMs),
    connection_idle_lifetime: seconds(fields.idleLifetimeMs),
    connection_lifetime: seconds(fields.connectionLifetimeMs),
    pooling: fields.pooling,
    application_name: escaped(fields.applicationName),
    search_path: escaped(fields.searchPath),
    options: escaped(fields.options),
    target_session_attrs: fields.targetSessionAttrs,
  });
  return `postgres://${credentials && `${credentials}@`}${hosts}/${escaped(fields.database) ?? ''}${query}`;
}

function writeHost({ host = '', port }: WrittenHost): string {
  const name = isIpv6(host) ? `[${host.replace('%', '%25')}]` : percentEncode(host);
  return port === undefined ? name : `${name}:${port}`;
}

function escaped(value: string | undefined): string | undefined {
  return value && percentEncode(value);
}

function escapedPath(path: string | undefined): string | undefined {
  return escaped(path)?.replace(/%2F/g, '/');
}

function seconds(ms: number | undefined): number | undefined {
  return ms && ms / 1000;
}
