import { userInfo } from 'node:os';
import type { ConnectionOptions } from 'node:tls';
import type { PoolConfig } from 'pg';
import type { PostgresConnectionString } from '../../../connection-string/index.ts';
import { isIpv6, isSocket } from '../../../connection-string/postgres/hosts.ts';
import { BrackishError } from '../../../errors.ts';
import type { Password } from '../drivers/pool-options.ts';
import { findPassword } from './password.ts';
import { encryptions } from './tls.ts';

const DEFAULT_POOL_SIZE = 10;
const DEFAULT_IDLE_LIFETIME_MS = 60_000;
const KEEP_ALIVE_DELAY_MS = 30_000;

/** One host, and the settings of `pg` for each way to reach it, in the order to try them. */
export interface HostRoutes {
  readonly address: string;
  readonly configs: readonly PoolConfig[];
}

/** Turns a connection string, with the environment filled in, into settings for `pg`. */
export function routesOf(connection: PostgresConnectionString, password: Password | undefined): HostRoutes[] {
  const user = connection.user ?? systemUser();
  const database = connection.database ?? user;
  let overTcp: (ConnectionOptions | false)[] | undefined;

  return connection.hosts.map(({ host, port }) => {
    const socket = isSocket(host);
    if (socket && !host.startsWith('/')) {
      throw new BrackishError(
        'CONNECTION_STRING_INVALID',
        'The driver cannot reach an abstract or Windows socket. Give a host name, or a socket folder that starts with /.',
      );
    }
    const login = { host, port, user, database };
    // As in libpq, sslmode does not apply to a Unix socket.
    const ways = socket ? [false as const] : (overTcp ??= encryptions(connection));
    return {
      address: socket ? `${host}/.s.PGSQL.${port}` : `${isIpv6(host) ? `[${host}]` : host}:${port}`,
      configs: ways.map((ssl) => ({
        ...login,
        password: () => findPassword(connection, password, login),
        ssl,
        sslnegotiation: (ssl && connection.sslNegotiation) || 'postgres',
        enableChannelBinding: ssl !== false && connection.channelBinding !== 'disable',
        application_name: connection.applicationName,
        options: connection.options,
        keepAlive: true,
        keepAliveInitialDelayMillis: KEEP_ALIVE_DELAY_MS,
        min: connection.minPoolSize,
        max: poolSize(connection),
        maxUses: connection.pooling === false ? 1 : undefined,
        idleTimeoutMillis: connection.idleLifetimeMs ?? DEFAULT_IDLE_LIFETIME_MS,
        maxLifetimeSeconds: (connection.connectionLifetimeMs ?? 0) / 1000,
        // A script that forgets to close ends as it would on SQLite.
        allowExitOnIdle: true,
      })),
    };
  });
}

export function poolSize({ maxPoolSize, minPoolSize = 0 }: PostgresConnectionString): number {
  return maxPoolSize ?? Math.max(DEFAULT_POOL_SIZE, minPoolSize);
}

function systemUser(): string {
  try {
    return userInfo().username;
  } catch (cause) {
    const message = 'The connection string names no user, and this process has no user name. Add one, or set PGUSER.';
    throw new BrackishError('CONNECTION_STRING_INVALID', message, { cause });
  }
}
