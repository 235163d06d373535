import { EntitySchema, MetadataStorage, type EntityMetadata } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import type { EntityDefinition, ModelOptions } from './options.ts';

const SHARED = ['migrations', 'tables', 'historyTable', 'overrides'];
const OF_MIKRO_ORM = [
  'namingStrategy',
  'embeddables',
  'discovery',
  'metadataProvider',
  'schemaGenerator',
  'propagationOnPrototype',
];
const DISCOVERY = [
  'onMetadata',
  'afterDiscovered',
  'getMappedType',
  'inferDefaultValues',
  'tsConfigPath',
  'warnWhenNoEntities',
  'checkDuplicateTableNames',
  'checkDuplicateFieldNames',
  'checkNonPersistentCompositeProps',
];

export function invalidModel(message: string, cause?: unknown): never {
  throw new BrackishError('MODEL_INVALID', message, { cause });
}

/** A mistyped option would otherwise put tables where nobody looks for them. */
export function checkKeys(object: unknown, known: readonly string[], where: string): void {
  if (typeof object !== 'object' || object === null) invalidModel(`${where} must be an object.`);
  const unknown = Object.keys(object).find((key) => !known.includes(key));
  if (unknown !== undefined) invalidModel(`${where} has no "${unknown}". It has: ${known.join(', ') || 'nothing'}.`);
}

export function checkOptions(options: ModelOptions): void {
  checkKeys(options, ['entities', 'postgres', 'sqlite', ...OF_MIKRO_ORM], 'The argument of defineModel');
  checkKeys(options.embeddables ?? {}, ['prefixMode'], 'The embeddables option');
  checkKeys(options.discovery ?? {}, DISCOVERY, 'The discovery option');
  checkKeys(options.schemaGenerator ?? {}, ['defaultDeleteRule', 'defaultUpdateRule'], 'The schemaGenerator option');
  if (![undefined, 'relative', 'absolute'].includes(options.embeddables?.prefixMode))
    invalidModel("embeddables.prefixMode must be 'relative' or 'absolute'.");
  checkKeys(options.postgres ?? {}, ['schema', ...SHARED], 'The postgres option');
  checkKeys(options.sqlite ?? {}, ['tablePrefix', ...SHARED], 'The sqlite option');
}

/** The model's entities as a list, each under the name that the model gives it. */
export function listEntities({ entities }: ModelOptions): EntityDefinition[] {
  const entries = Object.entries((entities as ModelOptions['entities'] | undefined) ?? {}) as [string, unknown][];
  if (entries.length === 0) invalidModel('A model needs at least one entity: defineModel({ entities: [Fish] }).');
  return entries.map(([key, entity]) => {
    if (EntitySchema.is(entity)) return entity;
    if (typeof entity !== 'function') {
      const hint = entity === undefined ? ' It is undefined: look for a circular import.' : '';
      invalidModel(`entities[${key}] must be what defineEntity returns, or a class with @Entity().${hint}`);
    }
    if (!Array.isArray(entities) && entity.name !== key) renameClass(entity, key);
    return entity as EntityDefinition;
  });
}

// MikroORM derives tables, join columns and discriminators from the class's name, which a minifier has changed.
function renameClass(entity: object, name: string): void {
  const key = MetadataStorage.META_SYMBOL;
  if (!Object.hasOwn(entity, key)) return;
  const meta = Reflect.get(entity, key) as EntityMetadata;
  Object.defineProperty(entity, 'name', { value: name, configurable: true });
  meta.className = name;
  if (meta.name) meta.name = name;
}
