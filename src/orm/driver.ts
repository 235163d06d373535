import {
  isRaw,
  type LockOptions,
  QueryFlag,
  RawQueryFragment,
  Utils,
  type Configuration,
  type DriverException,
  type EntityData,
  type EntityDictionary,
  type EntityMetadata,
  type EntityName,
  type FilterQuery,
  type DeleteOptions,
  type NativeInsertUpdateManyOptions,
  type NativeInsertUpdateOptions,
  type QueryResult,
  type UpsertManyOptions,
} from '@mikro-orm/core';
import type { AbstractSqlDriver, AnyQueryBuilder } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { asStatementOf } from '../execution/executor.ts';
import { isLarge } from '../execution/format-query.ts';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { withStoredVariants } from '../mapping/variant-values.ts';
import type { Row } from '../providers/pool.ts';
import { codingRefusals } from '../queries/names.ts';
import { planReading } from '../queries/outputs.ts';
import { RowWriter } from '../queries/row-writer.ts';
import { batchUpdate } from './batch-update.ts';
import { batchWriter, runBatch, type BatchOptions } from './batch-writer.ts';
import { atomically, BY_FLUSH } from './built-statement.ts';
import { flattenKeys, spellOutNulls, toColumns, toDatabaseValue } from './column-values.ts';
import { PortableConnection } from './connection.ts';
import { withDiscriminator } from './discriminators.ts';
import { ownContext } from './implicit-transaction.ts';
import { insertRows, needsParentRows } from './insert.ts';
import type { DriverInternals } from './internals.ts';
import { createPlatform } from './platform.ts';
import { PortableQueryBuilder } from './query-builder.ts';
import { lockEntity, lockMatching } from './row-locks.ts';
import { mergeSharedLink } from './shared-links.ts';
import { TypedKeyDriver } from './typed-key-driver.ts';
import { linksTypedKeys, withStoredKey, withStoredLinks } from './typed-key-values.ts';
import { Upsert, type UpsertOptions } from './upsert.ts';

type CreateQueryBuilder = Parameters<AbstractSqlDriver['createQueryBuilder']>;
type MapResult = Parameters<AbstractSqlDriver['mapResult']>;

/** MikroORM's SQL driver. Its batches, which it writes by hand, go through the query builder and so through the codecs. */
export class PortableDriver extends TypedKeyDriver {
  declare readonly connection: PortableConnection;
  readonly mapping: Mapping;
  readonly #virtualReaders = new Map<EntityMetadata, ((row: Row) => void) | undefined>();

  constructor(config: Configuration, mapping: Mapping, pool: PoolExecutor | undefined) {
    super(config, createPlatform(mapping.provider), PortableConnection, []);
    this.mapping = mapping;
    this.connection.attach(mapping.provider, pool);
    const internals = this as unknown as DriverInternals;
    internals.mapCloneOverrides = (overrides, meta, { convertCustomTypes = true }) =>
      overrides && new RowWriter(mapping, meta).changes(toColumns(this, meta, overrides, convertCustomTypes, true));
    // MikroORM would copy a generated column too, which no engine allows.
    const cloneable = internals.getCloneableProps.bind(this);
    internals.getCloneableProps = (...args) => cloneable(...args).filter(({ generated }) => !generated);
  }

  override createQueryBuilder<T extends object>(
    entityName: EntityName<T> | AnyQueryBuilder<T>,
    ...rest: CreateQueryBuilder extends [unknown, ...infer Rest] ? Rest : never
  ): AnyQueryBuilder<T> {
    const [ctx, connectionType, convertCustomTypes, loggerContext, alias, em] = rest as [
      unknown,
      CreateQueryBuilder[2],
      boolean,
      CreateQueryBuilder[4],
      string,
      CreateQueryBuilder[6],
    ];
    const builder = new PortableQueryBuilder(
      entityName as EntityName<object>,
      this.metadata,
      this,
      ownContext(ctx),
      alias,
      connectionType,
      em,
      loggerContext,
    );
    if (!convertCustomTypes) builder.state.flags.delete(QueryFlag.CONVERT_CUSTOM_TYPES);
    return builder as unknown as AnyQueryBuilder<T>;
  }

  /** Errors have their class and code by the time they get here. */
  override convertException(exception: Error): DriverException {
    return exception;
  }

