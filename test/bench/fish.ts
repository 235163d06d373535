// The rows and the entities that every contender works on.
import assert from 'node:assert/strict';

const NAME = 'Fish number ';
const lengthAt = (id) => (id % 9973) / 8 + 0.1;
const isEdible = (id) => id % 3 === 0;
const timeAt = (id) => 1_700_000_000_000 + id * 60_007;

export const fishAt = (id) => ({
  id,
  name: NAME + id,
  length: lengthAt(id),
  edible: isEdible(id),
  seenAt: new Date(timeAt(id)),
});

export const fishes = (count) => Array.from({ length: count }, (_, at) => fishAt(at + 1));

/** Each ORM needs entities of its own, since MikroORM binds a class to one. */
export function entitiesOf({ defineEntity, p }) {
  const Fish = defineEntity({
    name: 'Fish',
    properties: {
      id: p.integer().primary(),
      name: p.string(),
      length: p.double(),
      edible: p.boolean(),
      seenAt: p.datetime(),
    },
  });
  const Sighting = defineEntity({
    name: 'Sighting',
    properties: {
      id: p.integer().primary(),
      fish: () => p.manyToOne(Fish),
      place: p.string(),
      depth: p.double(),
      confirmed: p.boolean(),
    },
  });
  return { Fish, Sighting };
}

/** Checks every value and its type. It makes no row to compare with, since a stream's memory would include those. */
export function checkFish(found, id) {
  const isSame =
    found.id === id &&
    found.name.startsWith(NAME) &&
    Number(found.name.slice(NAME.length)) === id &&
    found.length === lengthAt(id) &&
    found.edible === isEdible(id) &&
    found.seenAt.getTime() === timeAt(id);
  if (!isSame) assert.fail(`Expected ${JSON.stringify(fishAt(id))}, got ${JSON.stringify(found)}`);
}

export function checkFishes(found, count) {
  assert.equal(found.length, count);
  found.forEach((fish, at) => checkFish(fish, at + 1));
}
