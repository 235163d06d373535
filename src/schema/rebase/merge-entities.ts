// Merges what two branches say of the entities in the tables, once the tables are merged.
import type { Table } from '../../model/schema.ts';
import type { DescribedEntity, DescribedSchema } from '../diff/entities.ts';
import { guessEntities } from '../diff/guessed-entities.ts';
import { CLASH, each, keysOf, pick, type Sides } from './three-way.ts';

/** `whole` names the tables that were taken from the model. Two snapshots of the first release give nothing. */
export function mergeEntities(
  schemas: Sides<DescribedSchema>,
  tables: readonly Table[],
  whole: ReadonlySet<string>,
): DescribedEntity[] | undefined {
  if (!schemas.mine.entities && !schemas.theirs.entities) return undefined;
  const sides = each(schemas, (schema) => schema.entities ?? guessEntities(schema));
  const isFromModel = ({ name, table = name }: DescribedEntity): boolean => whole.has(table);
  const names = keysOf([sides.theirs, sides.mine, sides.model.filter(isFromModel)], ({ name }) => name).sort();
  const entities = names.flatMap((name) => {
    const one = each(sides, (all) => all.find((entity) => entity.name === name));
    const merged = one.model && isFromModel(one.model) ? one.model : mergeEntity(one);
    return merged ? within(tables, merged) : [];
  });

  // One branch may point at an entity by the name that the other took from it.
  const isKnown = ({ entity }: { entity: string }): boolean => entities.some(({ name }) => name === entity);
  for (const entity of entities) {
    const inModel = sides.model.find(({ name }) => name === entity.name)?.relations;
    entity.relations = entity.relations?.map((relation) =>
      relation.targets.every(isKnown)
        ? relation
        : (inModel?.find(({ property }) => property === relation.property) ?? relation),
    );
  }
  // As a snapshot file would give it back, with nothing undefined.
  return JSON.parse(JSON.stringify(entities)) as DescribedEntity[];
}

/** The same entities under other names. */
export function withEntityNames(schema: DescribedSchema, now: (entity: string) => string): DescribedSchema {
  const entities = schema.entities?.map((entity) => ({
    ...entity,
    name: now(entity.name),
    table: entity.table && now(entity.table),
    parent: entity.parent && now(entity.parent),
    relations: entity.relations?.map((relation) => ({
      ...relation,
      targets: relation.targets.map((target) => ({ ...target, entity: now(target.entity) })),
    })),
    collections: entity.collections?.map((collection) => ({ ...collection, pivot: now(collection.pivot) })),
  }));
  const tables = schema.tables.map((table) => ({ ...table, entity: now(table.entity) }));
  return JSON.parse(JSON.stringify({ ...schema, tables, entities })) as DescribedSchema;
}

function mergeEntity(sides: Sides<DescribedEntity | undefined>): DescribedEntity | undefined {
  const { mine, theirs } = sides;
  if (!mine || !theirs || pick(sides) !== CLASH) return settled(sides);
  const field = <T>(get: (entity: DescribedEntity) => T): T | undefined =>
    settled(each(sides, (entity) => entity && get(entity)));
  const list = <T>(get: (entity: DescribedEntity) => readonly T[] | undefined, keyOf: (item: T) => string): T[] =>
    keysOf([get(theirs) ?? [], get(mine) ?? []], keyOf)
      .map((key) => field((entity) => get(entity)?.find((item) => keyOf(item) === key)))
      .filter((item) => item !== undefined);
  const properties = list(
    ({ properties = {} }) => Object.entries(properties),
    ([column]) => column,
  );
  return {
    name: mine.name,
    table: field(({ table }) => table),
    parent: field(({ parent }) => parent),
    isAbstract: field(({ isAbstract }) => isAbstract),
    properties: properties.length > 0 ? Object.fromEntries(properties.sort()) : undefined,
    required: list(({ required }) => required, String).sort(),
    relations: list(
      ({ relations }) => relations,
      ({ property }) => property,
    ),
    collections: list(
      ({ collections }) => collections,
      ({ property }) => property,
    ),
  };
}

function settled<T>(sides: Sides<T>): T {
  const picked = pick(sides);
  return picked === CLASH ? sides.model : picked;
}

/** Leaves out what the tables do not have yet, or no longer. */
function within(tables: readonly Table[], entity: DescribedEntity): DescribedEntity[] {
  const table = tables.find((one) => one.entity === (entity.table ?? entity.name));
  if (!table) return [];
  const has = (name: string): boolean => table.columns.some((column) => column.name === name);
  const some = <T>(items: T[] | undefined): T[] | undefined => (items?.length ? items : undefined);
  const { properties, required, relations, collections } = entity;
  return [
    {
      ...entity,
      properties: properties && Object.fromEntries(Object.entries(properties).filter(([column]) => has(column))),
      required: some(required?.filter(has)),
      relations: some(relations?.filter(({ columns }) => columns.every(has))),
      collections: some(collections?.filter(({ pivot }) => tables.some((one) => one.entity === pivot))),
    },
  ];
}
