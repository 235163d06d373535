import { Utils, type Collection, type Configuration, type EntityData, type EntityMetadata } from '@mikro-orm/core';
import type { AbstractSqlDriver, AbstractSqlPlatform, AnyQueryBuilder } from '@mikro-orm/sql';
import type { Row } from '../providers/pool.ts';
import { flatKey } from './column-values.ts';
import type { PortableConnection } from './connection.ts';
import type { DriverInternals, Joining } from './internals.ts';
import { PagingDriver } from './paging-driver.ts';
import { misreadLink, releaseItems, type SyncOptions } from './unloaded-collections.ts';

type MapResult = Parameters<AbstractSqlDriver['mapResult']>;

/** Makes entities of the rows that MikroORM's driver would pass over. */
export abstract class RelationDriver extends PagingDriver<PortableConnection> {
  protected constructor(...args: [Configuration, AbstractSqlPlatform, typeof PortableConnection, string[]]) {
    super(...args);
    const internals = this as unknown as DriverInternals;
    internals.buildPivotResultMap = itemsByOwner;
    const mapSubtype = internals.mapTPTChildFields.bind(this);
    internals.mapTPTChildFields = (data, meta, alias, builder, row) =>
      meta.inheritanceType === 'tpt' ? mapSubtype(data, meta, alias, joinsFrom(alias, builder), row) : undefined;
  }

  /** In a shared table only the root knows the columns of all subtypes, so a query of another type would drop them. */
  override mapResult<T extends object>(
    result: EntityData<T>,
    meta: EntityMetadata<T>,
    populate?: MapResult[2],
    builder?: AnyQueryBuilder<T>,
    map?: MapResult[4],
  ): EntityData<T> | null {
    const subtype = meta.root.inheritanceType === 'sti' && meta.root !== meta ? this.#typeOf(result, meta) : undefined;
    const own = subtype && (this.comparator.mapResult(subtype, result) as Row);
    const data = super.mapResult(result, meta, populate as never, builder, map);
    if (!subtype || !own || !data) return data;
    for (const { name } of subtype.props)
      if (name in own && !(name in meta.properties)) (data as Row)[name] = own[name];
    return data;
  }

  override async syncCollections<T extends object, O extends object>(
    collections: Iterable<Collection<T, O>>,
    options?: SyncOptions,
  ): Promise<void> {
    const others: Collection<T, O>[] = [];
    for (const collection of collections) {
      const items = collection as unknown as Collection<object>;
      const link = misreadLink(items);
      if (link) await releaseItems(this, items, link, options);
      else others.push(collection);
    }
    await super.syncCollections(others, options);
  }

  /** The row's own type, if that is another. */
  #typeOf(row: Row, { root, class: asked }: EntityMetadata): EntityMetadata | undefined {
    const [column = ''] = root.properties[root.discriminatorColumn ?? '']?.fieldNames ?? [];
    const own = root.discriminatorMap?.[row[column] as string];
    return own && own !== asked ? this.metadata.find(own) : undefined;
  }
}

/** MikroORM flattens an owner's key by one level, and finds no items for a key that is nested deeper. */
function itemsByOwner(owners: unknown[][], rows: Row[], owner: string, item: string, meta?: EntityMetadata): Row {
  const hashOf = (key: unknown): string => Utils.getPrimaryKeyHash(flatKey(key) as string[]);
  const items = new Map(owners.map((key) => [hashOf(key), [] as unknown[]]));
  for (const row of rows) {
    const key = row[owner];
    const isEntity = meta && Utils.isPlainObject(key);
    items.get(hashOf(isEntity ? Utils.getOrderedPrimaryKeys(key as never, meta) : key))?.push(row[item]);
  }
  return Object.fromEntries(owners.map((key) => [Utils.getPrimaryKeyHash(key as string[]), items.get(hashOf(key))]));
}

/** MikroORM takes a subtype's values from the first join of its table, which may belong to another entity of the row. */
function joinsFrom(alias: string, { state }: Joining): Joining {
  const own = Object.entries(state.joins).filter(([, { ownerAlias }]) => ownerAlias === alias);
  return { state: { joins: Object.fromEntries(own) } };
}
