import type { EntityMetadata } from '@mikro-orm/core';
import type { Field } from '../../mapping/field.ts';
import type { Mapping } from '../../mapping/mapping.ts';
import type { Column, Schema } from '../../model/schema.ts';
import type { DescribedColumn, Embedded } from '../ddl/ddl.ts';
import { describedEntities } from './described-entities.ts';

/** A model's schema as migrations are planned from it and snapshots hold it: a `DescribedSchema`, of `DescribedColumn`s. */
export function describedSchema(mapping: Mapping): Schema {
  const tables = mapping.schema.tables.map((table) => {
    // Entities that share a table each know a part of it.
    const metas = Array.from(mapping.metadata).filter((meta) => mapping.tableOf(meta) === table);
    return { ...table, columns: table.columns.map((column) => describe(mapping, metas, column)) };
  });
  // As a snapshot file would give it back, with nothing undefined.
  return JSON.parse(JSON.stringify({ ...mapping.schema, tables, entities: describedEntities(mapping) })) as Schema;
}

function describe(mapping: Mapping, metas: readonly EntityMetadata[], column: Column): DescribedColumn {
  const fields = metas.flatMap((meta) => mapping.fieldsOf(meta).byColumn.get(column.name) ?? []);
  const bytes = Math.min(...fields.map(({ maxIndexedBytes }) => maxIndexedBytes));
  const named = metas.flatMap((meta) => Object.entries(discriminatorMap(meta, column.name) ?? {}));
  const entities = named.map(([value, target]) => [value, mapping.metadata.get(target).className] as const).sort();
  return {
    ...column,
    embedded: fields.map(embeddedOf).find(Boolean),
    entities: entities.length > 0 ? Object.fromEntries(entities) : undefined,
    // A sort key is cut to a length of its own.
    maxBytes: bytes === Infinity || column.sortKeyOf !== undefined ? undefined : bytes,
  };
}

function embeddedOf({ embedded }: Field): Embedded | undefined {
  if (!embedded) return undefined;
  const members = Array.from(embedded.members.values(), (member) => ({
    property: member.property,
    key: member.column,
    type: member.type,
    embedded: embeddedOf(member),
  }));
  return { members, isList: embedded.isList };
}

function discriminatorMap(meta: EntityMetadata, column: string): EntityMetadata['discriminatorMap'] {
  const { root } = meta;
  if (root.inheritanceType === 'sti' && root.properties[root.discriminatorColumn ?? '']?.fieldNames[0] === column) {
    return root.discriminatorMap;
  }
  if (meta.pivotTable) {
    // Of a polymorphic pivot table's columns, only the discriminator has a property of just its name.
    const prop = meta.properties[column];
    const isDiscriminator = prop?.type === 'string' && !prop.targetMeta && prop.fieldNames[0] === column;
    return isDiscriminator ? meta.polymorphicDiscriminatorMap : undefined;
  }
  return meta.props.find((prop) => prop.polymorphic && !prop.pivotEntity && prop.fieldNames[0] === column)
    ?.discriminatorMap;
}
