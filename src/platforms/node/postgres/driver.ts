import type pg from 'pg';
import type { PostgresConnectionString } from '../../../connection-string/index.ts';
import { messageOf } from '../../../errors.ts';
import { databaseClosed } from '../../../providers/pool-errors.ts';
import { sqlState } from '../../../providers/postgres/classify.ts';
import type { PostgresClient, PostgresDriver } from '../../../providers/postgres/driver.ts';
import { readRole, startSession, type Role } from '../../../providers/postgres/session.ts';
import type { PoolOptions } from '../drivers/pool-options.ts';
import { guardedClient, hangUpAfter, NO_ANSWER } from './client.ts';
import { connectError, isRefusal, isUnreachable, lacksTls, WrongKindOfServer, type Attempt } from './connect-error.ts';
import { routesOf } from './routes.ts';
import { typeParsers } from './types.ts';

type Target = Exclude<PostgresConnectionString['targetSessionAttrs'], 'prefer-standby' | undefined>;

interface Host {
  readonly address: string;
  /** A `pg.Pool` has one address and one TLS setting, so each way to reach a host has its own. */
  readonly pools: readonly pg.Pool[];
}

const SUITS: Readonly<Record<Target, (role: Role) => boolean>> = {
  any: () => true,
  'read-write': ({ readOnly }) => !readOnly,
  'read-only': ({ readOnly }) => readOnly,
  primary: ({ standby }) => !standby,
  standby: ({ standby }) => standby,
};

const DEFAULT_CONNECT_TIMEOUT_MS = 10_000;
/** How long a server has to answer a goodbye. */
const END_TIMEOUT_MS = 1000;
/** A connection that has rested this long is tried before it is trusted with a write, which could not be repeated. */
const TRUSTED_FOR_MS = 1000;
const CHECK_TIMEOUT_MS = 2000;

/** Connections through `pg`. An idle one is used first; each new one tries the hosts in order, as libpq does. */
export class PgDriver implements PostgresDriver {
  readonly #hosts: readonly Host[];
  readonly #pools: readonly pg.Pool[];
  readonly #targets: readonly Target[];
  readonly #settings: Readonly<Record<string, string | number | undefined>>;
  readonly #open = new Set<pg.Client>();
  /** When each connection was last given back. */
  readonly #usedAt = new WeakMap<pg.PoolClient, number>();
  readonly #ownsSession: boolean;
  readonly #connectTimeoutMs: number;
  readonly #commandTimeoutMs: number | undefined;
  readonly #connecting = new Set<Promise<PostgresClient>>();
  /** What ended one connection may have ended all that were idle then. */
  #brokenAt = 0;
  /** When the last test began that got no answer. Connections that were idle then are not worth another wait. */
  #silentAt = 0;
  #ended = false;

