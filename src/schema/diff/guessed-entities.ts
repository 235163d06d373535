// What tables alone say of their entities. That is all there is to go by in a snapshot of the first release.
import type { Column, ForeignKey, Schema, Table } from '../../model/schema.ts';
import type { DescribedColumn } from '../ddl/ddl.ts';
import { groupBy } from '../ddl/group-by.ts';
import { tableKey } from '../ddl/parts.ts';
import type { DescribedCollection, DescribedEntity, DescribedRelation } from './entities.ts';

/** Whether MikroORM made the table for a many-to-many, and no entity of the model has it. */
export function isPivot(table: Table): boolean {
  return table.entity.includes('.');
}

export function guessEntities(schema: Schema): DescribedEntity[] {
  const collections = schema.tables.filter(isPivot).flatMap((table) => collectionsOf(schema, table));
  return schema.tables
    .filter((table) => !isPivot(table))
    .flatMap((table) => {
      const parentKey = table.foreignKeys.find((key) => isParentKey(schema, table, key));
      const relations = relationsOf(schema, table, parentKey);
      const subtypes = subtypesOf(table);
      const describe = (name: string): DescribedEntity => ({
        name,
        table: table.entity,
        relations,
        collections: collections.flatMap(({ holder, collection }) => (holder === name ? collection : [])),
      });
      return [
        {
          ...describe(table.entity),
          parent: parentKey && referencedBy(schema, parentKey)?.entity,
          isAbstract: subtypes.length > 0 && !subtypes.includes(table.entity) ? true : undefined,
        },
        ...subtypes
          .filter((name) => name !== table.entity)
          .map((name) => ({ ...describe(name), parent: table.entity })),
      ];
    });
}

/** MikroORM names a pivot's sides `Book_owner` and `Tag_inverse`. A polymorphic side has a discriminator instead. */
export function pivotEntity(schema: Schema, table: Table): DescribedEntity {
  const discriminator = table.columns.find((column: DescribedColumn) => column.entities);
  const sides = groupBy(
    table.columns.filter((column) => !column.autoincrement && column !== discriminator),
    ({ property }) => property,
  );
  const relations = Array.from(sides, ([property, own]): DescribedRelation => {
    const [, entity] = /^(.+)_(?:owner|inverse)$/.exec(property) ?? [];
    const names = own.map(({ name }) => name);
    if (entity === undefined && discriminator) return polymorphic(schema, property, names, discriminator);
    // Both sides may share a column.
    const key = table.foreignKeys.findLast(({ columns }) => names.every((name) => columns.includes(name)));
    const target = entity ?? (key && referencedBy(schema, key)?.entity) ?? '';
    const columns = key?.references.columns ?? keyOf(schema, target);
    return { property, columns: key?.columns ?? names, targets: [{ entity: target, columns }] };
  });
  return { name: table.entity, relations };
}

function collectionsOf(schema: Schema, table: Table): { holder: string; collection: DescribedCollection }[] {
  const [first, second] = pivotEntity(schema, table).relations ?? [];
  if (!first || !second) return [];
  const [holder, item] = first.property.endsWith('_inverse') ? [second, first] : [first, second];
  const [owner = '', ...path] = table.entity.split('.');
  const collection = { property: path.join('.'), pivot: table.entity, holder: holder.columns, item: item.columns };
  return [{ holder: owner, collection: { ...collection, isOwner: true } }];
}

/** The column that tells a table's subtypes apart. That of a polymorphic relation has the link's columns beside it. */
export function discriminatorOf(table: Table): DescribedColumn | undefined {
  const isAlone = (column: Column): boolean =>
    !table.columns.some((other) => other !== column && other.property === column.property);
  return isPivot(table)
    ? undefined
    : table.columns.find((column: DescribedColumn) => column.entities && isAlone(column));
}

function subtypesOf(table: Table): string[] {
  return Object.values(discriminatorOf(table)?.entities ?? {});
}

function relationsOf(schema: Schema, table: Table, parentKey: ForeignKey | undefined): DescribedRelation[] {
  const relations: DescribedRelation[] = [];
  const keys = table.foreignKeys.filter((key) => key !== parentKey).sort((a, b) => a.columns.length - b.columns.length);
  for (const key of keys) {
    // A column that relations share is named after the first of them.
    const properties = key.columns.map((name) => table.columns.find((column) => column.name === name)?.property);
    const property = properties.findLast((name) => !relations.some((other) => other.property === name)) ?? key.name;
    const entity = referencedBy(schema, key)?.entity ?? '';
    relations.push({ property, columns: key.columns, targets: [{ entity, columns: key.references.columns }] });
  }
  for (const column of table.columns as DescribedColumn[]) {
    const links = table.columns.filter((other) => other !== column && other.property === column.property);
    if (!column.entities || links.length === 0) continue;
    relations.push(
      polymorphic(
        schema,
        column.property,
        links.map(({ name }) => name),
        column,
      ),
    );
  }
  return relations;
}

function polymorphic(
  schema: Schema,
  property: string,
  columns: string[],
  discriminator: DescribedColumn,
): DescribedRelation {
  const targets = Object.values(discriminator.entities ?? {}).map((entity) => ({
    entity,
    columns: keyOf(schema, entity),
  }));
  return { property, columns, discriminator: discriminator.name, targets };
}

/** A child in a table of its own repeats its parent's key under the same properties. A one-to-one has its own. */
function isParentKey(schema: Schema, table: Table, key: ForeignKey): boolean {
  const parent = referencedBy(schema, key);
  const keyOfTable = ({ primaryKey, columns }: Table): string =>
    JSON.stringify(primaryKey.columns.map((name) => [name, columns.find((column) => column.name === name)?.property]));
  const isWholeKey = key.columns.join() === table.primaryKey.columns.join() && key.onDelete === 'cascade';
  return isWholeKey && parent !== undefined && parent !== table && keyOfTable(parent) === keyOfTable(table);
}

function referencedBy({ tables }: Schema, { references }: ForeignKey): Table | undefined {
  return tables.find((table) => table.name === references.name && tableKey(table) === tableKey(references));
}

function keyOf({ tables }: Schema, entity: string): string[] {
  return (
    tables.find((table) => table.entity === entity || subtypesOf(table).includes(entity))?.primaryKey.columns ?? []
  );
}
