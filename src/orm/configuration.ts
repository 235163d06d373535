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
import { mendBuiltInTypes } from './built-in-types.ts';
import { PortableDriver } from './driver.ts';
import { BindingHydrator } from './entity-binding.ts';
import type { PortableEntityManager } from './entity-manager.ts';
import { PortableComparator } from './proto-key.ts';

const ORM_OPTIONS = [
  'debug',
  'logger',
  'loggerFactory',
  'colors',
  'subscribers',
  'filters',
  'flushMode',
  'loadStrategy',
  'populateWhere',
  'persistOnCreate',
  'forceUndefined',
  'ignoreUndefinedInQuery',
  'serialization',
  'assign',
  'batchSize',
  'resultCache',
  'findOneOrFailHandler',
] as const;

/** The part of MikroORM's configuration that does not bear on how values are stored. */
export type OrmOptions = Pick<Partial<Options>, (typeof ORM_OPTIONS)[number]>;

let databases = 0;

/** A driver with its own configuration. Without a pool it can build queries but not run them. */
export function createDriver(
  mapping: Mapping,
  entityManager: typeof PortableEntityManager,
  pool?: PoolExecutor,
  options: OrmOptions = {},
): PortableDriver {
  const unknown = Object.keys(options).find((key) => !(ORM_OPTIONS as readonly string[]).includes(key));
  if (unknown !== undefined) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `The orm option has no "${unknown}". It has: ${ORM_OPTIONS.join(', ')}.`,
    );
  }
  const config = new PortableConfiguration({
    ...options,
    filters: admitNamedFilters(options.filters),
    entities: [...mapping.entities],
    namingStrategy: mapping.options.namingStrategy,
    driver: class extends PortableDriver {
      constructor(own: Configuration) {
        super(own, mapping, pool);
      }
    },
    entityManager,
    hydrator: BindingHydrator,
    metadataProvider: ReflectingMetadataProvider,
    // MikroORM finds the current transaction by this name, and must not find another database's.
    contextName: `brackish${++databases}`,
    dbName: mapping.provider.name,
    ensureDatabase: false,
    // The database refuses a missing value on every path, with a code.
    validateRequired: false,
    discovery: { checkDuplicateTableNames: false, afterDiscovered: mendBuiltInTypes },
  } as Partial<Options>);
  return config.getDriver() as unknown as PortableDriver;
}

const services = new WeakMap<object, Map<unknown, unknown>>();

/** MikroORM keeps its services by class name, and a minifier gives many classes the same one. */
class PortableConfiguration extends Configuration {
  override getComparator(metadata: MetadataStorage): PortableComparator {
    return this.getCachedService(PortableComparator, metadata, this.getPlatform(), this);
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
