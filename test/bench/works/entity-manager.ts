import assert from 'node:assert/strict';
import { openContenders } from '../contenders/index.ts';
import { checkFish, checkFishes, fishes } from '../fish.ts';
import { interleave, report, timed } from '../measure.ts';

const ROWS = 5000;
const LOOKUPS = 500;

export async function entityManager(places, provider) {
  await using contenders = await openContenders(await places.fresh(provider));
  const { driver } = contenders;
  const pair = contenders.all.filter(({ em }) => em);
  const compare = async (work, sample) =>
    report(work, await interleave(pair, { rounds: 31, warmUps: 3 }, sample), 'MikroORM', 1.15);
  const rows = fishes(ROWS);
  const checkStored = async () => checkFishes(await driver.read(), ROWS);

  await compare('flush of 5,000 new entities', async ({ em, Fish }) => {
    await driver.empty();
    return timed(() => {
      const own = em();
      for (const row of rows) own.create(Fish, row);
      return own.flush();
    }, checkStored);
  });

  await compare('flush of 5,000 changed entities', async ({ em, Fish }) => {
    await driver.empty();
    await driver.insert(rows.map((row) => ({ ...row, name: 'Unnamed', seenAt: new Date(0) })));
    const own = em();
    const loaded = await own.findAll(Fish, { orderBy: { id: 'asc' } });
    return timed(() => {
      loaded.forEach((fish, at) => Object.assign(fish, { name: rows[at].name, seenAt: rows[at].seenAt }));
      return own.flush();
    }, checkStored);
  });

  const sightings = rows.map(({ id }) => ({ id, fish: id, place: `Reef ${id}`, depth: id / 4, confirmed: id % 2 > 0 }));
  await pair[0].em().bulkInsert(pair[0].Sighting, sightings);
  await driver.settle();

  await compare('find of 5,000 entities', ({ em, Fish }) =>
    timed(
      () => em().find(Fish, { length: { $gt: 0 } }, { orderBy: { id: 'asc' } }),
      (found) => checkFishes(found, ROWS),
    ),
  );

  await compare('find of 5,000 entities, populating a relation', ({ em, Sighting }) =>
    timed(
      () => em().findAll(Sighting, { populate: ['fish'], orderBy: { id: 'asc' } }),
      (found) => {
        assert.equal(found.length, ROWS);
        found.forEach(({ fish }, at) => checkFish(fish, at + 1));
      },
    ),
  );

  await compare('500 calls of findOne', ({ em, Fish }) =>
    timed(
      async () => {
        const found = [];
        for (let id = 1; id <= LOOKUPS; id++) found.push(await em().findOne(Fish, { id }));
        return found;
      },
      (found) => checkFishes(found, LOOKUPS),
    ),
  );
}
