import * as brackish from 'brackish';
import { EMPTY_SCHEMA } from '../../src/cli/diff/diff-schemas.ts';
import { planMigrations } from '../../src/cli/diff/plan.ts';
import { mappingOf } from '../../src/database/mapping.ts';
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
