import type { Table } from '../../model/schema.ts';
import { match, type Pair } from '../ddl/ddl.ts';
import { groupBy } from '../ddl/group-by.ts';
import { tableKey } from '../ddl/parts.ts';
import { isKindOf, lineageOf, ownTable, type Entity, type Relation, type Target } from './entities.ts';
import { isPivot } from './guessed-entities.ts';
import { renamedEntity, renamedProperty, type Rename, type Renamed } from './renames.ts';

/** One entity as it was and as it is to be. */
export interface EntityPair extends Pair<Entity> {
  /** The new name of each property that it keeps. */
  properties: ReadonlyMap<string, string>;
  /** The renames that made it so. */
  by: readonly Rename[];
}

export function isPivotEntity(entity: Entity): boolean {
  return isPivot(ownTable(entity));
}

/** Those that the user renamed, then those of the same name, then those that are stored as before. Likeness never counts. */
export function matchEntities(all: Pair<readonly Entity[]>, renames: readonly Rename[]): EntityPair[] {
  const isSame = (a: Entity, b: Entity): boolean => renamedEntity(renames, a.name).name === b.name;
  const sharesTable = (a: Entity, b: Entity): boolean => tableKey(ownTable(a)) === tableKey(ownTable(b));
  const ownsTable = (entity: Entity): boolean => ownTable(entity).entity === entity.name;
  const { kept } = match(
    all.before.filter((entity) => !isPivotEntity(entity)),
    all.after.filter((entity) => !isPivotEntity(entity)),
    (a, b) => a.name !== b.name && isSame(a, b),
    isSame,
    (a, b) =>
      a.discriminator?.value !== undefined && a.discriminator.value === b.discriminator?.value && sharesTable(a, b),
    (a, b) => ownsTable(a) && ownsTable(b) && sharesTable(a, b),
  );
  return kept.map(({ before, after }) => {
    const own = renamedEntity(renames, before.name);
    const names = new Set(propertiesOf(after));
    const found = propertiesOf(before)
      .map((property) => ({ property, ...newNameOf(renames, before, property) }))
      .filter(({ name }) => names.has(name));
    // A property that is given another's name takes that one's place.
    const winners = found.filter(
      ({ name, by }) => by.length > 0 || !found.some((other) => other.name === name && other.by.length > 0),
    );
    return {
      before,
      after,
      properties: new Map(winners.map(({ property, name }) => [property, name])),
      by: [...(own.name === after.name ? own.by : []), ...winners.flatMap(({ by }) => by)],
    };
  });
}

/** A rename may name the entity itself, or the ancestor that it has the property from. */
export function newNameOf(renames: readonly Rename[], entity: Entity, property: string): Renamed {
  const found = lineageOf(entity).map(({ name }) => renamedProperty(renames, name, property));
  return found.find(({ by }) => by.length > 0) ?? { name: property, by: [] };
}

export function propertiesOf({ cells, relations, collections }: Entity): string[] {
  return Array.from(new Set([...cells, ...relations, ...collections].map(({ property }) => property)));
}

export function reversedPair({ before, after, properties, by }: EntityPair): EntityPair {
  return { before: after, after: before, properties: new Map(Array.from(properties, ([a, b]) => [b, a])), by };
}

/** The target of a relation that an entity counts as: the nearest of its ancestors. */
export function targetFor({ targets }: Relation, entity: Entity): Target | undefined {
  return lineageOf(entity).flatMap((ancestor) => targets.filter((target) => target.entity === ancestor))[0];
}

/** Whether the new relation can point at any entity that the old one could. */
export function areRelated(pairs: readonly Pair<Entity>[], { before, after }: Pair<Relation>): boolean {
  return pairs.some(
    (pair) => before.targets.some(({ entity }) => isKindOf(pair.before, entity)) && targetFor(after, pair.after),
  );
}

/** A table stays with the entity that it is named after, or else with those that it holds. */
export function matchTables(
  tables: Pair<readonly Table[]>,
  pairs: readonly EntityPair[],
): ReturnType<typeof match<Table>> {
  const holding = groupBy(pairs, ({ before }) => ownTable(before));
  const follows = (a: Table, test: (pair: EntityPair) => boolean): boolean => holding.get(a)?.some(test) ?? false;
  const isNamesake = (a: Table, { before }: EntityPair): boolean => before.name === a.entity;
  const isClaimed = (b: Table): boolean => pairs.some(({ after }) => after.name === b.entity);
  // A table that tables merge into is none of them, so that the rows can part again.
  const isAlone = (a: Table, b: Table): boolean =>
    pairs.every(({ before, after }) => ownTable(after) !== b || ownTable(before) === a);
  return match(
    tables.before,
    tables.after,
    (a, b) => a.entity === b.entity && follows(a, (pair) => isNamesake(a, pair) && pair.after.tables.includes(b)),
    (a, b) => follows(a, (pair) => isNamesake(a, pair) && pair.after.name === b.entity),
    (a, b) => follows(a, (pair) => isNamesake(a, pair) && ownTable(pair.after) === b) && !isClaimed(b) && isAlone(a, b),
  );
}
