// The rows and the entities that every contender works on.
import assert from 'node:assert/strict';

export const fishAt = (id) => ({
  id,
  name: `Fish number ${id}`,
  length: (id % 9973) / 8 + 0.1,
  edible: id % 3 === 0,
  seenAt: new Date(1_700_000_000_000 + id * 60_007),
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

/** Checks every value and its type. */
export function checkFish(found, id) {
  const fish = fishAt(id);
  const isSame =
    found.id === id &&
    found.name === fish.name &&
    found.length === fish.length &&
    found.edible === fish.edible &&
    found.seenAt.getTime() === fish.seenAt.getTime();
  if (!isSame) assert.fail(`Expected ${JSON.stringify(fish)}, got ${JSON.stringify(found)}`);
}

export function checkFishes(found, count) {
  assert.equal(found.length, count);
  found.forEach((fish, at) => checkFish(fish, at + 1));
}