  /** Where a table lives is the model's to say. An entity that came from another database must not bring its schema. */
  override getSchemaName(meta?: EntityMetadata, { schema }: { schema?: string } = {}): string | undefined {
    const own = meta && this.metadata.find(meta.class)?.schema;
    // MikroORM also hands the schema of an entity on to those that it refers to.
    const isForeign = schema && schema !== own && schema !== this.mapping.options.postgres?.schema;
    if (isForeign && !this.mapping.schema.tables.some(({ namespace }) => namespace === schema)) {
      throw new BrackishError(
        'NOT_PORTABLE',
        `The schema option ("${schema}") has no meaning on SQLite. Define one model for each schema.`,
      );
    }
    return own;
  }

  /** MikroORM escapes each question mark in a value that a type converts in SQL, and never takes the escapes out. */
  override mapDataToFieldNames(...args: Parameters<AbstractSqlDriver['mapDataToFieldNames']>): Row {
    const [given, stringify, properties, convert, isInDocument] = args;
    const values =
      properties && convert
        ? withStoredLinks(this, withStoredVariants(given, properties, this.platform), properties)
        : given;
    const data: Row = properties && !isInDocument ? flattenKeys(spellOutNulls(values, properties), properties) : values;
    const row = super.mapDataToFieldNames(data, stringify, properties, convert, isInDocument);
    for (const name of properties && Utils.isPlainObject(given) ? Object.keys(given) : []) {
      const prop = properties?.[name];
      if (prop?.targetMeta && properties && !isInDocument) mergeSharedLink(row, prop, properties);
      const column = prop?.hasConvertToDatabaseValueSQL && !isRaw(given[name]) ? prop.fieldNames[0] : undefined;
      const value: unknown = column && row[column];
      if (!prop || !column || !isRaw(value)) continue;
      // It has also written the value into that SQL.
      const isRedone = isLarge(value.sql) && given[name] !== null;
      row[column] = isRedone
        ? toDatabaseValue(this, prop, given[name], convert ?? false)
        : new RawQueryFragment(value.sql.replaceAll('\\?', '?'));
    }
    return row;
  }

  override mapResult<T extends object>(
    result: EntityData<T>,
    meta: EntityMetadata<T>,
    populate?: MapResult[2],
    builder?: AnyQueryBuilder<T>,
    map?: MapResult[4],
  ): EntityData<T> | null {
    if (meta.virtual && !builder) this.#virtualReader(meta)?.(result);
    return super.mapResult(result, meta, populate as never, builder, map);
  }

  override async nativeInsert<T extends object>(
    entityName: EntityName<T>,
    data: EntityDictionary<T>,
    options: NativeInsertUpdateOptions<T> = {},
  ): Promise<QueryResult<T>> {
    const meta = this.metadata.get(entityName);
    if (!linksTypedKeys(this, meta, data) && !needsParentRows(meta, [data]))
      return super.nativeInsert(entityName, withDiscriminator(meta, data), options);
    const result = await this.nativeInsertMany(entityName, [data], options);
    return { ...result, insertId: (data as Row)[meta.primaryKeys[0] ?? ''] ?? result.insertId } as QueryResult<T>;
  }

  override async nativeInsertMany<T extends object>(
    entityName: EntityName<T>,
    data: EntityDictionary<T>[],
    options: NativeInsertUpdateManyOptions<T> = {},
  ): Promise<QueryResult<T>> {
    const own = this.metadata.get(entityName);
    const meta = own.inheritanceType === 'tpt' ? own : own.root;
    const collections =
      options.processCollections === false ? [] : data.map((values) => this.extractManyToMany(meta, values));
    const { result, rows } = await insertRows(
      this,
      meta,
      data.map((values) => withDiscriminator(own, values)),
      options as BatchOptions,
    );

    for (const [at, collection] of collections.entries()) {
      const key = meta
        .getPrimaryProps()
        .flatMap(({ fieldNames }) =>
          fieldNames.map((column): unknown => rows[at]?.[column] ?? result.rows?.[at]?.[column]),
        );
      await this.processManyToMany(meta, key as never, collection, false, options);
    }
    return result as QueryResult<T>;
  }

