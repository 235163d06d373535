import { createModel, Mapping, type Model } from './database/mapping.ts';
import { checkOptions, listEntities } from './model/check-options.ts';
import type { ModelOptions } from './model/options.ts';
import { postgres } from './providers/postgres/provider.ts';
import { sqlite } from './providers/sqlite/provider.ts';

/**
 * Joins entities into a model that opens on Postgres and on SQLite. It is checked against both at once, so a name
 * clash or SQL that only one of them has is reported here, whichever the app goes on to open.
 *
 * @example
 * ```ts
 * export const model = defineModel({
 *   entities: [Fish],
 *   postgres: { schema: 'ocean', migrations: postgres },
 *   sqlite: { tablePrefix: 'ocean_', migrations: sqlite },
 * });
 * ```
 */
export function defineModel(options: ModelOptions): Model {
  checkOptions(options);
  const entities = listEntities(options);
  return createModel([postgres, sqlite].map((provider) => new Mapping(provider, options, entities)));
}
