import * as brackish from 'brackish';
import { entitiesOf } from './fish.ts';

/** Is given each provider's statements, so that a process whose memory is measured loads only what an app does. */
export function fishModel(statements) {
  const { Fish, Sighting } = entitiesOf(brackish);
  const settingsOf = (provider) => {
    class Init extends brackish.Migration {
      override up() {
        for (const sql of statements[provider]) this.addSql(sql);
      }
    }
    return { migrations: [{ name: '20260101000000_init', class: Init }] };
  };
  const entities = [Fish, Sighting];
  const model = brackish.defineModel({ entities, postgres: settingsOf('postgres'), sqlite: settingsOf('sqlite') });
  return { model, Fish, Sighting };
}
