import {
  isRaw,
  QueryFlag,
  RawQueryFragment,
  Utils,
  type Configuration,
  type DriverException,
  type EntityData,
  type EntityDictionary,
  type EntityMetadata,
  type EntityName,
  type EntityProperty,
  type FilterQuery,
  type NativeInsertUpdateManyOptions,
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
import { flattenKeys, spellOutNulls, toColumns, toDatabaseValue } from './column-values.ts';
import { PortableConnection } from './connection.ts';
import { ownContext } from './implicit-transaction.ts';
import type { DriverInternals } from './internals.ts';
import { createPlatform } from './platform.ts';
import { PortableQueryBuilder } from './query-builder.ts';
import { RelationDriver } from './relation-driver.ts';

type CreateQueryBuilder = Parameters<AbstractSqlDriver['createQueryBuilder']>;
type MapResult = Parameters<AbstractSqlDriver['mapResult']>;

/** MikroORM's SQL driver. Its batches, which it writes by hand, go through the query builder and so through the codecs. */
export class PortableDriver extends RelationDriver {
  declare readonly connection: PortableConnection;
  readonly mapping: Mapping;
  readonly #virtualReaders = new Map<EntityMetadata, ((row: Row) => void) | undefined>();

  constructor(config: Configuration, mapping: Mapping, pool: PoolExecutor | undefined) {
    super(config, createPlatform(mapping.provider), PortableConnection, []);
    this.mapping = mapping;
    this.connection.attach(mapping.provider, pool);
    (this as unknown as DriverInternals).mapCloneOverrides = (overrides, meta, { convertCustomTypes = true }) =>
      overrides && new RowWriter(mapping, meta).changes(toColumns(this, meta, overrides, convertCustomTypes, true));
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
    const values = properties && convert ? withStoredVariants(given, properties, this.platform) : given;
    const data: Row = properties && !isInDocument ? flattenKeys(spellOutNulls(values, properties), properties) : values;
    const row = super.mapDataToFieldNames(data, stringify, properties, convert, isInDocument);
    for (const name of properties && Utils.isPlainObject(given) ? Object.keys(given) : []) {
      const prop = properties?.[name];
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

  override async nativeInsertMany<T extends object>(
    entityName: EntityName<T>,
    data: EntityDictionary<T>[],
    options: NativeInsertUpdateManyOptions<T> = {},
  ): Promise<QueryResult<T>> {
    const own = this.metadata.get(entityName);
    const meta = own.inheritanceType === 'tpt' ? own : own.root;
    const collections =
      options.processCollections === false ? [] : data.map((values) => this.extractManyToMany(meta, values));
    const isComputed = (prop: EntityProperty<T>): boolean =>
      Boolean(prop.returning) ||
      (Boolean((prop.persist !== false && prop.defaultRaw) || prop.autoincrement || prop.generated) &&
        data.some(
          (values) =>
            isRaw(values[prop.name]) ||
            (values[prop.name] ?? (prop.nullable ? values[prop.name] : undefined)) === undefined,
        ));
    const rows = data.map((values) => toColumns(this, meta, values, options.convertCustomTypes ?? true));
    const builder = this.#writer(meta, options, this.getTableProps(meta).filter(isComputed)).insert({} as never);
    const result = await this.#run(builder, rows);

    for (const [at, collection] of collections.entries()) {
      const key = meta
        .getPrimaryProps()
        .flatMap(({ fieldNames }) =>
          fieldNames.map((column): unknown => rows[at]?.[column] ?? result.rows?.[at]?.[column]),
        );
      await this.processManyToMany(meta, key as never, collection, false, options);
    }
    return result;
  }

  override async nativeUpdateMany<T extends object>(
    entityName: EntityName<T>,
    where: FilterQuery<T>[],
    data: EntityDictionary<T>[],
    options: NativeInsertUpdateManyOptions<T> & UpsertManyOptions<T> = {},
  ): Promise<QueryResult<T>> {
    if (options.upsert) return super.nativeUpdateMany(entityName, where, data, options);
    const meta = this.metadata.get(entityName);
    const collections =
      options.processCollections === false ? [] : data.map((values) => this.extractManyToMany(meta, values));
    const batch = asStatementOf(ownContext(options.ctx), () =>
      batchUpdate(this, meta, where, data, options.convertCustomTypes ?? true),
    );
    // Entities that share a table can be in one batch, which must not be narrowed to the first one's kind.
    const table = meta.root.inheritanceType === 'sti' ? meta.root : meta;
    const builder = this.#writer(table, options, this.getUpdateReturningProperties(meta, data))
      .update({})
      .where(batch.where as never);
    const result = await this.#run(builder, batch.set);

    for (const [at, collection] of collections.entries()) {
      await this.processManyToMany(
        meta,
        Utils.getOrderedPrimaryKeys(where[at] as never, meta),
        collection,
        false,
        options,
      );
    }
    return result;
  }

  protected override buildOrderBy(...args: unknown[]): never {
    return codingRefusals(() => super.buildOrderBy(...(args as [never, never, never, never]))) as never;
  }

  /** MikroORM tells pivot rows apart by their JSON, which a bigint has none of. */
  protected override processManyToMany<T extends object>(
    meta: EntityMetadata<T>,
    ...[key, collections, ...rest]: [key: unknown[], collections: EntityData<T>, clear: boolean, options?: object]
  ): Promise<void> {
    const plain = (value: unknown): unknown =>
      Array.isArray(value) ? value.map(plain) : typeof value === 'bigint' ? String(value) : value;
    const items = Object.entries(collections).map(([name, keys]) => [name, plain(keys)]);
    return super.processManyToMany(meta, plain(key) as never, Object.fromEntries(items) as never, ...rest);
  }

  #writer<T extends object>(
    meta: EntityMetadata<T>,
    options: NativeInsertUpdateManyOptions<T>,
    returning: EntityProperty<T>[],
  ): AnyQueryBuilder<T> {
    const builder = this.createQueryBuilder(meta.class, options.ctx, 'write', false, options.loggerContext);
    builder.setAbortOptions({ signal: options.signal });
    return builder.returning(
      returning.flatMap((prop) => (prop.hasConvertToJSValueSQL ? prop.name : prop.fieldNames)) as never,
    );
  }

  #run<T extends object>(
    builder: Pick<AnyQueryBuilder<T>, 'state' | 'execute'>,
    data: Row | Row[],
  ): Promise<QueryResult<T>> {
    (builder as unknown as PortableQueryBuilder).writeColumns(data);
    return builder.execute('run', false);
  }

  #virtualReader(meta: EntityMetadata): ((row: Row) => void) | undefined {
    if (!this.#virtualReaders.has(meta)) {
      const { helper } = this.createQueryBuilder(meta.class) as unknown as PortableQueryBuilder;
      this.#virtualReaders.set(meta, planReading(helper.scope, ['*'], true).read);
    }
    return this.#virtualReaders.get(meta);
  }
}
