// With a table for each type, a parent's many-to-many that names no pivot table gets one for each type. A query reads the
// table of the type that it asks for, so each link is written to the tables of all the types that its owner is.
import { ReferenceKind, type EntityMetadata, type EntityProperty, type MetadataStorage } from '@mikro-orm/core';
import type { Table } from '../model/schema.ts';
import type { Row } from '../providers/pool.ts';
import type { PortableDriver } from './driver.ts';

type Options = { ctx?: unknown; signal?: AbortSignal };

/** For each such pivot table, all those of its relation. */
const known = new WeakMap<MetadataStorage, Map<unknown, EntityMetadata[]>>();

function familiesOf(metadata: MetadataStorage): Map<unknown, EntityMetadata[]> {
  let families = known.get(metadata);
  if (families) return families;
  known.set(metadata, (families = new Map<unknown, EntityMetadata[]>()));
  const byRelation = new Map<EntityProperty, EntityMetadata[]>();
  for (const meta of metadata) {
    for (const { name, kind, owner, polymorphic, pivotEntity } of meta.inheritanceType === 'tpt'
      ? meta.relations
      : []) {
      if (kind !== ReferenceKind.MANY_TO_MANY || !owner || polymorphic) continue;
      let first = meta;
      while (first.tptParent?.properties[name]) first = metadata.get(first.tptParent.class);
      const [declared, pivot] = [first.properties[name] as EntityProperty, metadata.get(pivotEntity)];
      const family = byRelation.get(declared) ?? [];
      if (!family.some(({ tableName }) => tableName === pivot.tableName)) byRelation.set(declared, [...family, pivot]);
    }
  }
  for (const family of byRelation.values())
    if (family.length > 1) for (const pivot of family) families.set(pivot.class, family);
  return families;
}

export function hasSubtypePivots(metadata: MetadataStorage, { pivotEntity }: EntityProperty): boolean {
  return Boolean(pivotEntity) && familiesOf(metadata).has(pivotEntity);
}

/** A driver for MikroORM's writes of pivot rows, which repeats each in the other tables of the relation. */
export function mirroring(driver: PortableDriver): PortableDriver {
  const metadata = driver.getMetadata();
  const familyOf = (pivot: unknown): EntityMetadata[] => familiesOf(metadata).get(pivot) ?? [];

  const nativeDelete = async (pivot: never, { $or }: { $or: Row[] }, options: Options): Promise<void> => {
    const columns = columnsOf(metadata.get(pivot));
    for (const other of familyOf(pivot)) {
      const names = columnsOf(other);
      const renamed = (row: Row): Row =>
        Object.fromEntries(Object.entries(row).map(([name, value]) => [names[columns.indexOf(name)] ?? name, value]));
      await driver.nativeDelete(other.class, { $or: $or.map(renamed) }, options);
    }
  };

  const nativeInsertMany = async (pivot: never, rows: Row[], options: Options): Promise<void> => {
    // The other side of the relation may have written them already.
    await nativeDelete(pivot, { $or: rows }, options);
    await driver.nativeInsertMany(pivot, rows, options);
    const source = metadata.get(pivot);
    for (const other of familyOf(pivot)) if (other !== source) await copyRows(driver, source, other, rows, options);
  };

  const nativeUpdateMany = (pivot: never, _: unknown, rows: Row[], options: Options): Promise<void> =>
    nativeInsertMany(pivot, rows, { ...options, upsert: false } as Options);

  return Object.assign(Object.create(driver) as PortableDriver, { nativeDelete, nativeInsertMany, nativeUpdateMany });
}

/** The owner's columns, and then the item's. */
function columnsOf({ relations }: EntityMetadata): string[] {
  return relations.flatMap(({ fieldNames }) => fieldNames);
}

/** Copies those of the rows whose owner is of the other table's type. */
async function copyRows(
  driver: PortableDriver,
  source: EntityMetadata,
  target: EntityMetadata,
  rows: Row[],
  { ctx, signal }: Options,
): Promise<void> {
  const { mapping } = driver;
  const { provider } = mapping;
  const tableOf = (meta: EntityMetadata): string => provider.tableSql(mapping.tableOf(meta) as Table);
  const list = (columns: string[], alias = ''): string =>
    columns.map((name) => alias + provider.quote(name)).join(', ');
  const [[own], [owner]] = [source.relations, target.relations] as [[EntityProperty], [EntityProperty]];
  const { sql, params } = driver
    .createQueryBuilder(source.class, ctx, 'write', false)
    .where({ $or: rows } as never)
    .toQuery();
  const isOfType =
    `exists (select 1 from ${tableOf(owner.targetMeta as EntityMetadata)} as t ` +
    `where (${list(owner.referencedColumnNames, 't.')}) = (${list(own.fieldNames, 'p.')}))`;
  await driver.connection.execute(
    `insert into ${tableOf(target)} (${list(columnsOf(target))}) select ${list(columnsOf(source), 'p.')} ` +
      `from (${sql}) as p where ${isOfType}${source.compositePK ? '' : ` order by ${list(source.primaryKeys, 'p.')}`}`,
    params as unknown[],
    'run',
    ctx,
    { signal },
  );
}
