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

export function fishModel() {
  const { Fish, Sighting } = entitiesOf(brackish);
  const entities = [Fish, Sighting];
  const settingsOf = (provider) => {
    const statements = firstMigration(entities, provider);
    class Init extends brackish.Migration {
      override up() {
        for (const sql of statements) this.addSql(sql);
      }
    }
    return { migrations: [{ name: '20260101000000_init', class: Init }] };
  };
  const model = brackish.defineModel({ entities, postgres: settingsOf('postgres'), sqlite: settingsOf('sqlite') });
  return { model, Fish, Sighting };
}
