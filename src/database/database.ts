import type { EntityName } from '@mikro-orm/core';
import type { Migration } from '@mikro-orm/migrations';
import { BrackishError } from '../errors.ts';
import { withSignal, type CancelOptions } from '../execution/cancellation.ts';
import type { Transaction } from '../execution/executor.ts';
import { observedPool } from '../execution/observed-pool.ts';
import { PoolExecutor } from '../execution/pool-executor.ts';
import { checkRetries, retrying } from '../execution/retry.ts';
import { Prepared } from '../features/prepared/prepared.ts';
import { Channels, type ListenOptions } from '../features/sql/channels.ts';
import type { WatchOptions } from '../features/watch/watcher.ts';
import { Watchers } from '../features/watch/watchers.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { createMigrations, migrateOnOpen, type MigrationContext, type Migrations } from '../migrations/index.ts';
import type { ProviderName } from '../model/options.ts';
import { probeAsyncContext } from '../orm/async-context.ts';
import {
  callbackEntityManager,
  currentEntityManager,
  outsideContexts,
  requestEntityManager,
} from '../orm/caller-context.ts';
import { createDriver } from '../orm/configuration.ts';
import { claimContextNames, nameAsTransaction } from '../orm/context-names.ts';
import { mappingFor } from '../orm/discovery.ts';
import type { PortableDriver } from '../orm/driver.ts';
import { metadataOf } from '../orm/entity-manager.ts';
import { ownContext } from '../orm/implicit-transaction.ts';
import { lendOptions } from '../orm/loose-entities.ts';
import { checkOrmOptions } from '../orm/orm-options.ts';
import type { Pool, PoolCounters } from '../providers/pool.ts';
import type { Database, OpenOptions, TransactionOptions } from './database-api.ts';
import type { EntityManager } from './entity-manager-api.ts';
import { BrackishEntityManager } from './entity-manager.ts';
import { checkHealth, type Health } from './health.ts';
import { createOrm, type Orm } from './orm.ts';
import { checkPath, needsFile, pathOf } from './file-arguments.ts';

export type { Database, OpenOptions, TransactionOptions };

export const DEFAULT_LOCK_TIMEOUT_MS = 5000;

// Hermes lacks the symbol. Compiled `await using` then looks for this one.
const ASYNC_DISPOSE: typeof Symbol.asyncDispose = ((Symbol as Partial<SymbolConstructor>).asyncDispose ??
  Symbol.for('Symbol.asyncDispose')) as typeof Symbol.asyncDispose;

/** What each platform's `open` ends in. The database owns the pool from here on, even if this fails. */
export async function openDatabase(
  shared: Mapping,
  pool: Pool,
  given: OpenOptions,
  migrate = migrateOnOpen,
): Promise<Database> {
  let database: OpenDatabase | undefined;
  try {
    const options = { ...given, orm: checkOrmOptions(given.orm) };
    const mapping = mappingFor(shared, BrackishEntityManager, options.orm);
    const executor = new PoolExecutor(mapping, observedPool(pool, mapping.provider, options), options.notify);
    database = new OpenDatabase(mapping, executor, options);
    await probeAsyncContext(database.em());
    await migrate(database.migrationContext, options);
    return database;
  } catch (error) {
    await (database ?? pool).close();
    throw error;
  }
}

export class OpenDatabase implements Database {
  readonly provider: ProviderName;
  readonly migrations: Migrations;
  readonly #driver: PortableDriver;
  readonly #pool: PoolExecutor;
  readonly #root: BrackishEntityManager;
  readonly #watchers: Watchers;
  readonly #channels: Channels;
  readonly #freeNames: () => void;
  #orm: Orm | undefined;
  readonly #takeOptionsBack: () => void;
  #closing: Promise<void> | undefined;

