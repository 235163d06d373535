import {
  ReferenceKind,
  Utils,
  type Collection,
  type Configuration,
  type EntityData,
  type EntityMetadata,
  type EntityProperty,
  type PopulateOptions,
} from '@mikro-orm/core';
import type { AbstractSqlDriver, AbstractSqlPlatform, AnyQueryBuilder } from '@mikro-orm/sql';
import { layoutOf } from '../mapping/key-layout.ts';
import { nestKey } from '../mapping/key-shapes.ts';
import type { Row } from '../providers/pool.ts';
import { flatKey } from './column-values.ts';
import type { PortableConnection } from './connection.ts';
import type { DriverInternals, Joining } from './internals.ts';
import { PagingDriver } from './paging-driver.ts';
import { pivotKey, withPivotKeyLists, withPivotKeys } from './pivot-keys.ts';
import { hasSubtypePivots, mirroring } from './subtype-pivots.ts';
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
    const mapJoined = internals.mapJoinedProp.bind(this);
    internals.mapJoinedProp = (data, prop, alias, row, zone, meta, options) => {
      const key = prop.fieldNames.length > 1 ? sharingKey(prop, alias, row) : undefined;
      mapJoined(data, prop, alias, row, zone, meta, options);
      if (key !== undefined) data[prop.name] = key;
    };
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

  /** MikroORM merges a relation's values in the rows of one entity as if they were lists, which takes a key's tuple apart. */
  override mergeJoinedResult<T extends object>(
    rows: EntityData<T>[],
    meta: EntityMetadata<T>,
    hints: PopulateOptions<T>[],
  ): EntityData<T>[] {
    const holdsTuple = ({ field }: PopulateOptions<T>): boolean => {
      const [name = ''] = field.split(':');
      const { kind } = (meta as EntityMetadata).properties[name] ?? {};
      const isToOne = kind === ReferenceKind.MANY_TO_ONE || kind === ReferenceKind.ONE_TO_ONE;
      return isToOne && rows.some((row) => Array.isArray((row as Row)[name]));
    };
    return super.mergeJoinedResult(rows, meta, rows.length > 1 ? hints.filter((hint) => !holdsTuple(hint)) : hints);
  }

  override async syncCollections<T extends object, O extends object>(
    collections: Iterable<Collection<T, O>>,
    options?: SyncOptions,
  ): Promise<void> {
    const [others, mirrored]: [Collection<T, O>[], Collection<T, O>[]] = [[], []];
    for (const collection of collections) {
      const items = collection as unknown as Collection<object>;
      const link = misreadLink(items);
      if (link) await releaseItems(this, items, link, options);
      else
        (hasSubtypePivots(this.metadata, items.property) ? mirrored : others).push(
          withPivotKeys(items) as unknown as Collection<T, O>,
        );
    }
    await super.syncCollections(others, options);
    if (mirrored.length === 0) return;
    // The owning sides go last, since they know the order of the items.
    for (const isOwner of [false, true]) {
      const sides = mirrored.filter(({ property }) => Boolean(property.owner) === isOwner);
      await super.syncCollections.call(mirroring(this as never), sides as never, options);
    }
  }

  protected override async processManyToMany<T extends object>(
    meta: EntityMetadata<T>,
    ...[key, collections, ...rest]: [key: unknown[], collections: EntityData<T>, clear: boolean, options?: object]
  ): Promise<void> {
    for (const prop of meta.relations) {
      const { name, joinColumns } = prop;
      const items = (collections as Row)[name];
      if (!items) continue;
      const own = withPivotKeyLists(meta as EntityMetadata, { [name]: items });
      const owner = pivotKey(meta as EntityMetadata, key, joinColumns.length);
      const writer = hasSubtypePivots(this.metadata, prop) ? mirroring(this as never) : this;
      await super.processManyToMany.call(writer, meta as never, owner as never, own as never, ...rest);
    }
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

/** A joined relation's key, if it has a column in several places. MikroORM deals the columns out in turn, and runs short. */
function sharingKey(prop: EntityProperty, alias: string, row: Row): unknown[] | null | undefined {
  const layout = layoutOf(prop);
  if (!prop.targetMeta || layout === prop.fieldNames) return undefined;
  const parts = layout.map((column) => row[`${alias}__${column}`]);
  if (parts.includes(undefined)) return undefined;
  return parts.includes(null) ? null : nestKey(prop.targetMeta, parts, 'short');
}

/** MikroORM takes a subtype's values from the first join of its table, which may belong to another entity of the row. */
function joinsFrom(alias: string, { state }: Joining): Joining {
  const own = Object.entries(state.joins).filter(([, { ownerAlias }]) => ownerAlias === alias);
  return { state: { joins: Object.fromEntries(own) } };
}
