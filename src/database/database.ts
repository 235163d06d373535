import type { EntityName } from '@mikro-orm/core';
import type { Migration } from '@mikro-orm/migrations';
import { BrackishError } from '../errors.ts';
import {
  createMigrations,
  migrateOnOpen,
  type MigrateOptions,
  type MigrationContext,
  type Migrations,
} from '../migrations/index.ts';
import type { ProviderName } from '../model/options.ts';
import type { Pool } from '../providers/pool.ts';
import type { IsolationLevel } from '../providers/transaction-dialect.ts';
import { probeAsyncContext } from './async-context.ts';
import { PooledConnections } from './connections.ts';
import type { EntityManager } from './entity-manager-api.ts';
import { currentEntityManager, metadataOf, type BrackishEntityManager } from './entity-manager.ts';
import type { Connections } from './executor.ts';
import type { Mapping } from './mapping.ts';
import { createDriver, type OrmOptions } from './orm/configuration.ts';
import type { PortableDriver } from './orm/driver.ts';
import { Prepared } from './prepared/prepared.ts';
import type { PreparedArgs, PreparedQuery, PreparedRow, PrepareOptions } from './prepared/types.ts';
import type { WatchOptions } from './watch/watcher.ts';
import { Watchers } from './watch/watchers.ts';

export const DEFAULT_LOCK_TIMEOUT_MS = 5000;

// Hermes lacks the symbol. Compiled `await using` then looks for this one.
const ASYNC_DISPOSE: typeof Symbol.asyncDispose = ((Symbol as Partial<SymbolConstructor>).asyncDispose ??
  Symbol.for('Symbol.asyncDispose')) as typeof Symbol.asyncDispose;

/** The options that `open` takes on every platform. */
export interface OpenOptions extends MigrateOptions {
  /** How long a wait for a lock or a connection may last before it is `LOCK_TIMEOUT`. 5,000 by default. */
  lockTimeoutMs?: number | undefined;
  /** False keeps this database's writes from the watchers of other processes, and saves Postgres a `notify` in each. */
  notify?: boolean | undefined;
  /** Passed on to MikroORM: logging, subscribers, filters and the like. */
  orm?: OrmOptions | undefined;
}

export interface TransactionOptions {
  /** Postgres's default is `read committed`. On SQLite a transaction that can write is always serializable. */
  isolationLevel?: IsolationLevel | undefined;
  /** Makes every write `READ_ONLY`. On SQLite such a transaction does not wait for the writer. */
  readOnly?: boolean | undefined;
}

/** An open database. */
export interface Database extends AsyncDisposable {
  readonly provider: ProviderName;
  readonly migrations: Migrations;

  /** A new unit of work. It is outside any transaction, even one whose callback asks for it. */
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

  /** Ends every watch, closes every connection, and rolls back what is still open. Closing twice does no harm. */
  close(): Promise<void>;
}

/** What each platform's `open` ends in. The database owns the pool from here on, even if this fails. */
export async function openDatabase(mapping: Mapping, pool: Pool, options: OpenOptions): Promise<Database> {
  try {
    const database = new OpenDatabase(mapping, new PooledConnections(mapping, pool, options.notify), options);
    await probeAsyncContext(database.em());
    await migrateOnOpen(database.migrationContext, options);
    return database;
  } catch (error) {
    await pool.close();
    throw error;
  }
}

export class OpenDatabase implements Database {
  readonly provider: ProviderName;
  readonly migrations: Migrations;
  readonly #driver: PortableDriver;
  readonly #connections: Connections;
  readonly #root: BrackishEntityManager;
  readonly #watchers: Watchers;
  #closing: Promise<void> | undefined;

  constructor(mapping: Mapping, connections: Connections, options: OpenOptions) {
    this.provider = mapping.provider.name;
    this.#connections = connections;
    this.#driver = createDriver(mapping, connections, options.orm);
    this.#driver.setMetadata(mapping.metadata);
    this.#root = this.#driver.createEntityManager(false) as unknown as BrackishEntityManager;
    this.#watchers = new Watchers(mapping.provider, connections);
    this.migrations = createMigrations(this.migrationContext, options);
  }

  get migrationContext(): MigrationContext {
    const driver = this.#driver;
    const { provider, history, migrations: entries, schema } = driver.mapping;
    return {
      provider,
      connections: this.#connections,
      history,
      entries,
      schema,
      instantiate: (entry): Migration => new entry.class(driver, driver.config),
      sqlOf: (query) => driver.connection.format(query),
    };
  }

  em(): EntityManager {
    this.#assertOpen();
    return this.#root.fork();
  }

  async transaction<T>(work: (em: EntityManager) => T | Promise<T>, options: TransactionOptions = {}): Promise<T> {
    if (typeof work !== 'function')
      throw new BrackishError(
        'INVALID_ARGUMENT',
        'db.transaction takes a function: db.transaction(async (em) => { … }).',
      );
    const outer = currentEntityManager(this.#root.name);
    const em = outer?.isInTransaction() ? outer : this.em();
    return em.transactional(work, { isolationLevel: options.isolationLevel, readOnly: options.readOnly });
  }

  watch<T>(
    query: (em: EntityManager) => T | Promise<T>,
    onResult: (result: T) => unknown,
    options: WatchOptions = {},
  ): () => void {
    if (
      [query, onResult, options.onError ?? onResult].some((given) => typeof given !== 'function') ||
      typeof options !== 'object'
    ) {
      throw new BrackishError('INVALID_ARGUMENT', 'Call db.watch((em) => query, (result) => { … }, { onError }).');
    }
    this.#assertOpen();
    return this.#watchers.add((snapshot) => this.#root.fork().readingFrom(snapshot, query), onResult, options);
  }

  prepare(entityName: EntityName, options: object = {}): never {
    this.#assertOpen();
    return new Prepared(this.#root, metadataOf(this.#root, entityName), options) as never;
  }

  close(): Promise<void> {
    return (this.#closing ??= Promise.all([this.#watchers.close(), this.#connections.close()]).then(() => undefined));
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.close();
  }

  #assertOpen(): void {
    if (this.#closing) throw new BrackishError('DATABASE_CLOSED', 'The database is closed. Open it again to use it.');
  }
}