  constructor(mapping: Mapping, pool: PoolExecutor, options: OpenOptions) {
    this.provider = mapping.provider.name;
    this.#pool = pool;
    this.#driver = createDriver(mapping, BrackishEntityManager, pool, options.orm);
    this.#driver.setMetadata(mapping.metadata);
    this.#root = this.#driver.createEntityManager(false) as unknown as BrackishEntityManager;
    this.#takeOptionsBack = lendOptions(mapping.metadata, this.#driver.config);
    this.#watchers = new Watchers(mapping.provider, pool);
    this.#channels = new Channels(mapping.provider, pool);
    this.migrations = createMigrations(this.migrationContext, options);
    this.#freeNames = claimContextNames(this.#driver.config, options.orm?.contextName);
    nameAsTransaction(this.#root);
  }

  get orm(): Orm {
    return (this.#orm ??= createOrm(this.#root.forkGlobal(), {
      assertOpen: () => this.#assertOpen(),
      close: () => this.close(),
    }));
  }

  get migrationContext(): MigrationContext {
    const driver = this.#driver;
    const { provider, history, migrations: entries, schema } = driver.mapping;
    return {
      provider,
      pool: this.#pool,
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
    const { isolationLevel, readOnly, retries = 0 } = options;
    checkRetries(retries);
    const request = requestEntityManager(this.#root);
    const current = callbackEntityManager(this.#root) ?? request ?? currentEntityManager(this.#root);
    const around = ownContext(current?.getTransactionContext());
    if (around?.state === 'committing') {
      // Whether this is still part of that transaction, and refused, depends on how its commit ends.
      await around.committing?.catch(() => undefined);
      return this.transaction(work, options);
    }
    const outer = around ? current : undefined;
    // A request's filters go on to hold, since its repositories join the transaction.
    const start = (): EntityManager => {
      if (outer) return outer;
      this.#assertOpen();
      return (request ?? this.#root).fork();
    };
    return withSignal(options, (signal) => {
      let transaction: Transaction | undefined;
      const run = (em: EntityManager): T | Promise<T> => {
        transaction = em.getTransactionContext<Transaction>();
        return work(em);
      };
      return retrying(() => start().transactional(run, { isolationLevel, readOnly, signal }), {
        // A savepoint shares the snapshot and the locks of its transaction, so only the whole can be tried again.
        retries: outer ? 0 : retries,
        codes: this.#driver.mapping.provider.transactions.retryable,
        signal,
        isStored: () => transaction?.state === 'committed',
      });
    });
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
    const read = (snapshot: Transaction): Promise<T> => {
      const em = this.#root.fork();
      return outsideContexts(this.#root, () => em.readingFrom(snapshot, query), em);
    };
    return this.#watchers.add(read, this.#outside(onResult), { onError: this.#outside(options.onError) });
  }

  prepare(entityName: EntityName, options: object = {}): never {
    this.#assertOpen();
    return new Prepared(this.#root, metadataOf(this.#root, entityName), options) as never;
  }

  async listen(
    channel: string,
    onMessage: (payload: string) => unknown,
    options: ListenOptions = {},
  ): Promise<() => Promise<void>> {
    this.#assertOpen();
    return this.#channels.listen(channel, this.#outside(onMessage), {
      onReconnect: this.#outside(options.onReconnect),
      onError: this.#outside(options.onError),
    });
  }

  health(options?: CancelOptions): Promise<Health> {
    return checkHealth(this.#pool, options);
  }

  async backup(path: string): Promise<void> {
    this.#assertOpen();
    checkPath(path, 'The argument of db.backup()');
    await (this.#pool.withBackups((backups) => backups.write(pathOf(path))) ?? Promise.reject(needsFile('db.backup')));
  }

  poolCounters(): PoolCounters {
    return this.#pool.counters();
  }

  close(): Promise<void> {
    this.#freeNames();
    this.#takeOptionsBack();
    return (this.#closing ??= Promise.all([this.#watchers.close(), this.#channels.close(), this.#pool.close()]).then(
      () => undefined,
    ));
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.close();
  }

  /** A listener belongs to no transaction and no request, wherever it was set up or set off. */
  #outside<Listener extends ((...args: never[]) => unknown) | undefined>(listener: Listener): Listener {
    if (typeof listener !== 'function') return listener;
    return ((...args: never[]) => outsideContexts(this.#root, () => listener(...args))) as Listener;
  }

  #assertOpen(): void {
    if (this.#closing) throw new BrackishError('DATABASE_CLOSED', 'The database is closed. Open it again to use it.');
  }
}