  override async nativeUpdate<T extends object>(
    entityName: EntityName<T>,
    where: FilterQuery<T>,
    data: EntityDictionary<T>,
    options: NativeInsertUpdateOptions<T> & UpsertManyOptions<T> = {},
  ): Promise<QueryResult<T>> {
    const meta = this.metadata.get(entityName);
    const collections = this.extractManyToMany(meta, data);
    const stored = (): Row => (options.convertCustomTypes === false ? data : withStoredKey(this, data, meta));
    if (!options.upsert) {
      const update = (ctx: unknown): Promise<QueryResult<T>> =>
        super.nativeUpdate(entityName, where, data, markFlush({ ...options, ctx }) as never);
      if (!Utils.hasObjectKeys(collections)) return update(options.ctx);
      // MikroORM would take the filter for the key of the collections' owner.
      return atomically(this, options.ctx, options.signal, async (ctx) => {
        const filter = options.unionWhere?.length
          ? await this.applyUnionWhere(meta, where as never, { ...options, ctx }, true)
          : where;
        const owners = await lockMatching(this, meta, filter, { ...options, ctx } as object);
        const result = await update(ctx);
        for (const owner of owners) {
          const key = Utils.getOrderedPrimaryKeys({ ...owner, ...stored() } as never, meta);
          await this.processManyToMany(meta, key, collections, true, { ...options, ctx });
        }
        return result;
      });
    }
    const result = await new Upsert(this, meta, options as UpsertOptions).run([where], [data]);
    if (Utils.hasObjectKeys(collections)) {
      const key = Utils.getOrderedPrimaryKeys({ ...stored(), ...this.mapResult(result.row as never, meta) }, meta);
      await this.processManyToMany(meta, key, collections, true, options);
    }
    return result as QueryResult<T>;
  }

  override nativeDelete<T extends object>(
    entityName: EntityName<T>,
    where: FilterQuery<T>,
    options: DeleteOptions<T> = {},
  ): Promise<QueryResult<T>> {
    return super.nativeDelete(entityName, where, markFlush(options));
  }

  override async nativeUpdateMany<T extends object>(
    entityName: EntityName<T>,
    where: FilterQuery<T>[],
    data: EntityDictionary<T>[],
    options: NativeInsertUpdateManyOptions<T> & UpsertManyOptions<T> = {},
  ): Promise<QueryResult<T>> {
    const meta = this.metadata.get(entityName);
    if (options.upsert)
      return new Upsert(this, meta, options as UpsertOptions).run(where, data) as Promise<QueryResult<T>>;
    const collections =
      options.processCollections === false ? [] : data.map((values) => this.extractManyToMany(meta, values));
    const batch = asStatementOf(ownContext(options.ctx), () =>
      batchUpdate(this, meta, where, data, options.convertCustomTypes ?? true),
    );
    // Entities that share a table can be in one batch, which must not be narrowed to the first one's kind.
    const table = meta.root.inheritanceType === 'sti' ? meta.root : meta;
    const builder = batchWriter(
      this,
      table,
      markFlush(options as BatchOptions),
      this.getUpdateReturningProperties(meta, data),
    )
      .update({})
      .where(batch.where as never);
    const result = await runBatch(builder, batch.set);

    for (const [at, collection] of collections.entries()) {
      await this.processManyToMany(
        meta,
        Utils.getOrderedPrimaryKeys(where[at] as never, meta),
        collection,
        false,
        options,
      );
    }
    return result as QueryResult<T>;
  }

  override lockPessimistic<T extends object>(entity: T, options: LockOptions): Promise<void> {
    return lockEntity(this, entity, options);
  }

  protected override buildOrderBy(...args: unknown[]): never {
    return codingRefusals(() => super.buildOrderBy(...(args as [never, never, never, never]))) as never;
  }

  #virtualReader(meta: EntityMetadata): ((row: Row) => void) | undefined {
    if (!this.#virtualReaders.has(meta)) {
      const { helper } = this.createQueryBuilder(meta.class) as unknown as PortableQueryBuilder;
      this.#virtualReaders.set(meta, planReading(helper.scope, ['*'], true).read);
    }
    return this.#virtualReaders.get(meta);
  }
}

/** An entity manager's own calls name it in their options, and those of its unit of work do not. */
function markFlush<Options extends { loggerContext?: object }>(options: Options): Options {
  return 'em' in options ? options : { ...options, loggerContext: { ...options.loggerContext, [BY_FLUSH]: true } };
}
