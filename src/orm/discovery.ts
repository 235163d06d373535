import { MetadataStorage, type Configuration, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { isBrackishError, messageOf } from '../errors.ts';
import type { Discover } from '../mapping/mapping.ts';
import { invalidModel } from '../model/check-options.ts';
import { admitNamedFilters } from '../queries/filter-input.ts';
import { completeMetadata } from './complete-metadata.ts';
import { createDriver } from './configuration.ts';
import { asIfUnbound, bindEntityClasses } from './entity-binding.ts';
import type { PortableEntityManager } from './entity-manager.ts';
import { OpenDiscovery } from './internals.ts';
import { nameSidesApart } from './pivot-tables.ts';

export function discoveryWith(entityManager: typeof PortableEntityManager): Discover {
  return (mapping, onDeclared) => {
    const driver = createDriver(mapping, entityManager);
    const metadata = discover(driver.config, onDeclared);
    driver.setMetadata(metadata);
    return {
      metadata,
      bindClasses(bound) {
        const em = driver.createEntityManager(false);
        bindEntityClasses(em, bound);
        return em;
      },
    };
  };
}

function discover(config: Configuration, onDeclared: (meta: EntityMetadata) => void): MetadataStorage {
  config.get('discovery').onMetadata = onDeclared;
  try {
    return asIfUnbound(() => new Discovery(config).discoverSync());
  } catch (error) {
    if (isBrackishError(error)) throw error;
    return invalidModel(`MikroORM cannot read the entities: ${messageOf(error)}`, error);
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
    const storage = new MetadataStorage();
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
