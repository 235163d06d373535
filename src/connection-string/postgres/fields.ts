import { checkFields, choice, flag, integer, provider, text, type Checks } from '../settings/field-checks.ts';
import { invalid } from '../syntax/invalid.ts';
import { checkHosts, type Host } from './hosts.ts';

/**
 * How a connection uses TLS, with libpq's meanings: `require` encrypts without verifying, `verify-ca` checks the
 * certificate's chain, and `verify-full` checks the host name too.
 */
export type SslMode = 'disable' | 'allow' | 'prefer' | 'require' | 'verify-ca' | 'verify-full';

/** What a {@link PostgresConnectionString} is built from. Empty text counts as not given. */
export interface PostgresConnectionFields {
  /** The servers to try, in order: a name, an IP address or the folder of a Unix socket. The port defaults to 5432. */
  readonly hosts?: readonly { readonly host?: string | undefined; readonly port?: number | undefined }[] | undefined;
  readonly database?: string | undefined;
  readonly user?: string | undefined;
  readonly password?: string | undefined;
  /** The path of a file in the format of `~/.pgpass`. */
  readonly passwordFile?: string | undefined;
  readonly sslMode?: SslMode | undefined;
  /** The path of the trusted certificates, or `system` for the platform's own, which implies `verify-full`. */
  readonly sslRootCert?: string | undefined;
  /** The path of the client's certificate. */
  readonly sslCert?: string | undefined;
  /** The path of the client's private key. */
  readonly sslKey?: string | undefined;
  /** The passphrase of `sslKey`. */
  readonly sslPassword?: string | undefined;
  /** The path of a certificate revocation list. */
  readonly sslCrl?: string | undefined;
  /** `direct` starts TLS without asking the server first. */
  readonly sslNegotiation?: 'postgres' | 'direct' | undefined;
  readonly channelBinding?: 'disable' | 'prefer' | 'require' | undefined;
  /** How long connecting may take. 0 is no limit. */
  readonly connectTimeoutMs?: number | undefined;
  /** How long a statement may take. 0 is no limit. */
  readonly commandTimeoutMs?: number | undefined;
  readonly minPoolSize?: number | undefined;
  readonly maxPoolSize?: number | undefined;
  /** How long to wait for a free connection. 0 is no limit. */
  readonly poolTimeoutMs?: number | undefined;
  /** How long a connection may sit unused. 0 is no limit. */
  readonly idleLifetimeMs?: number | undefined;
  /** How long a connection may live. 0 is no limit. */
  readonly connectionLifetimeMs?: number | undefined;
  /** False closes each connection after use. */
  readonly pooling?: boolean | undefined;
  readonly applicationName?: string | undefined;
  /** Schemas separated by commas, as in `SET search_path`. */
  readonly searchPath?: string | undefined;
  /** Command-line options for the server, such as `-c lock_timeout=5s`. */
  readonly options?: string | undefined;
  /** Which of several hosts will do. */
  readonly targetSessionAttrs?:
    'any' | 'read-write' | 'read-only' | 'primary' | 'standby' | 'prefer-standby' | undefined;
}

export type CheckedFields = Omit<PostgresConnectionFields, 'hosts'> & { readonly hosts: readonly Host[] };

export const SSL_MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;
export const SSL_NEGOTIATIONS = ['postgres', 'direct'] as const;
export const CHANNEL_BINDINGS = ['disable', 'prefer', 'require'] as const;
export const SESSION_ATTRS = ['any', 'read-write', 'read-only', 'primary', 'standby', 'prefer-standby'] as const;

const CHECKS: Checks<CheckedFields & { provider?: never }> = {
  provider: provider('postgres'),
  hosts: checkHosts,
  database: text,
  user: text,
  password: text,
  passwordFile: text,
  sslMode: choice(SSL_MODES),
  sslRootCert: text,
  sslCert: text,
  sslKey: text,
  sslPassword: text,
  sslCrl: text,
  sslNegotiation: choice(SSL_NEGOTIATIONS),
  channelBinding: choice(CHANNEL_BINDINGS),
  connectTimeoutMs: integer(0),
  commandTimeoutMs: integer(0),
  minPoolSize: integer(0),
  maxPoolSize: integer(1),
  poolTimeoutMs: integer(0),
  idleLifetimeMs: integer(0),
  connectionLifetimeMs: integer(0),
  pooling: flag,
  applicationName: text,
  searchPath: text,
  options: text,
  targetSessionAttrs: choice(SESSION_ATTRS),
};

export function checkPostgresFields(given: unknown): CheckedFields {
  const fields = { hosts: Object.freeze([]), ...checkFields(given, CHECKS) };

  if ((fields.minPoolSize ?? 0) > (fields.maxPoolSize ?? Infinity)) {
    throw invalid('the minimum pool size is above the maximum', 'Lower the minimum or raise the maximum');
  }
  // libpq's rule: anyone can get a certificate from a public authority, so only the host name proves anything.
  if (fields.sslRootCert === 'system' && (fields.sslMode ??= 'verify-full') !== 'verify-full') {
    throw invalid('sslrootcert=system is unsafe with a weaker mode than verify-full', 'Use sslmode=verify-full');
  }
  if (fields.sslNegotiation === 'direct' && allowsPlainText(fields.sslMode)) {
    throw invalid('sslnegotiation=direct cannot fall back to plain text', 'Use sslmode=require or a stronger mode');
  }
  if (fields.channelBinding === 'require' && fields.sslMode === 'disable') {
    throw invalid('channel_binding=require needs TLS, but sslmode is disable', 'Use sslmode=require or stronger');
  }
  return fields;
}

export function allowsPlainText(mode: SslMode | undefined): boolean {
  return mode === 'disable' || mode === 'allow' || mode === 'prefer';
}
