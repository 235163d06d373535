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
  type DeleteOptions,
  type NativeInsertUpdateManyOptions,
  type NativeInsertUpdateOptions,
  type QueryResult,
  type UpsertManyOptions,
} from '@mikro-orm/core';
import { AbstractSqlDriver, type AnyQueryBuilder } from '@mikro-orm/sql';
import { BrackishError } from '../errors.ts';
import { asStatementOf } from '../execution/executor.ts';
import { isLarge } from '../execution/format-query.ts';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import type { Mapping } from '../mapping/mapping.ts';
import type { Row } from '../providers/pool.ts';
import { codingRefusals } from '../queries/names.ts';
import { planReading } from '../queries/outputs.ts';
import { RowWriter } from '../queries/row-writer.ts';
import { batchUpdate } from './batch-update.ts';
import { BY_FLUSH, atomically, type Written } from './built-statement.ts';
import { spellOutNulls, toColumns, toDatabaseValue } from './column-values.ts';
import { PortableConnection } from './connection.ts';
import { keyIn, lineageOf, ownerOf, partAt } from './hierarchy.ts';
import { ownContext } from './implicit-transaction.ts';
import type { DriverInternals } from './internals.ts';
import { createPlatform } from './platform.ts';
import { PortableQueryBuilder } from './query-builder.ts';
import { Upsert, type UpsertOptions } from './upsert.ts';

type CreateQueryBuilder = Parameters<AbstractSqlDriver['createQueryBuilder']>;
type MapResult = Parameters<AbstractSqlDriver['mapResult']>;

interface Inserted<T> {
  result: QueryResult<T>;
  /** By column. */
  rows: Row[];
}

/** MikroORM's SQL driver. Its batches, which it writes by hand, go through the query builder and so through the codecs. */
export class PortableDriver extends AbstractSqlDriver<PortableConnection> {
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
    const data: Row = properties && !isInDocument ? spellOutNulls(given, properties) : given;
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

  override async nativeInsert<T extends object>(
    entityName: EntityName<T>,
    data: EntityDictionary<T>,
    options: NativeInsertUpdateOptions<T> = {},
  ): Promise<QueryResult<T>> {
    const meta = this.metadata.get(entityName);
    if (!needsParentRows(meta, [data])) return super.nativeInsert(entityName, data, options);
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
    const { result, rows } = needsParentRows(meta, data)
      ? await this.#insertWithParents(meta, data, options)
      : await this.#insert(meta, data, options);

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

  override async nativeUpdate<T extends object>(
    entityName: EntityName<T>,
    where: FilterQuery<T>,
    data: EntityDictionary<T>,
    options: NativeInsertUpdateOptions<T> & UpsertManyOptions<T> = {},
  ): Promise<QueryResult<T>> {
    if (!options.upsert) return super.nativeUpdate(entityName, where, data, markFlush(options) as never);
    const meta = this.metadata.get(entityName);
    const collections = this.extractManyToMany(meta, data);
    const result = await new Upsert(this, meta, options as UpsertOptions).run([where], [data]);
    if (Utils.hasObjectKeys(collections)) {
      const key = Utils.getOrderedPrimaryKeys({ ...data, ...this.mapResult(result.row as never, meta) } as never, meta);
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
    const builder = this.#writer(table, markFlush(options), this.getUpdateReturningProperties(meta, data))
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

  /** Inserts into one table. `keys` are those that the rows got in the table of a parent. */
  async #insert<T extends object>(
    meta: EntityMetadata<T>,
    data: EntityDictionary<T>[],
    options: NativeInsertUpdateManyOptions<T>,
    keys?: (Row | undefined)[],
  ): Promise<Inserted<T>> {
    const isComputed = (prop: EntityProperty<T>): boolean =>
      Boolean(prop.returning) ||
      (Boolean((prop.persist !== false && prop.defaultRaw) || prop.autoincrement || prop.generated) &&
        data.some(
          (values) =>
            isRaw(values[prop.name]) ||
            (values[prop.name] ?? (prop.nullable ? values[prop.name] : undefined)) === undefined,
        ));
    const rows = data.map((values) => toColumns(this, meta, values, options.convertCustomTypes ?? true));
    if (keys) rows.forEach((row, at) => Object.assign(row, keys[at]));
    const returning = this.getTableProps(meta).filter((prop) => isComputed(prop) && !(keys && prop.primary));
    const builder = this.#writer(meta, options, keys ? [...meta.getPrimaryProps(), ...returning] : returning);
    return { result: await this.#run(builder.insert({} as never), rows), rows };
  }

  #insertWithParents<T extends object>(
    meta: EntityMetadata<T>,
    data: EntityDictionary<T>[],
    options: NativeInsertUpdateManyOptions<T>,
  ): Promise<Inserted<T>> {
    return atomically(this, options.ctx, options.signal, async (ctx) => {
      let stored: Row[] = [];
      let first: QueryResult | undefined;
      for (const level of lineageOf(meta)) {
        const parts = data.map((values) => partAt(meta, level, values));
        const keys = stored.map((row) => keyIn(meta, row));
        const { result } = await this.#insert<Row>(level, parts as never, { ...(options as object), ctx }, keys);
        stored = (result as Written).rows.map((row, at) => ({ ...stored[at], ...row }));
        first ??= result as QueryResult;
      }
      return { result: { ...first, row: stored[0], rows: stored } as QueryResult<T>, rows: stored };
    });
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

/** A row that gives only a key and a table-per-type child's own properties joins a parent's row, as those of a flush do. */
function needsParentRows(meta: EntityMetadata, rows: Row[]): boolean {
  if (!meta.tptParent) return false;
  const isInherited = (name: string): boolean => !meta.primaryKeys.includes(name) && ownerOf(meta, name) !== meta;
  const isKeyless = (row: Row): boolean => meta.primaryKeys.some((name) => (row[name] ?? null) === null);
  return rows.some((row) => isKeyless(row) || Object.keys(row).some(isInherited));
}

/** An entity manager's own calls name it in their options, and those of its unit of work do not. */
function markFlush<Options extends { loggerContext?: object }>(options: Options): Options {
  return 'em' in options ? options : { ...options, loggerContext: { ...options.loggerContext, [BY_FLUSH]: true } };
}
