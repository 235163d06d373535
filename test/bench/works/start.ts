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
  const measure = (isPlain) =>
    interleave(contenders, { rounds: 21 }, (contender) => inChild('works/start-child.ts', { ...contender, isPlain }));
  report('start with 50 entities and 100 applied migrations', await measure(true), 'MikroORM', 1.15);
  report('the same with a model that is not plain', await measure(false), 'MikroORM', 1.15);
}
