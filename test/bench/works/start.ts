import * as brackish from 'brackish';
import { inChild, interleave, report } from '../measure.ts';
import { firstMigration } from '../migrations.ts';
import { manyEntities } from './start-model.ts';

export async function start(places, provider) {
  const statements = firstMigration(manyEntities(brackish), provider);
  const contenders = [];
  for (const name of ['Brackish', 'MikroORM'])
    contenders.push({ name, place: await places.fresh(provider), statements });
  // The warm-up applies the migrations.
  const times = await interleave(contenders, { rounds: 5 }, (contender) => inChild('works/start-child.ts', contender));
  report('start with 50 entities and 100 applied migrations', times, 'MikroORM', 1.15);
}
