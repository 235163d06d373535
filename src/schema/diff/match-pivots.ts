// A pivot table is known by the collections that go through it, and its sides by whose items they hold. Neither its name
// nor the order of its columns says which way a link points.
import { BrackishError } from '../../errors.ts';
import type { Pair } from '../ddl/ddl.ts';
import { tableKey } from '../ddl/parts.ts';
import { ownTable, type DescribedCollection, type Entity, type Relation } from './entities.ts';
import { areRelated, isPivotEntity, newNameOf, type EntityPair } from './match-entities.ts';
import { renamedProperty, type Rename } from './renames.ts';

type Sides = [holder: Relation, item: Relation];

/** Pairs what `entities` leaves: pivots that MikroORM made, with each other or with a pivot entity of the model. */
export function matchPivots(
  all: Pair<readonly Entity[]>,
  entities: readonly EntityPair[],
  renames: readonly Rename[],
): EntityPair[] {
  const taken = new Set(entities.flatMap(({ before, after }) => [before, after]));
  const free = (side: readonly Entity[], name: string): Entity | undefined =>
    side.find((entity) => entity.name === name && !taken.has(entity));
  const pairs: EntityPair[] = [];
  const pair = (
    before: Entity,
    after: Entity,
    from: Sides | undefined,
    to: Sides | undefined,
    by: Rename[] = [],
  ): void => {
    if (!from || !to || !(isPivotEntity(before) || isPivotEntity(after))) return;
    if (!from.every((relation, at) => areRelated(entities, { before: relation, after: to[at] as Relation }))) return;
    const properties = new Map(from.map(({ property }, at) => [property, (to[at] as Relation).property]));
    const [oldId, newId] = [before, after].map(({ cells }) => cells.find(({ column }) => column.autoincrement));
    if (oldId && newId) properties.set(oldId.property, newId.property);
    pairs.push({ before, after, properties, by });
    taken.add(before).add(after);
  };

  for (const holder of entities) refuseHalfSwap(holder, renames);
  // A collection that keeps its name says more than one that is renamed, since its pivot may be shared.
  const collections = entities.flatMap((holder) =>
    holder.before.collections.flatMap((before) => {
      const after = holder.after.collections.find(
        ({ property }) => property === holder.properties.get(before.property),
      );
      return after ? { before, after } : [];
    }),
  );
  const isKept = ({ before, after }: Pair<DescribedCollection>): number =>
    Number(before.property === after.property && before.isOwner);
  for (const collection of collections.sort((a, b) => (isKept(b) || 0) - (isKept(a) || 0))) {
    const [before, after] = [free(all.before, collection.before.pivot), free(all.after, collection.after.pivot)];
    if (before && after) pair(before, after, sidesOf(before, collection.before), sidesOf(after, collection.after));
  }

  for (const holder of entities) {
    for (const collection of holder.before.collections) {
      const { name, by } = newNameOf(renames, holder.before, collection.property);
      const [before, after] = [free(all.before, collection.pivot), by.length > 0 ? free(all.after, name) : undefined];
      const from = before && sidesOf(before, collection);
      if (!before || !after || !from) continue;
      const own = holder.after.collections.find(
        ({ property, pivot }) => pivot === name && property === collection.property,
      );
      const to = own ? { sides: sidesOf(after, own), by: [] } : findSides(from, after, entities, renames);
      if (
        !to.sides &&
        from.every((side) => after.relations.some((other) => areRelated(entities, { before: side, after: other })))
      ) {
        throw unclearSides(before, after);
      }
      pair(before, after, from, to.sides, [...by, ...to.by]);
    }
  }

  for (const before of all.before.filter((entity) => !taken.has(entity))) {
    const after = all.after.find(
      (entity) => !taken.has(entity) && tableKey(ownTable(entity)) === tableKey(ownTable(before)),
    );
    const from = before.relations.length === 2 ? (before.relations as Sides) : undefined;
    if (!after || !from) continue;
    const isCircular =
      areRelated(entities, { before: from[0], after: after.relations.at(-1) ?? from[0] }) &&
      from[0].targets[0]?.entity === from[1].targets[0]?.entity;
    const hasInverse = (side: readonly Entity[], { name }: Entity): boolean =>
      side.some(
        ({ collections: own, isGuessed }) => isGuessed || own.some(({ pivot, isOwner }) => pivot === name && !isOwner),
      );
    // With both sides of one entity, the collection that owns it now may be the one that was its inverse.
    if (isCircular && isPivotEntity(after) && (hasInverse(all.before, before) || hasInverse(all.after, after)))
      continue;
    const { sides, by } = findSides(from, after, entities, renames);
    pair(
      before,
      after,
      from,
      sides ?? (isCircular && isPivotEntity(after) ? (after.relations as Sides) : undefined),
      by,
    );
  }
  return pairs;
}

function sidesOf({ relations }: Entity, { holder, item }: DescribedCollection): Sides | undefined {
  const [first, second] = [holder, item].map((names) =>
    relations.find(({ columns }) => columns.join() === names.join()),
  );
  return first && second && [first, second];
}

/** The relations of `after` that stand for two sides: those that can, and of several the likeliest. */
function findSides(
  from: Sides,
  after: Entity,
  entities: readonly EntityPair[],
  renames: readonly Rename[],
): { sides?: Sides; by: Rename[] } {
  const key = ownTable(after).primaryKey.columns;
  const named = ['owner', 'inverse'].map((side) => renamedProperty(renames, after.name, side));
  const candidates = from.map((before, at) => {
    const tests = [
      ({ property }: Relation) => named[at]?.by.length && property === named[at].name,
      ({ columns }: Relation) => columns.join() === before.columns.join(),
      ({ columns }: Relation) => columns.every((name) => key.includes(name)),
    ];
    let some = after.relations.filter((relation) => areRelated(entities, { before, after: relation }));
    for (const test of tests) if (some.some(test)) some = some.filter(test);
    return some;
  });
  const [first, second] = candidates.map((some, at) => {
    const other = candidates[1 - at] ?? [];
    const left = some.length > 1 && other.length === 1 ? some.filter((relation) => relation !== other[0]) : some;
    return left.length === 1 ? left[0] : undefined;
  });
  if (!first || !second || first === second) return { by: [] };
  return {
    sides: [first, second],
    by: named.flatMap(({ name, by }, at) => ([first, second][at]?.property === name ? by : [])),
  };
}

function unclearSides(before: Entity, after: Entity): BrackishError {
  const names = after.relations.map(({ property }) => property).join(', ');
  return new BrackishError(
    'DATA_LOSS_REFUSED',
    `It is not clear which relation of ${after.name} (${names}) stands for which side of ${before.name}, so nothing was ` +
      `written. Add --rename ${after.name}.owner=<the one to the collection's holder> and --rename ${after.name}.inverse=<the one to its items>.`,
  );
}

/** Where both names stay, to rename one side to the other would turn every link round. That is seldom what is meant. */
function refuseHalfSwap({ before, after }: EntityPair, renames: readonly Rename[]): void {
  for (const { property } of before.collections) {
    const { name, by } = newNameOf(renames, before, property);
    const [stays, other] = [property, name].map((wanted) => after.collections.find((one) => one.property === wanted));
    if (!by[0] || !stays || stays === other || stays.pivot !== other?.pivot) continue;
    if (newNameOf(renames, before, name).by.length > 0) continue;
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `--rename ${by[0].text} would turn every link of ${after.name}.${property} round, so nothing was written. If only the ` +
        `owning side changes, leave it out. If the two names change places, add --rename ${after.name}.${name}=${property}.`,
    );
  }
}
