import * as brackish from 'brackish';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { EMPTY_SCHEMA } from '../../src/schema/diff/diff-schemas.ts';
import { planMigrations } from '../../src/schema/diff/plan.ts';
import { entitiesOf } from './fish.ts';

/** The statements that `migration:create` would write to make a model's tables. */
export function firstMigration(entities, provider) {
  const { schema } = mappingOf(brackish.defineModel({ entities }), provider);
  const [{ up }] = planMigrations([{ provider, before: EMPTY_SCHEMA, after: schema }]);
  return up.map((sql) => [sql].flat().join('\n'));
}

export function fishStatements() {
  const entities = Object.values(entitiesOf(brackish));
  return { postgres: firstMigration(entities, 'postgres'), sqlite: firstMigration(entities, 'sqlite') };
}
