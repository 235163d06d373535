import {
  EventType,
  isRaw,
  raw,
  type LoggingOptions,
  type RawQueryFragment,
  type TransactionEventBroadcaster,
} from '@mikro-orm/core';
import { AbstractSqlConnection, NativeQueryBuilder, type Kysely } from '@mikro-orm/sql';
import type { Dialect } from 'kysely';
import { BrackishError } from '../errors.ts';
import { throwIfAborted } from '../execution/cancellation.ts';
import type { Executor, RunOptions, Transaction, TransactionSettings } from '../execution/executor.ts';
import { bindQuery, formatForLog, type BoundQuery } from '../execution/format-query.ts';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import { isUndone } from '../execution/undone-transaction.ts';
import type { Provider } from '../providers/provider.ts';
import { ADVANCE_IDS, factsOf, type Facts } from '../sql/facts.ts';
import { nameAsTransaction } from './context-names.ts';
import { ImplicitTransaction, ownContext } from './implicit-transaction.ts';
import { kyselyDialect } from './kysely-dialect.ts';
import type { TransactionalEntityManager } from './transaction-context.ts';

type Query = Parameters<AbstractSqlConnection['execute']>[0];
type Params = Parameters<AbstractSqlConnection['execute']>[1];
type BeginOptions = NonNullable<Parameters<AbstractSqlConnection['begin']>[0]>;
/** MikroORM carries a statement's options in its logging context. */
export type LogContext = LoggingOptions &
  Pick<RunOptions, 'signal' | 'read' | 'facts' | 'isShallow'> & {
    /** The statement means the same with its values bound as with them in its text. */
    mayBind?: boolean;
  };

// MikroORM's types say that a transaction context is Kysely's. Here it is an Executor, and MikroORM only passes it on.
type Context = never;

/** MikroORM's connection, running on Brackish's executors, which give both providers the same transactions and errors. */
export class PortableConnection extends AbstractSqlConnection {
  #provider: Provider | undefined;
  #pool: PoolExecutor | undefined;

  attach(provider: Provider, pool: PoolExecutor | undefined): void {
    this.#provider = provider;
    this.#pool = pool;
    this.connected = true;
  }

  executorOf(context: unknown): Executor {
    const executor = ownContext(context) ?? this.#pool;
    if (!executor)
      throw new BrackishError('DATABASE_CLOSED', 'This entity manager has no database. Use one from db.em().');
    return executor;
  }

