import { EntitySchema, Utils } from '@mikro-orm/core';
import { BrackishEntityManager } from './database/entity-manager.ts';
import { createModel, Mapping, type Model } from './mapping/mapping.ts';
import { checkOptions, listEntities } from './model/check-options.ts';
import type { EntityDefinition, ModelOptions } from './model/options.ts';
import { discoveryWith } from './orm/discovery.ts';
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
  const discover = discoveryWith(BrackishEntityManager);
  const first = new Mapping(sqlite, options, entities, discover);
  // The app's own code in discovery may treat the providers differently.
  const isPlain = first.isPlain && !options.discovery && !options.metadataProvider;
  let second = isPlain ? undefined : new Mapping(postgres, options, entities, discover, first);
  // Copies, so that what the app changes meanwhile cannot reach one provider alone.
  const [given, copies] = [{ ...options, postgres: { ...options.postgres } }, second ? [] : entities.map(copyOf)];
  return createModel({
    sqlite: () => first,
    postgres: () => (second ??= new Mapping(postgres, given, copies, discover, first)),
  });
}

/** Only what `defineEntity` returns has methods that change it. */
function copyOf(entity: EntityDefinition): EntityDefinition {
  return EntitySchema.is(entity) ? EntitySchema.fromMetadata(Utils.copy(entity.meta, false)) : entity;
}
