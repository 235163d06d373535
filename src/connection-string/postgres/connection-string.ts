import { checkSize } from '../syntax/text.ts';
import { constructPostgresUri, redactPostgresUri } from './construct.ts';
import { checkPostgresFields, type PostgresConnectionFields, type SslMode } from './fields.ts';

/** Kept off the object, so that nothing that walks or clones it can reach them. */
const secrets = new WeakMap<object, Pick<PostgresConnectionFields, 'password' | 'sslPassword'>>();

/**
 * Where a PostgreSQL database is and how to connect to it. It is immutable. Only `password`, `sslPassword` and
 * `construct()` give a secret: printing, spreading, cloning and JSON leave them out.
 * {@link PostgresConnectionFields} describes each field.
 *
 * @example
 * ```ts
 * const connection = new PostgresConnectionString({
 *   hosts: [{ host: 'db.example' }],
 *   database: 'ocean',
 *   user: 'ann',
 *   password: 'p@ss',
 * });
 * connection.construct(); // postgres://ann:p%40ss@db.example/ocean
 * String(connection); // postgres://ann:***@db.example/ocean
 * ```
 */
export class PostgresConnectionString implements Record<keyof PostgresConnectionFields, unknown> {
  readonly provider = 'postgres';
  /** Empty when neither a host nor a port was given. `host` is '' when only a port was. */
  declare readonly hosts: readonly { readonly host: string; readonly port: number }[];
  declare readonly database: string | undefined;
  declare readonly user: string | undefined;
  declare readonly passwordFile: string | undefined;
  declare readonly sslMode: SslMode | undefined;
  declare readonly sslRootCert: string | undefined;
  declare readonly sslCert: string | undefined;
  declare readonly sslKey: string | undefined;
  declare readonly sslCrl: string | undefined;
  declare readonly sslNegotiation: PostgresConnectionFields['sslNegotiation'];
  declare readonly channelBinding: PostgresConnectionFields['channelBinding'];
  declare readonly connectTimeoutMs: number | undefined;
  declare readonly commandTimeoutMs: number | undefined;
  declare readonly minPoolSize: number | undefined;
  declare readonly maxPoolSize: number | undefined;
  declare readonly poolTimeoutMs: number | undefined;
  declare readonly idleLifetimeMs: number | undefined;
  declare readonly connectionLifetimeMs: number | undefined;
  declare readonly pooling: boolean | undefined;
  declare readonly applicationName: string | undefined;
  declare readonly searchPath: string | undefined;
  declare readonly options: string | undefined;
  declare readonly targetSessionAttrs: PostgresConnectionFields['targetSessionAttrs'];

  /** @throws `CONNECTION_STRING_INVALID` when a field is unknown, is not valid or contradicts another. */
  constructor(fields: PostgresConnectionFields) {
    const { password, sslPassword, ...visible } = checkPostgresFields(fields);
    Object.assign(this, visible);
    secrets.set(this, { password, sslPassword });
    Object.freeze(this);
    checkSize(this.construct());
  }

  get password(): string | undefined {
    return secrets.get(this)?.password;
  }

  get sslPassword(): string | undefined {
    return secrets.get(this)?.sslPassword;
  }

  /** A URI that parses back to an equal value. It holds the secrets, so do not log it. */
  construct(): string {
    return constructPostgresUri(this);
  }

  /**
   * A copy with some fields changed. `undefined` removes a field.
   *
   * @example
   * ```ts
   * const connection = new PostgresConnectionString({ database: 'ocean', password: 'secret' });
   * const admin = connection.with({ database: 'postgres' }); // keeps the password
   * ```
   */
  with(fields: PostgresConnectionFields): PostgresConnectionString {
    return new PostgresConnectionString(Object.assign({}, this, secrets.get(this), fields));
  }

  /** Compares every field, the secrets too. A written port 5432 differs from none, which `PGPORT` may fill in. */
  equals(other: unknown): boolean {
    return other instanceof PostgresConnectionString && other.construct() === this.construct();
  }

  /** The URI with `***` for each secret. */
  toString(): string {
    return redactPostgresUri(this);
  }

  /** The same text as `toString()`. */
  toJSON(): string {
    return this.toString();
  }

  [Symbol.for('nodejs.util.inspect.custom')](): string {
    return `PostgresConnectionString(${this.toString()})`;
  }
}
