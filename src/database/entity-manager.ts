import { EntitySchema, type EntityName } from '@mikro-orm/core';
import { Kysely, type GetKyselyOptions } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { aggregate, checkAggregateOptions } from '../features/aggregate/aggregate.ts';
import type { AggregateOptions } from '../features/aggregate/types.ts';
import type { BulkCall } from '../features/bulk/bulk-write.ts';
import { bulkInsert } from '../features/bulk/insert.ts';
import type { BulkInsertOptions, BulkInsertResult, BulkUpsertResult } from '../features/bulk/types.ts';
import { bulkUpsert } from '../features/bulk/upsert.ts';
import { notify } from '../features/sql/channels.ts';
import type { SqlContext } from '../features/sql/context.ts';
import { modelKysely } from '../features/sql/kysely.ts';
import { TemplateQuery, type RawQuery } from '../features/sql/raw-query.ts';
import { callCursors, callFunction, callProcedure, type RoutineArguments } from '../features/sql/routines.ts';
import type { ProviderName } from '../model/options.ts';
import type { PortableDriver } from '../orm/driver.ts';
import { metadataOf } from '../orm/entity-manager.ts';
import { ownContext } from '../orm/implicit-transaction.ts';
import { LinkEntityManager } from '../orm/link-entity-manager.ts';
import { matchingQuery } from '../orm/matching-query.ts';
import { kyselyPlugin, readRawRow } from '../orm/stored-forms.ts';
import type { Row } from '../providers/pool.ts';
import { markChosen } from '../queries/per-provider.ts';
import type { EntityManager } from './entity-manager-api.ts';

/** What Brackish adds to MikroORM's entity manager. Each method hands over to its feature. */
export class BrackishEntityManager extends LinkEntityManager implements EntityManager {
  async aggregate(entityName: EntityName, options: AggregateOptions<Record<string, string>> = {}): Promise<never> {
    checkAggregateOptions(options);
    const em = this.getContext(false);
    const meta = em.getMetadata<object>(entityName);
    await em.tryFlush(entityName, {});
    const rows = await aggregate(meta, await matchingQuery(em, meta, options.where, options), options);
    return (options.groupBy ? rows : rows[0]) as never;
  }

  async bulkInsert(entityName: EntityName, rows: unknown, options?: BulkInsertOptions): Promise<BulkInsertResult> {
    return bulkInsert(this.#bulkCall('bulkInsert', entityName), rows, options);
  }

  async bulkUpsert(entityName: EntityName, rows: unknown, options?: object): Promise<BulkUpsertResult> {
    return bulkUpsert(this.#bulkCall('bulkUpsert', entityName), rows, options);
  }

  sql(parts: TemplateStringsArray, ...values: unknown[]): RawQuery {
    return new TemplateQuery(this.#sqlContext(), parts, values);
  }

  kysely(entities: Record<string, unknown>): never {
    return modelKysely(this.#sqlContext(), entities) as never;
  }

  async callFunction(name: string, args: RoutineArguments = []): Promise<never[]> {
    return (await callFunction(this.#sqlContext(), name, args)) as never[];
  }

  async callProcedure(name: string, args: RoutineArguments = {}): Promise<never> {
    return (await callProcedure(this.#sqlContext(), name, args)) as never;
  }

  async callCursors(name: string, args: RoutineArguments = []): Promise<never> {
    return (await callCursors(this.#sqlContext(), name, args)) as never;
  }

  async notify(channel: string, payload = ''): Promise<void> {
    await notify(this.#sqlContext(), channel, payload);
  }

  perProvider<P, S>(choices: { postgres: P | (() => P); sqlite: S | (() => S) }): P | S {
    const missing = (['postgres', 'sqlite'] satisfies ProviderName[]).find((name) => !(name in Object(choices)));
    if (missing) throw new BrackishError('INVALID_ARGUMENT', `em.perProvider needs a choice for ${missing} too.`);
    const choice: unknown = choices[this.#driver.mapping.provider.name];
    return markChosen(typeof choice === 'function' ? (choice as () => unknown)() : choice) as P | S;
  }

  override map(entityName: unknown, result: unknown, options: { mapped?: boolean } = {}): never {
    const meta = options.mapped ? undefined : this.getMetadata<object>(entityName as EntityName<object>);
    // The driver reads the row of a virtual entity itself.
    if (!meta || meta.virtual) return super.map(entityName as never, result as never, options);
    const data = this.#driver.mapResult(readRawRow(this.#driver.mapping, meta, result as Row), meta);
    return super.map(entityName as never, data as never, { ...options, mapped: true });
  }

  // `never` fits the base class's result, which is what callers see.
  override getKysely(options?: GetKyselyOptions): never {
    const kysely = new Kysely({
      dialect: this.#driver.connection.createKyselyDialect(this.getTransactionContext(), this.getContext(false).signal),
    });
    return (options ? kysely.withPlugin(kyselyPlugin(this, this.#driver, options)) : kysely) as never;
  }

  #sqlContext(): SqlContext {
    const driver = this.#driver;
    return {
      driver,
      signal: this.getContext(false).signal,
      executor: () => driver.connection.executorOf(this.getContext(false).getTransactionContext()),
      metaOf: (value) =>
        typeof value === 'function' || EntitySchema.is(value) ? metadataOf(this, value as EntityName) : undefined,
    };
  }

  #bulkCall(method: string, entityName: EntityName): BulkCall {
    const em = this.getContext(false);
    return {
      method,
      driver: this.#driver,
      meta: metadataOf(em, entityName),
      em,
      transaction: ownContext(em.getTransactionContext()),
      signal: em.signal,
    };
  }

  get #driver(): PortableDriver {
    return this.getDriver() as unknown as PortableDriver;
  }
}