  /** `ownsSession` vouches that a pooler, if there is one, keeps each client on one connection to the server. */
  constructor(driver: typeof pg, connection: PostgresConnectionString, options: PoolOptions, ownsSession = false) {
    this.#ownsSession = ownsSession;
    this.#connectTimeoutMs = connection.connectTimeoutMs ?? DEFAULT_CONNECT_TIMEOUT_MS;
    this.#commandTimeoutMs = connection.commandTimeoutMs;
    const Client = guardedClient(driver, this.#open, {
      requireChannelBinding: connection.channelBinding === 'require',
      timeoutMs: this.#connectTimeoutMs,
    });
    const types = typeParsers();
    this.#hosts = routesOf(connection, options.password).map(({ address, configs }) => ({
      address,
      // The pool has already dropped an idle connection whose error it reports.
      pools: configs.map((config) => new driver.Pool({ ...config, Client, types }).on('error', () => {})),
    }));
    this.#pools = this.#hosts.flatMap(({ pools }) => pools);

    for (const pool of this.#pools) {
      pool.on('release', (isBroken: unknown, client) => {
        this.#usedAt.set(client, Date.now());
        if (isBroken) this.#brokenAt = Date.now();
      });
    }

    const target = connection.targetSessionAttrs ?? 'any';
    this.#targets = target === 'prefer-standby' ? ['standby', 'any'] : [target];
    const setsLockTimeout = /\block[_-]timeout=/i.test(connection.options ?? '');
    this.#settings = {
      lock_timeout: options.lockTimeoutMs ?? (setsLockTimeout ? undefined : options.defaultLockTimeoutMs),
      statement_timeout: connection.commandTimeoutMs,
      search_path: connection.searchPath,
    };
  }

  get idleCount(): number {
    return this.#pools.reduce((sum, { idleCount }) => sum + idleCount, 0);
  }

  connect(): Promise<PostgresClient> {
    const client = this.#connect().finally(() => this.#connecting.delete(client));
    this.#connecting.add(client);
    return client;
  }

  async end(): Promise<void> {
    this.#ended = true;
    // `pg.Pool.end` neither waits for its sockets to close nor stops one that is still connecting.
    const timer = setTimeout(() => {
      for (const client of this.#open) client.connection.stream.destroy();
    }, END_TIMEOUT_MS);
    // Once it is ending, it leaves a caller that it has queued unanswered.
    await Promise.allSettled(this.#connecting);
    await Promise.all(this.#pools.map((pool) => pool.end()));
    await Promise.all([...this.#open].map((client) => new Promise((resolve) => client.once('end', resolve))));
    clearTimeout(timer);
  }

  async #connect(): Promise<PostgresClient> {
    for (let idle = this.#idlePool(); idle && !this.#ended; idle = this.#idlePool()) {
      // The idle connection may have died, and its host with it.
      const reused = await this.#take(idle, this.#targets.at(-1) ?? 'any').catch(() => undefined);
      if (reused) return reused;
    }

    let attempts: Attempt[] = [];
    for (const target of this.#targets) {
      attempts = [];
      for (const host of this.#hosts) {
        const client = await this.#connectTo(host, target, attempts);
        if (client) return client;
        if (isRefusal(attempts.at(-1)?.error)) throw connectError(attempts);
      }
    }
    throw connectError(attempts);
  }

  #idlePool(): pg.Pool | undefined {
    return this.#pools.find((pool) => pool.idleCount > pool.waitingCount);
  }

  async #connectTo({ address, pools }: Host, target: Target, attempts: Attempt[]): Promise<PostgresClient | undefined> {
    for (const pool of pools) {
      try {
        return await this.#take(pool, target);
      } catch (error) {
        if (!lacksTls(error) || pool === pools.at(-1)) attempts.push({ address, error });
        if (!mayDependOnTls(error)) break;
      }
    }
    return undefined;
  }

  async #take(pool: pg.Pool, target: Target): Promise<PostgresClient> {
    if (this.#ended) throw databaseClosed();
    const client = (await pool.connect()) as pg.PoolClient & PostgresClient;
    const usedAt = this.#usedAt.get(client);
    const now = Date.now();
    if (usedAt !== undefined && usedAt > this.#brokenAt && now - usedAt < TRUSTED_FOR_MS) return client;
    if (usedAt !== undefined && usedAt <= this.#silentAt) client.hangUp();
    // A pooler lets a client in at once, and may then keep its first statement waiting for ever.
    const timer = hangUpAfter(client, usedAt === undefined ? this.#connectTimeoutMs : CHECK_TIMEOUT_MS);
    try {
      const session = usedAt === undefined ? await startSession(client, this.#settings) : undefined;
      if (session) client.commandTimeoutMs = this.#commandTimeoutMs;
      if (session && !this.#ownsSession) client.localSettings = session.localSettings;
      if (!SUITS[target](session ?? (await readRole(client))))
        throw new WrongKindOfServer(`the server is not ${target}`);
      return client;
    } catch (error) {
      if (usedAt !== undefined && messageOf(error) === NO_ANSWER) this.#silentAt = now;
      client.release(true);
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** A failed handshake, or a `pg_hba.conf` with no line for this kind of connection. A wrong password is sent once. */
function mayDependOnTls(error: unknown): boolean {
  if (isRefusal(error)) return sqlState(error) === '28000';
  return sqlState(error) === undefined && !isUnreachable(error) && !(error instanceof WrongKindOfServer);
}
