// Where a model keeps each entity's values and links. Migrations compare this, since equal columns can mean other things.
import type { Column, Schema, Table } from '../../model/schema.ts';
import type { DescribedColumn } from '../ddl/ddl.ts';
import { discriminatorOf, guessEntities, isPivot, pivotEntity } from './guessed-entities.ts';

/** A schema as snapshots hold it. Those of the first release have no `entities`. */
export interface DescribedSchema extends Schema {
  entities?: DescribedEntity[];
}

export interface DescribedEntity {
  name: string;
  /** The entity that its own table is named after, if that is another. */
  table?: string;
  parent?: string;
  isAbstract?: true;
  /** In a table that it shares with other subtypes: the property of each column that it has. */
  properties?: Record<string, string>;
  /** Of those, the columns that it needs a value in, though the table allows null. */
  required?: string[];
  /** Those whose columns are in its own table. */
  relations?: DescribedRelation[];
  collections?: DescribedCollection[];
  /** The target of each relation inside an embeddable that is stored as JSON. */
  linksInJson?: Record<string, string>;
}

export interface DescribedRelation {
  property: string;
  /** Without the discriminator. */
  columns: string[];
  /** For a polymorphic relation, the column that says which target is meant. */
  discriminator?: string;
  targets: { entity: string; columns: string[] }[];
  /** For a one-to-one, the property of its other side. */
  inverse?: string;
}

/** One side of a many-to-many. */
export interface DescribedCollection {
  property: string;
  /** The `entity` of the pivot table. */
  pivot: string;
  /** The pivot's columns that point at the collection's holder, and those that point at its items. */
  holder: string[];
  item: string[];
  isOwner?: true;
}

/** An entity, or a pivot table that MikroORM made. */
export interface Entity {
  name: string;
  parent: Entity | undefined;
  isAbstract: boolean;
  /** The tables that hold a part of each of its rows: that of the hierarchy's root first, and its own last. */
  tables: Table[];
  /** In a shared table: the column that tells subtypes apart, and its own value there. */
  discriminator: { column: DescribedColumn; value: string | undefined } | undefined;
  cells: Cell[];
  relations: Relation[];
  collections: DescribedCollection[];
  linksInJson: Record<string, string>;
  /** Set when it was worked out from tables alone. A subtype then seems to have all columns of its table. */
  isGuessed: boolean;
}

/** One column, as one entity has it. */
export interface Cell {
  table: Table;
  column: DescribedColumn;
  property: string;
  isRequired: boolean;
}

export interface Relation extends Omit<DescribedRelation, 'targets'> {
  table: Table;
  targets: Target[];
}

export interface Target {
  entity: Entity;
  columns: string[];
  /** What a polymorphic relation's discriminator holds for it. */
  stored: string | undefined;
}

export function entitiesOf(schema: DescribedSchema): Entity[] {
  const pivots = schema.tables.filter(isPivot).map((table) => pivotEntity(schema, table));
  const described = new Map([...(schema.entities ?? guessEntities(schema)), ...pivots].map((one) => [one.name, one]));
  const tables = new Map(schema.tables.map((table) => [table.entity, table]));
  const built = new Map<string, Entity>();

  const build = (name: string): Entity | undefined => {
    const own = described.get(name);
    const table = own && tables.get(own.table ?? name);
    if (built.has(name) || !own || !table) return built.get(name);
    const parent = own.parent === undefined ? undefined : build(own.parent);
    const above = parent?.tables.includes(table) ? undefined : parent;
    const column = discriminatorOf(table);
    const entity: Entity = {
      name,
      parent,
      isAbstract: own.isAbstract ?? false,
      tables: [...(above?.tables ?? []), table],
      discriminator: column && { column, value: storedName(column, name) },
      cells: [...(above?.cells ?? []), ...cellsOf(own, table)],
      relations: [],
      collections: [...(own.collections ?? []), ...(schema.entities ? [] : (parent?.collections ?? []))],
      linksInJson: own.linksInJson ?? {},
      isGuessed: !schema.entities,
    };
    built.set(name, entity);
    return entity;
  };
  for (const name of described.keys()) build(name);

  // Parents were built before their children.
  for (const entity of built.values()) {
    const table = ownTable(entity);
    const own = (described.get(entity.name)?.relations ?? []).map((relation): Relation => {
      const column = table.columns.find(({ name }) => name === relation.discriminator);
      const targets = relation.targets.flatMap(({ entity: name, columns }) => {
        const target = built.get(name);
        return target ? { entity: target, columns, stored: column && storedName(column, name) } : [];
      });
      return { ...relation, table, targets };
    });
    entity.relations = [...(entity.parent?.relations.filter((other) => other.table !== table) ?? []), ...own];
  }
  return Array.from(built.values());
}

function cellsOf({ properties, required, relations }: DescribedEntity, table: Table): Cell[] {
  return table.columns.flatMap((column) => {
    const relation = relations?.find(({ discriminator }) => discriminator === column.name);
    const isOwn = !properties || Object.hasOwn(properties, column.name);
    const property = relation?.property ?? properties?.[column.name] ?? column.property;
    const isRequired = !column.nullable || (required?.includes(column.name) ?? false);
    return isOwn ? { table, column, property, isRequired } : [];
  });
}

function storedName({ entities = {} }: DescribedColumn, entity: string): string | undefined {
  return Object.keys(entities).find((stored) => entities[stored] === entity);
}

export function ownTable({ tables }: Entity): Table {
  return tables[tables.length - 1] as Table;
}

export function rootTable({ tables }: Entity): Table {
  return tables[0] as Table;
}

/** The entity and its ancestors, nearest first. */
export function lineageOf(entity: Entity): Entity[] {
  return entity.parent ? [entity, ...lineageOf(entity.parent)] : [entity];
}

export function isKindOf(entity: Entity, ancestor: Entity): boolean {
  return lineageOf(entity).includes(ancestor);
}

/** With the discriminator, if it has one. */
export function columnsOf({ discriminator, columns }: Relation): string[] {
  return discriminator === undefined ? columns : [discriminator, ...columns];
}

export function relationsOf({ relations }: Entity, { table, column }: Cell): Relation[] {
  return relations.filter((relation) => relation.table === table && columnsOf(relation).includes(column.name));
}

/** The cell of a column, by name. A key's is that of the root's table, since the others only repeat it. */
export function cellOf(entity: Entity, table: Table, name: string): Cell | undefined {
  const isKey = table.primaryKey.columns.includes(name);
  const cells = entity.cells.filter((cell) => cell.column.name === name);
  return isKey ? cells[0] : (cells.find((cell) => cell.table === table) ?? cells[0]);
}

/** Whether its values are the user's own, and not computed from other columns. */
export function holdsData(column: Column): boolean {
  return column.generated === undefined && column.sortKeyOf === undefined;
}

export function subjectOf({ entity }: Pick<Table, 'entity'>, { property }: { property: string }): string {
  return entity.includes('.') ? entity : `${entity}.${property}`;
}
