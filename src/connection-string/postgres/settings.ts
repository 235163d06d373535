import { choice, flag, integer, milliseconds, seconds, text, type Reader } from '../settings/values.ts';
import { sets, Vocabulary, type Rule } from '../settings/vocabulary.ts';
import { CHANNEL_BINDINGS, SESSION_ATTRS, SSL_MODES, SSL_NEGOTIATIONS } from './fields.ts';
import type { PostgresConnectionFields } from './fields.ts';
import { IGNORED, REFUSED } from './unused-settings.ts';

type Fields = Omit<PostgresConnectionFields, 'hosts'>;

/** The fields, and the settings whose meaning depends on others. `from-settings.ts` resolves those. */
export type Draft = { -readonly [Name in keyof Fields]: Fields[Name] } & {
  host?: string | undefined;
  hostAddress?: string | undefined;
  port?: string | undefined;
  fallbackApplicationName?: string | undefined;
  ssl?: 'true' | 'false' | 'require' | undefined;
  sslAccept?: 'strict' | 'accept_invalid_certs' | undefined;
  sslFactory?: (typeof SSL_FACTORIES)[number] | undefined;
  jdbc?: boolean;
};

const SSL_FACTORIES = [
  'org.postgresql.ssl.LibPQFactory',
  'org.postgresql.ssl.DefaultJavaSSLFactory',
  'org.postgresql.ssl.NonValidatingFactory',
] as const;

const ssl = choice(['true', 'false', 'require'], { 1: 'true', 0: 'false', 'no-verify': 'require' });

/** libpq waits for ever on a negative timeout, as it does on 0. */
const connectTimeout: Reader<number | undefined> = (value, name) => (/^-\d+$/.test(value) ? 0 : seconds(value, name));

const sessionAttrs = choice(SESSION_ATTRS, {
  master: 'primary',
  secondary: 'standby',
  slave: 'standby',
  preferSecondary: 'prefer-standby',
  preferSlave: 'prefer-standby',
});

// Names from libpq, Npgsql, pgJDBC, Prisma and node-postgres. Every form takes all of them.
const USED: Rule<Draft>[] = [
  sets('host', text, ['host', 'Host', 'Server']),
  sets('hostAddress', text, ['hostaddr']),
  sets('port', text, ['port', 'Port']),
  sets('database', text, ['dbname', 'database', 'Database', 'DB']),
  sets('user', text, ['user', 'Username', 'User Id', 'UID']),
  sets('password', text, ['password', 'Password', 'PWD', 'PSW']),
  sets('passwordFile', text, ['passfile', 'Passfile']),

  sets('sslMode', choice(SSL_MODES, { 'no-verify': 'require' }), ['sslmode', 'SSL Mode']),
  sets('ssl', ssl, ['ssl', 'requiressl']),
  sets('sslAccept', choice(['strict', 'accept_invalid_certs']), ['sslaccept']),
  sets('sslFactory', choice(SSL_FACTORIES), ['sslfactory']),
  sets('sslRootCert', text, ['sslrootcert', 'Root Certificate']),
  sets('sslCert', text, ['sslcert', 'SSL Certificate', 'Client Certificate']),
  sets('sslKey', text, ['sslkey', 'SSL Key', 'Client Certificate Key']),
  sets('sslPassword', text, ['sslpassword', 'SSL Password']),
  sets('sslCrl', text, ['sslcrl']),
  sets('sslNegotiation', choice(SSL_NEGOTIATIONS), ['sslnegotiation', 'SSL Negotiation']),
  sets('channelBinding', choice(CHANNEL_BINDINGS), ['channel_binding', 'Channel Binding']),

  sets('connectTimeoutMs', connectTimeout, ['connect_timeout', 'Timeout', 'Connection Timeout', 'loginTimeout']),
  sets('commandTimeoutMs', seconds, ['command_timeout', 'Command Timeout', 'socket_timeout']),
  sets('commandTimeoutMs', milliseconds, ['statement_timeout', 'query_timeout']),

  sets('pooling', flag, ['pooling', 'Pooling']),
  sets('minPoolSize', integer(0), ['min_pool_size', 'Minimum Pool Size']),
  sets('maxPoolSize', integer(1), ['max_pool_size', 'Maximum Pool Size', 'connection_limit']),
  sets('poolTimeoutMs', seconds, ['pool_timeout']),
  sets('idleLifetimeMs', seconds, [
    'connection_idle_lifetime',
    'Connection Idle Lifetime',
    'max_idle_connection_lifetime',
  ]),
  sets('connectionLifetimeMs', seconds, [
    'connection_lifetime',
    'Connection Lifetime',
    'Load Balance Timeout',
    'max_connection_lifetime',
  ]),

  sets('applicationName', text, ['application_name', 'Application Name']),
  sets('fallbackApplicationName', text, ['fallback_application_name']),
  sets('searchPath', text, ['search_path', 'Search Path', 'currentSchema', 'schema']),
  sets('options', text, ['options', 'Options']),
  sets('targetSessionAttrs', sessionAttrs, ['target_session_attrs', 'Target Session Attributes', 'targetServerType']),
];

export const POSTGRES_SETTINGS = new Vocabulary<Draft>([...USED, ...IGNORED, ...REFUSED]);
