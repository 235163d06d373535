import type { EntityName, MikroORM } from '@mikro-orm/core';
import type { AbstractSqlDriver } from '@mikro-orm/sql';
import type { CancelOptions } from '../execution/cancellation.ts';
import type { ObserveOptions } from '../execution/observed-pool.ts';
import type { PreparedArgs, PreparedRow, PrepareOptions } from '../features/prepared/types.ts';
import type { ListenOptions } from '../features/sql/channels.ts';
import type { WatchOptions } from '../features/watch/watcher.ts';
import type { MigrateOptions, Migrations } from '../migrations/index.ts';
import type { ProviderName } from '../model/options.ts';
import type { OrmOptions } from '../orm/orm-options.ts';
import type { PoolCounters } from '../providers/pool.ts';
import type { IsolationLevel } from '../providers/transaction-dialect.ts';
import type { EntityManager } from './entity-manager-api.ts';
import type { Health } from './health.ts';
import type { PreparedQuery } from './prepared-api.ts';

/** The options that `open` takes on every platform. */
export interface OpenOptions extends MigrateOptions, ObserveOptions {
  /**
   * Encrypts a SQLite file with SQLCipher, in place of the connection string's `Password`. A function is called once,
   * so the key can come from a keychain. It has no effect on Postgres.
   */
  key?: string | (() => string | Promise<string>) | undefined;
  /**
   * A SQLite database to copy when there is none yet: the path of a file, or on a phone an asset of the app. That is
   * `require('./seed.db')` for `expo-sqlite`, and the file's name for `op-sqlite`.
   */
  startFrom?: string | { asset: string | number } | undefined;
  /** How long a wait for a lock or a connection may last before it is `LOCK_TIMEOUT`. 5,000 by default. */
  lockTimeoutMs?: number | undefined;
  /** False keeps this database's writes from the watchers of other processes, and saves Postgres a `notify` after each. */
  notify?: boolean | undefined;
  /** MikroORM's options, but for those that bear on the schema or the connection. */
  orm?: OrmOptions | undefined;
}

export interface TransactionOptions extends CancelOptions {
  /** How many more times to run the callback after it met another transaction. None by default. */
  retries?: number | undefined;
  /** Postgres's default is `read committed`. On SQLite a transaction that can write is always serializable. */
  isolationLevel?: IsolationLevel | undefined;
  /** Makes every write `READ_ONLY`. On SQLite such a transaction does not wait for the writer. */
  readOnly?: boolean | undefined;
}

/** An open database. */
export interface Database extends AsyncDisposable {
  readonly provider: ProviderName;
  readonly migrations: Migrations;

  /**
   * The database as a `MikroORM`, for packages that want one. Its `em` stands for the entity manager of the caller's
   * request or transaction. It cannot change the schema.
   *
   * @example
   * ```ts
   * app.use((request, response, next) => RequestContext.create(db.orm.em, next));
   * ```
   */
  readonly orm: MikroORM<AbstractSqlDriver, EntityManager>;

  /** A new unit of work. It is outside any request and any transaction, even one whose callback asks for it. */
  em(): EntityManager;

  /**
   * Runs `work` on a new unit of work, then flushes and commits. If it throws, nothing is stored. Inside another
   * transaction's callback it is a savepoint of that one; on React Native, nest with `em.transactional` instead.
   *
   * @example
   * ```ts
   * const nemo = await db.transaction((em) => em.create(Fish, { name: 'Nemo', length: 1 }));
   * ```
   */
  transaction<T>(work: (em: EntityManager) => T | Promise<T>, options?: TransactionOptions): Promise<T>;

  /**
   * Makes a query that is compiled once and gives plain rows. Each `param` becomes a typed argument.
   *
   * @example
   * ```ts
   * const byId = db.prepare(Fish, { where: { id: param('id') }, fields: ['name', 'length'] });
   * const fish = await byId.one({ id: 7 });
   * ```
   */
  prepare<Entity extends object, const Options extends PrepareOptions<NoInfer<Entity>> = object>(
    entityName: EntityName<Entity>,
    options?: Options & PrepareOptions<NoInfer<Entity>>,
  ): PreparedQuery<PreparedArgs<Entity, Options>, PreparedRow<Entity, Options>>;

  /**
   * Gives `onResult` the query's result, and a new one after each committed change to a table that it read. The query
   * sees one snapshot through the entity manager that it is given, and cannot write. Returns the function that stops it.
   *
   * @example
   * ```ts
   * const stop = db.watch((em) => em.findAll(Fish), (fishes) => render(fishes), { onError: showError });
   * ```
   */
  watch<T>(
    query: (em: EntityManager) => T | Promise<T>,
    onResult: (result: T) => unknown,
    options?: WatchOptions,
  ): () => void;

  /**
   * On Postgres: hears a channel. It resolves once it is listening, with the function that stops it.
   *
   * @example
   * ```ts
   * const stop = await db.listen('sightings', (payload) => console.log(payload));
   * ```
   */
  listen(
    channel: string,
    onMessage: (payload: string) => unknown,
    options?: ListenOptions,
  ): Promise<() => Promise<void>>;

  /**
   * Tells whether the database answers within `timeoutMs`, which is 2,000 by default. A failure is a result, not an error.
   *
   * @example
   * ```ts
   * response.statusCode = (await db.health()).ok ? 200 : 503;
   * ```
   */
  health(options?: CancelOptions): Promise<Health>;

  /**
   * On SQLite: writes a copy of the database as it is at one moment, with the same key, while other work goes on. It never
   * replaces a file. `restore` brings the copy back.
   *
   * @example
   * ```ts
   * await db.backup(`backups/ocean-${Date.now()}.db`);
   * ```
   */
  backup(path: string): Promise<void>;

  /** The pool's connections now. */
  poolCounters(): PoolCounters;

  /** Ends every watch, closes every connection, and rolls back what is still open. Closing twice does no harm. */
  close(): Promise<void>;
}
