import { brackish } from './brackish.ts';
import { drizzle } from './drizzle.ts';
import { mikroOrm } from './mikro-orm.ts';
import { raw } from './raw.ts';
import { typeorm } from './typeorm.ts';

/** Opens every contender on one database. `driver` is the raw one, which also resets and checks the tables. */
export async function openContenders(place) {
  const all = [];
  for (const open of [brackish, raw, drizzle, typeorm, mikroOrm]) all.push(await open(place));
  return {
    all,
    driver: all[1],
    async [Symbol.asyncDispose]() {
      for (const contender of all) await contender.close();
    },
  };
}
