import { openContenders } from '../contenders/index.ts';
import { checkFish, checkFishes, fishes } from '../fish.ts';
import { interleave, report, timed } from '../measure.ts';

const ROWS = 50_000;
const LOOKUPS = { postgres: 1000, sqlite: 2000 };

export async function insert(places, provider) {
  await using contenders = await openContenders(await places.fresh(provider));
  const { all, driver } = contenders;
  const rows = fishes(ROWS);
  async function* oneByOne() {
    for (const row of rows) yield row;
  }
  const others = [
    { name: 'iterable', insert: () => all[0].insert(rows.values()) },
    { name: 'async iterable', insert: () => all[0].insert(oneByOne()) },
  ];
  const times = await interleave([...all, ...others], { rounds: 11 }, async (contender) => {
    await driver.empty();
    return timed(
      () => contender.insert(rows),
      async () => checkFishes(await driver.read(), ROWS),
    );
  });
  const { iterable, 'async iterable': asyncIterable, ...ofArrays } = times;
  report('bulk insert of 50,000 rows', ofArrays, 'raw', 1.3);
  report('the same from an iterable', { Brackish: iterable, raw: times.raw }, 'raw');
  report('the same from an async iterable', { Brackish: asyncIterable, raw: times.raw }, 'raw');
}

export async function lookup(places, provider) {
  await using contenders = await filled(places, provider);
  const ids = Array.from({ length: LOOKUPS[provider] }, (_, at) => ((at * 7919) % ROWS) + 1);
  const lookUpAll = async (contender) => {
    const found = [];
    for (const id of ids) {
      // A synchronous driver is not made to wait.
      const fish = contender.lookUp(id);
      found.push('then' in fish ? await fish : fish);
    }
    return found;
  };
  const times = await interleave(contenders.all, { rounds: 31, warmUps: 3 }, (contender) =>
    timed(
      () => lookUpAll(contender),
      (found) => ids.forEach((id, at) => checkFish(found[at], id)),
    ),
  );
  report(`${ids.length.toLocaleString('en')} lookups by key`, times, 'Drizzle', 1);
}

export async function read(places, provider) {
  await using contenders = await filled(places, provider);
  const times = await interleave(contenders.all, { rounds: 7 }, (contender) =>
    timed(contender.read, (found) => checkFishes(found, ROWS)),
  );
  report('read of 50,000 rows', times, 'Drizzle', 1);
}

async function filled(places, provider) {
  const contenders = await openContenders(await places.fresh(provider));
  await contenders.driver.insert(fishes(ROWS));
  await contenders.driver.settle();
  return contenders;
}
