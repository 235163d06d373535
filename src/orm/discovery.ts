import { MetadataStorage, type Configuration, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { isBrackishError, messageOf } from '../errors.ts';
import { Mapping, type Discover } from '../mapping/mapping.ts';
import { invalidModel } from '../model/check-options.ts';
import type { ModelOptions } from '../model/options.ts';
import { admitNamedFilters } from '../queries/filter-input.ts';
import { mendBuiltInTypes } from './built-in-types.ts';
import { completeMetadata } from './complete-metadata.ts';
import { createDriver } from './configuration.ts';
import { asIfUnbound, bindEntityClasses } from './entity-binding.ts';
import type { PortableEntityManager } from './entity-manager.ts';
import { OpenDiscovery } from './internals.ts';
import { ModelMetadata } from './model-metadata.ts';
import type { OrmOptions } from './orm-options.ts';
import { nameSidesApart } from './pivot-tables.ts';
import { bindTypedKeys } from './typed-key-helpers.ts';

export function discoveryWith(entityManager: typeof PortableEntityManager, options?: OrmOptions): Discover {
  return (mapping, onDeclared) => {
    const driver = createDriver(mapping, entityManager, undefined, options);
    const metadata = discover(driver.config, mapping.options, onDeclared);
    driver.setMetadata(metadata);
    return {
      metadata,
      bindClasses(bound) {
        // The dataloader looks entities up by their tables' names, which the mapping has changed.
        for (const meta of metadata) metadata.set(meta.class, meta);
        const em = driver.createEntityManager(false);
        bindEntityClasses(em, bound);
        bindTypedKeys(metadata, bound);
        return em;
      },
    };
  };
}

/** MikroORM keeps `forceEntityConstructor` in the metadata, so a database that sets it cannot share the model's. */
export function mappingFor(
  shared: Mapping,
  entityManager: typeof PortableEntityManager,
  { forceEntityConstructor }: OrmOptions,
): Mapping {
  if (!forceEntityConstructor) return shared;
  const discover = discoveryWith(entityManager, { forceEntityConstructor });
  return new Mapping(shared.provider, shared.options, shared.entities, discover, shared);
}

function discover(
  config: Configuration,
  { discovery: own, schemaGenerator: rules }: ModelOptions,
  onDeclared: (meta: EntityMetadata) => void,
): MetadataStorage {
  const hooks = config.get('discovery');
  hooks.onMetadata = (meta, platform) => {
    refuseAsync('onMetadata', own?.onMetadata?.(meta, platform));
    onDeclared(meta);
  };
  hooks.afterDiscovered = (metadata, platform) => {
    refuseAsync('afterDiscovered', own?.afterDiscovered?.(metadata, platform));
    if (rules) applyDefaultRules(metadata, rules);
    mendBuiltInTypes(metadata);
  };
  try {
    return asIfUnbound(() => new Discovery(config).discoverSync());
  } catch (error) {
    if (isBrackishError(error)) throw error;
    return invalidModel(`MikroORM cannot read the entities: ${messageOf(error)}`, error);
  }
}

function refuseAsync(hook: string, result: unknown): void {
  if (!(result instanceof Promise)) return;
  result.catch(() => undefined);
  invalidModel(`discovery.${hook} must not be async, since defineModel does not wait.`);
}

function applyDefaultRules(metadata: MetadataStorage, rules: NonNullable<ModelOptions['schemaGenerator']>): void {
  for (const meta of metadata) {
    for (const prop of meta.relations) {
      prop.deleteRule ??= rules.defaultDeleteRule;
      prop.updateRule ??= rules.defaultUpdateRule;
    }
  }
}

class Discovery extends OpenDiscovery {
  readonly #config: Configuration;
  #entities: EntityMetadata[] = [];

  constructor(config: Configuration) {
    super(new MetadataStorage(), config.getPlatform(), config);
    this.#config = config;
  }

  override processDiscoveredEntities(discovered: EntityMetadata[]): EntityMetadata[] {
    const processed = super.processDiscoveredEntities(discovered);
    this.#entities = discovered.filter(({ root }) => root.name);
    return processed;
  }

  /** MikroORM's own step sorts with `localeCompare`, which is a tenth of a start on Node and known to be slow on Hermes. */
  protected override mapDiscoveredEntities(): MetadataStorage {
    const keyOf = ({ root }: EntityMetadata): string => root.className.toLowerCase();
    const storage = new ModelMetadata();
    for (const meta of this.#entities.sort((a, b) => Number(keyOf(a) < keyOf(b)) - Number(keyOf(a) > keyOf(b)))) {
      this.#config.getPlatform().validateMetadata(meta);
      storage.set(meta.class, meta);
    }
    for (const meta of storage) {
      meta.root = storage.get(meta.root.class);
      meta.filters = admitNamedFilters(meta.filters);
      if (meta.inheritanceType === 'tpt') this.computeTPTOwnProps(meta);
    }
    completeMetadata(storage);
    return storage;
  }

  protected override definePivotTableEntity(meta: EntityMetadata, prop: EntityProperty): EntityMetadata {
    nameSidesApart(meta, prop, this.#config.getNamingStrategy());
    return super.definePivotTableEntity(meta, prop);
  }
}