  override createKyselyDialect(context?: unknown, signal?: AbortSignal): Dialect {
    return kyselyDialect(this.#provider as Provider, () => this.executorOf(context), signal);
  }

  override createKysely(): void {
    // `getClient` makes one when it is asked for.
  }

  override getClient<T>(): Kysely<T> {
    throw new BrackishError('INVALID_ARGUMENT', 'Use em.getKysely(), which knows the transaction that it is in.');
  }

  override async checkConnection(): ReturnType<AbstractSqlConnection['checkConnection']> {
    try {
      await this.execute('select 1');
      return { ok: true };
    } catch (error) {
      return { ok: false, reason: (error as Error).message, error: error as Error };
    }
  }

  /** A flush's transaction is its own. The wait for a callback or a hook ends when its transaction is rolled back. */
  override transactional<T>(callback: (context: Context) => Promise<T>, options: BeginOptions = {}): Promise<T> {
    const { em } = (options.eventBroadcaster ?? {}) as { em?: TransactionalEntityManager };
    // `em.transactional` always names a propagation.
    const implicit = em && !('propagation' in options) ? new ImplicitTransaction(em) : undefined;
    if (em && !implicit) nameAsTransaction(em);
    const guarded = (context: unknown): Promise<T> => {
      implicit?.begun(context as Transaction);
      return (context as Transaction).guard(() => callback(context as Context));
    };
    if (!implicit) return super.transactional(guarded, options);
    return implicit.run(() => super.transactional(guarded, { ...options, signal: em?.ownSignal } as BeginOptions));
  }

  override async begin(options: BeginOptions = {}): Promise<Context> {
    const { ctx, isolationLevel, readOnly, eventBroadcaster, loggerContext } = options;
    const { signal } = options as LogContext;
    await eventBroadcaster?.dispatchEvent(EventType.beforeTransactionStart, ctx);
    const transaction = await this.executorOf(ctx).begin({ isolationLevel, readOnly, signal } as TransactionSettings);
    this.logQuery(ctx ? 'savepoint' : 'begin', loggerContext);
    try {
      await eventBroadcaster?.dispatchEvent(EventType.afterTransactionStart, transaction);
    } catch (error) {
      await transaction.rollback();
      throw error;
    }
    return transaction as Context;
  }

  override async commit(context: unknown, events?: TransactionEventBroadcaster, log?: LoggingOptions): Promise<void> {
    if (isUndone(context)) return (context as Transaction).rollback();
    await events?.dispatchEvent(EventType.beforeTransactionCommit, context);
    await (context as Transaction).commit();
    this.logQuery('commit', log);
    await events?.dispatchEvent(EventType.afterTransactionCommit, context);
  }

  override async rollback(context: unknown, events?: TransactionEventBroadcaster, log?: LoggingOptions): Promise<void> {
    if (isUndone(context) && (context as Transaction).state !== 'open') return (context as Transaction).rollback();
    try {
      await events?.dispatchEvent(EventType.beforeTransactionRollback, context);
    } finally {
      await (context as Transaction).rollback();
    }
    this.logQuery('rollback', log);
    await events?.dispatchEvent(EventType.afterTransactionRollback, context);
  }

  override async execute<T>(
    query: Query,
    params?: Params,
    method: 'all' | 'get' | 'run' = 'all',
    context?: unknown,
    given?: LogContext,
  ): Promise<T> {
    const executor = this.executorOf(context);
    const [fragment, log] = this.#rewritten(asFragment(query, params), given);
    const { sql, parameters, facts } = this.#statementOf(fragment, log, log?.mayBind && executor.keepsStatements);
    const formatted =
      parameters.length > 0 && this.logger.isEnabled('query-params', log)
        ? formatForLog(this.#provider as Provider, fragment.sql, fragment.params)
        : sql;
    return this.executeQuery(
      this.getSql(fragment.sql, formatted, log),
      async () => {
        const { rows, affected, insertId } = await executor.run(sql, parameters, {
          facts,
          signal: log?.signal,
          read: log?.read,
          isShallow: log?.isShallow,
          wantsInsertId: method === 'run' && !log?.facts,
        });
        const id = insertId !== undefined && { insertId: Number(insertId) };
        return (
          method === 'all' ? rows : method === 'get' ? rows[0] : { affectedRows: affected, row: rows[0], rows, ...id }
        ) as T;
      },
      { ...log, query: fragment.sql, params: fragment.params },
    );
  }

  override async *stream<T>(
    query: Query,
    params?: Params,
    context?: unknown,
    given?: LogContext,
    chunkSize = 100,
  ): AsyncIterableIterator<T> {
    const [fragment, log] = this.#rewritten(asFragment(query, params), given);
    const { sql, parameters, facts } = this.#statementOf(fragment, log);
    const signal = log?.signal;
    this.logQuery(this.getSql(fragment.sql, sql, log), { ...log, params: fragment.params });
    const chunks = this.executorOf(context).stream(sql, parameters, chunkSize, { signal, facts, read: log?.read });
    for await (const rows of chunks) {
      for (const row of rows) {
        throwIfAborted(signal);
        yield row as T;
      }
    }
  }

  override async executeDump(dump: string): Promise<void> {
    await this.executorOf(undefined).run(dump);
  }

  /** The text of anything that MikroORM takes as a statement. */
  format(query: Query, params?: Params): string {
    const fragment = asFragment(query, params);
    return this.platform.formatQuery(fragment.sql, fragment.params);
  }

  /** Applies `orm.onQuery`. What was known of a statement does not hold for the text that it gives in its place. */
  #rewritten(fragment: RawQueryFragment, log: LogContext | undefined): [RawQueryFragment, LogContext | undefined] {
    const sql = log?.facts === ADVANCE_IDS ? fragment.sql : this.config.get('onQuery')(fragment.sql, fragment.params);
    if (sql === fragment.sql) return [fragment, log];
    return [asFragment(sql, fragment.params), { ...log, facts: undefined, mayBind: false }];
  }

  #statementOf(
    fragment: RawQueryFragment,
    log: LogContext | undefined,
    bindsAll = false,
  ): BoundQuery & { facts: Facts } {
    const provider = this.#provider as Provider;
    const { sql, parameters } = bindQuery(provider, fragment.sql, fragment.params, bindsAll);
    const facts = log?.facts ?? factsOf(sql, provider.syntax);
    // Only one statement that reads or writes rows can take bound values.
    const mayBind = facts.kind !== 'command' && (facts.parts?.length ?? 1) === 1;
    if (mayBind || parameters.length === 0) return { sql, parameters, facts };
    const text = this.format(fragment);
    return { sql: text, parameters: [], facts: factsOf(text, provider.syntax) };
  }
}

function asFragment(query: Query, params: Params = []): RawQueryFragment {
  return query instanceof NativeQueryBuilder ? query.toRaw() : isRaw(query) ? query : raw(query, params as unknown[]);
}
