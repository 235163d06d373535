import { ReferenceKind, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { tableProps } from '../../mapping/columns.ts';
import { isToOneOwner } from '../../mapping/fields.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import type { Table } from '../../model/schema.ts';
import type { DescribedCollection, DescribedEntity, DescribedRelation } from './entities.ts';
import { isPivot } from './guessed-entities.ts';

/** Every entity that has a table, in a stable order. */
export function describedEntities(mapping: Mapping): DescribedEntity[] {
  return Array.from(mapping.metadata)
    .flatMap((meta) => {
      const table = meta.embeddable || meta.virtual ? undefined : mapping.tableOf(meta);
      const isMapped = !meta.abstract || meta.root.inheritanceType !== undefined;
      return table && isMapped && !isPivot(table) ? describe(mapping, meta, table) : [];
    })
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

function describe(mapping: Mapping, meta: EntityMetadata, table: Table): DescribedEntity {
  const isShared = meta.root.inheritanceType === 'sti';
  // MikroORM gives the root of a shared table the properties of all its subtypes.
  const isOwn = (prop: EntityProperty): boolean => !(isShared && meta === meta.root && prop.inherited);
  const { byProperty } = mapping.fieldsOf(meta);
  const props = tableProps(meta).filter((prop) => isOwn(prop) && byProperty.has(prop.name));
  const columnsOf = (prop: EntityProperty): Table['columns'] =>
    table.columns.filter(({ name }) => prop.fieldNames.includes(name));

  const properties = new Map<string, string>();
  for (const prop of props) {
    const property = byProperty.get(prop.name)?.[0]?.property ?? prop.name;
    for (const { name } of columnsOf(prop)) if (!properties.has(name)) properties.set(name, property);
  }
  const required = props.filter((prop) => !prop.nullable && !prop.embedded).flatMap(columnsOf);
  const relations = props
    .filter((prop) => prop.kind !== ReferenceKind.EMBEDDED && isToOneOwner(prop) && !(meta.tptParent && prop.primary))
    .filter((prop) => columnsOf(prop).length > 0)
    .map((prop) => relationOf(mapping, prop, byProperty.get(prop.name)?.at(-1)?.property ?? prop.name));
  const collections = meta.relations
    .filter((prop) => prop.kind === ReferenceKind.MANY_TO_MANY && prop.persist !== false && isOwn(prop))
    .flatMap((prop) => collectionOf(mapping, prop));
  const linksInJson = meta.props
    .filter((prop) => prop.embeddedPath && prop.kind !== ReferenceKind.EMBEDDED && isToOneOwner(prop) && isOwn(prop))
    .map((prop) => [byProperty.get(prop.name)?.[0]?.property ?? prop.name, prop.targetMeta?.className ?? ''] as const);
  const hasRows = isShared ? Object.values(meta.root.discriminatorMap ?? {}).includes(meta.class) : true;
  const some = <T>(items: T[]): T[] | undefined => (items.length > 0 ? items : undefined);
  return {
    name: meta.className,
    table: table.entity === meta.className ? undefined : table.entity,
    parent: meta.tptParent?.className ?? (isShared ? parentOf(mapping, meta) : undefined),
    isAbstract: !hasRows || (meta.abstract && !isShared) ? true : undefined,
    properties: isShared ? Object.fromEntries([...properties].sort()) : undefined,
    required: isShared ? some(required.flatMap(({ name, nullable }) => (nullable ? name : [])).sort()) : undefined,
    relations: some(relations),
    collections: some(collections),
    linksInJson: some(linksInJson) && Object.fromEntries(linksInJson),
  };
}

/** The nearest ancestor that shares the table. */
function parentOf(mapping: Mapping, meta: EntityMetadata): string | undefined {
  if (meta === meta.root) return undefined;
  const parent = meta.extends && mapping.metadata.find(meta.extends);
  return (parent && mapping.tableOf(parent) === mapping.tableOf(meta) ? parent : meta.root).className;
}

function relationOf({ metadata }: Mapping, prop: EntityProperty, path: string): DescribedRelation {
  const property = prop.embedded ? path : prop.name;
  if (!prop.polymorphic) {
    const entity = prop.targetMeta?.className ?? '';
    const inverse = prop.kind === ReferenceKind.ONE_TO_ONE ? prop.inversedBy : undefined;
    return { property, columns: prop.fieldNames, targets: [{ entity, columns: prop.referencedColumnNames }], inverse };
  }
  const targets = Object.values(prop.discriminatorMap ?? {}).map((target) => {
    const meta = metadata.get(target);
    const keys = prop.targetKey ? [meta.properties[prop.targetKey]] : meta.getPrimaryProps();
    return { entity: meta.className, columns: Array.from(new Set(keys.flatMap((key) => key?.fieldNames ?? []))) };
  });
  return { property, columns: prop.fieldNames.slice(1), discriminator: prop.fieldNames[0], targets };
}

function collectionOf(mapping: Mapping, prop: EntityProperty): DescribedCollection[] {
  const pivot = prop.pivotEntity && mapping.metadata.find(prop.pivotEntity);
  const table = pivot && mapping.tableOf(pivot);
  if (!table) return [];
  const sides = { holder: prop.joinColumns, item: prop.inverseJoinColumns };
  return [{ property: prop.name, pivot: table.entity, ...sides, isOwner: prop.owner ? true : undefined }];
}
