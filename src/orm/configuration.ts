import {
  Configuration,
  MetadataProvider,
  ReferenceKind,
  type EntityMetadata,
  type MetadataStorage,
  type Options,
} from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import type { PoolExecutor } from '../execution/pool-executor.ts';
import type { Mapping } from '../mapping/mapping.ts';
import { admitNamedFilters } from '../queries/filter-input.ts';
import { contextNamesOf } from './context-names.ts';
import { entityManagers, hydrators } from './custom-classes.ts';
import { PortableDriver } from './driver.ts';
import { BindingHydrator } from './entity-binding.ts';
import type { PortableEntityManager } from './entity-manager.ts';
import { LinkComparator } from './link-comparator.ts';
import type { OrmOptions } from './orm-options.ts';

/** A driver with its own configuration. Without a pool it can build queries but not run them. */
export function createDriver(
  mapping: Mapping,
  entityManager: typeof PortableEntityManager,
  pool?: PoolExecutor,
  options: OrmOptions = {},
): PortableDriver {
  const { namingStrategy, embeddables = {}, discovery, metadataProvider, propagationOnPrototype } = mapping.options;
  const config = new PortableConfiguration({
    // The database refuses a missing value on every path, with a code.
    validateRequired: false,
    ...options,
    filters: admitNamedFilters(options.filters),
    entities: [...mapping.entities],
    namingStrategy,
    embeddables,
    propagationOnPrototype: propagationOnPrototype ?? true,
    driver: class extends PortableDriver {
      constructor(own: Configuration) {
        if (!(own instanceof PortableConfiguration)) throw secondOrm();
        super(own, mapping, pool);
      }
    },
    entityManager: entityManagers.combine(entityManager, options.entityManager, ['getContext', 'getKysely']),
    hydrator: hydrators.combine(BindingHydrator, options.hydrator),
    metadataProvider: metadataProvider ?? ReflectingMetadataProvider,
    metadataCache: { enabled: false },
    dbName: mapping.provider.name,
    ensureDatabase: false,
    // The mapping checks table names, once it has applied the model's own.
    discovery: { ...discovery, checkDuplicateTableNames: false },
  } as Partial<Options>);
  config.set('contextName', contextNamesOf(config).request);
  return config.getDriver() as unknown as PortableDriver;
}

/** It would read the entities again, without the mapping, and tie their classes to that. */
function secondOrm(): BrackishError {
  return new BrackishError(
    'INVALID_ARGUMENT',
    'The configuration of db.orm cannot start another MikroORM. Use db.orm itself: in Nest, provide it in place of ' +
      'MikroOrmModule.forRoot().',
  );
}

const services = new WeakMap<object, Map<unknown, unknown>>();

/** MikroORM keeps its services by class name, and a minifier gives many classes the same one. */
class PortableConfiguration extends Configuration {
  override getComparator(metadata: MetadataStorage): LinkComparator {
    return this.getCachedService(LinkComparator, metadata, this.getPlatform(), this);
  }

  override getCachedService<T extends new (...args: never[]) => InstanceType<T>>(
    Service: T,
    ...args: ConstructorParameters<T>
  ): InstanceType<T> {
    // Not a field: the base class's constructor already calls this.
    let own = services.get(this);
    if (!own) services.set(this, (own = new Map()));
    if (!own.has(Service)) own.set(Service, new Service(...args));
    return own.get(Service) as InstanceType<T>;
  }
}

/** Takes a decorated property's type from `reflect-metadata`, when the app has loaded that and states no type. */
class ReflectingMetadataProvider extends MetadataProvider {
  override loadEntityMetadata(meta: EntityMetadata): void {
    const { getMetadata } = Reflect as {
      getMetadata?: (key: string, target: object, property: string) => { name: string } | undefined;
    };
    for (const prop of meta.props.filter(({ entity }) => !entity)) {
      const reflected = getMetadata?.('design:type', meta.prototype as object, prop.name);
      if (!reflected) continue;
      if (reflected === Object) {
        // A union or an interface says nothing about the column.
        if (prop.kind === ReferenceKind.SCALAR && !prop.items) prop.type ??= prop.columnTypes ? 'object' : 'any';
        continue;
      }
      const name = /^(String|Number|Boolean|Array|BigInt)$/.test(reflected.name)
        ? reflected.name.toLowerCase()
        : reflected.name;
      prop.type ??= name;
      prop.runtimeType ??= name;
      Object.assign(prop, { target: reflected });
    }
    super.loadEntityMetadata(meta);
  }
}
