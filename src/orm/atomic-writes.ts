import { EventType, ReferenceKind, Utils, type EntityMetadata, type EntityName } from '@mikro-orm/core';
import { WaitQueue } from '../async/wait-queue.ts';
import { asOperationOf, inTransaction, type Transaction } from '../execution/executor.ts';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import type { Row } from '../providers/pool.ts';
import { contextSurvivesAwait } from './async-context.ts';
import type { PortableDriver } from './driver.ts';
import { foreignTo, ImplicitTransaction, isImplicit, ownContext } from './implicit-transaction.ts';
import { TransactionalEntityManager } from './transaction-context.ts';

export interface WriteOptions {
  ctx?: unknown;
  signal?: AbortSignal | undefined;
}

/** Makes each write of MikroORM's entity manager whole or absent, however many statements it takes. */
export class AtomicEntityManager extends TransactionalEntityManager {
  /** The flushes that have been asked for and have not ended. */
  readonly #flushes = new Set<Promise<void>>();
  /** Without AsyncLocalStorage: flushes that may run hooks take turns here. */
  #flushTurn: WaitQueue | undefined;
  #isFlushingInTurn = false;

  override async flush(): Promise<void> {
    const em = this.getContext();
    if (em !== this) return em.flush();
    const context: unknown = this.getTransactionContext();
    const foreign = this.#flushes.size === 0 ? foreignTo(context) : undefined;
    if (foreign) return this.after(foreign, () => this.flush());
    const isPlain = contextSurvivesAwait() || !this.#mayHaveHooks();
    return asOperationOf(ownContext(context), () => (isPlain ? this.#flush() : this.#flushInTurn()));
  }

  /** A query in a hook must not start a flush, which would wait for the hook. */
  override async tryFlush<Entity extends object>(entityName: EntityName<Entity>, options: object): Promise<void> {
    if (!this.getContext().#isFlushingInTurn) await super.tryFlush(entityName, options);
  }

  /** Without AsyncLocalStorage a hook cannot be told from other callers, so with no hooks none gets to join a flush. */
  override setTransactionContext(context: unknown): void {
    if (contextSurvivesAwait() || !isImplicit(context) || this.#mayHaveHooks()) super.setTransactionContext(context);
  }

  override async insert(entity: unknown, data?: unknown, options: object = {}): Promise<never> {
    const isSeveral = this.takesSeveral(entity, data);
    return this.write(options, isSeveral, (own) => super.insert<never>(entity as never, data as never, own));
  }

  override async insertMany(entity: unknown, data?: unknown, options: object = {}): Promise<never[]> {
    const rows = Utils.asArray<unknown>(data ?? entity);
    const isBatched = rows.length > this.config.get('batchSize') && Utils.isEntity(rows[0]);
    return this.write(options, isBatched || this.takesSeveral(entity, data), (own) =>
      super.insertMany<never>(entity as never, data as never, own),
    );
  }

  override async nativeUpdate(entity: unknown, where: unknown, data: unknown, options: object = {}): Promise<number> {
    return this.write(options, this.takesSeveral(entity, data), (own) =>
      super.nativeUpdate(entity as never, where as never, data as never, own),
    );
  }

  override async nativeDelete(entity: unknown, where: unknown, options: object = {}): Promise<number> {
    return this.write(options, false, (own) => super.nativeDelete(entity as never, where as never, own));
  }

  /**
   * Runs a write as one operation of its transaction. With no transaction, a write of several statements gets its own.
   * `hooked` is the entity whose upsert hooks must be able to join that.
   */
  protected write<Options extends WriteOptions, T>(
    options: Options,
    isSeveral: boolean,
    work: (options: Options) => Promise<T>,
    hooked?: EntityMetadata,
  ): Promise<T> {
    const em = this.getContext();
    const context = ownContext(options.ctx ?? em.getTransactionContext());
    if (context || !isSeveral) return asOperationOf(context, () => work(options));

    const events = [EventType.beforeUpsert, EventType.afterUpsert];
    const hasHooks = hooked && events.some((event) => em.getEventManager().hasListeners(event, hooked));
    const implicit = new ImplicitTransaction(em);
    const run = async (ctx: Transaction): Promise<T> => {
      // A flush that is running has the entity manager's transaction context to itself.
      if (!hasHooks || em.#flushes.size > 0 || em.getTransactionContext()) return work({ ...options, ctx });
      implicit.begun(ctx);
      em.setTransactionContext(ctx);
      return work({ ...options, ctx });
    };
    const ended = (): void => {
      if (!implicit.transaction) return;
      em.resetTransactionContext();
      em.hasBegun ||= implicit.transaction.state === 'rolled back';
    };
    const signal = options.signal ?? em.signal;
    return implicit.run(() => inTransaction(this.#pool, run, { signal }).finally(ended));
  }

  /** The entity that a write is of, from its first two arguments. */
  protected writtenMeta(entity: unknown, data: unknown): EntityMetadata | undefined {
    const name: unknown = data === undefined ? Utils.asArray<object>(entity as object)[0]?.constructor : entity;
    return name ? this.getMetadata().find(name as EntityName) : undefined;
  }

  /** Whether a write reaches a parent's table or a pivot table too. */
  protected takesSeveral(entity: unknown, data: unknown): boolean {
    const meta = this.writtenMeta(entity, data);
    if (!meta || meta.inheritanceType === 'tpt') return meta !== undefined;
    const isGiven = (name: string): boolean =>
      Utils.asArray<Row | undefined>((data ?? entity) as Row).some((row) => row?.[name] !== undefined);
    return meta.root.relations.some(({ kind, name }) => kind === ReferenceKind.MANY_TO_MANY && isGiven(name));
  }

  /** MikroORM queues a flush behind one that is running, and forgets it if that one fails. */
  async #flush(): Promise<void> {
    const [running] = this.#flushes;
    const own = super.flush();
    const flush = running ? Promise.race([own, running.then(() => own)]) : own;
    this.#flushes.add(flush);
    try {
      await flush;
    } catch (error) {
      this.hasBegun = true;
      throw error;
    } finally {
      this.#flushes.delete(flush);
    }
  }

  /** A hook that flushes would wait for its own flush. MikroORM sees that only through AsyncLocalStorage. */
  async #flushInTurn(): Promise<void> {
    const { lockTimeoutMs } = this.#pool;
    const free = await (this.#flushTurn ??= new WaitQueue(1, lockTimeoutMs)).take(
      () => `A flush waited ${lockTimeoutMs} ms for an earlier one of its entity manager. Do not flush inside a hook.`,
    );
    this.#isFlushingInTurn = true;
    try {
      await this.#flush();
    } finally {
      this.#isFlushingInTurn = false;
      free();
    }
  }

  #mayHaveHooks(): boolean {
    // MikroORM adds one subscriber of its own for each level of transaction.
    if (this.getEventManager().getSubscribers().size > this.depth) return true;
    const entities = Array.from(this.getMetadata().getAll().values());
    return entities.some(({ hooks }) => Object.values(hooks).some((list) => list.length > 0));
  }

  get #pool(): PoolExecutor {
    return (this.getDriver() as unknown as PortableDriver).connection.executorOf(undefined) as PoolExecutor;
  }
}
