import {
  BigIntType,
  EntityHelper,
  ObjectHydrator,
  type EntityManager,
  type EntityMetadata,
  type MetadataStorage,
} from '@mikro-orm/core';
import type { DecoratingEntityManager } from './internals.ts';
import { lentOptions } from './loose-entities.ts';
import { VariantHydrator } from './variant-hydrator.ts';

/** What MikroORM keeps beside each entity. */
interface Helper extends KeyReaders {
  hydrator: BindingHydrator;
  __em?: EntityManager;
}

interface KeyReaders {
  pkGetter?: unknown;
  pkSerializer?: unknown;
  pkGetterConverted?: unknown;
}

const helperOf = (entity: object): Helper => (entity as { __helper: Helper }).__helper;

/**
 * Each open database has one hydrator, which claims the entities that it fills. Left alone, MikroORM ties a class to
 * whichever database was opened last, and an entity from another would report that one's platform and tables.
 */
export class BindingHydrator extends VariantHydrator {
  readonly #keyReaders = new Map<object, KeyReaders>();

  override hydrate<T extends object>(...args: Parameters<typeof ObjectHydrator.prototype.hydrate<T>>): void {
    this.#claim(helperOf(args[0]), args[1].class);
    // The one caller that does not say whether to convert is `upsertMany`, with rows that it has just read. Unconverted,
    // they would leave a bigint as text.
    args[6] ??= args.length === 5;
    super.hydrate(...args);
  }

  override hydrateReference<T extends object>(
    ...args: Parameters<typeof ObjectHydrator.prototype.hydrateReference<T>>
  ): void {
    this.#claim(helperOf(args[0]), args[1].class);
    super.hydrateReference(...args);
    if (args[1].compositePK) convertBigints(args[0] as Record<string, unknown>, args[1]);
  }

  /** Makes a class answer for the database of each of its instances. */
  static bindClass(meta: EntityMetadata, fallback: BindingHydrator): void {
    const prototype = meta.prototype as object;
    const ownerOf = (entity: object): BindingHydrator => {
      if (entity === prototype) return fallback;
      const helper = helperOf(entity);
      // An entity made with `new` is never hydrated, and belongs to the unit of work that took it.
      const em = helper.__em;
      if (em && em.config !== helper.hydrator.config) (em.getHydrator() as BindingHydrator).#claim(helper, meta.class);
      return helper.hydrator;
    };
    // MikroORM reads an entity's metadata many times over, and most processes use one provider.
    let last = { metadata: fallback.metadata, meta };
    Object.defineProperties(prototype, {
      __meta: {
        get(this: object) {
          const { metadata } = ownerOf(this);
          if (metadata !== last.metadata) last = { metadata, meta: metadata.find(meta.class) ?? meta };
          return last.meta;
        },
      },
      __platform: {
        get(this: object) {
          return ownerOf(this).platform;
        },
      },
      __config: {
        get(this: object) {
          const owner = ownerOf(this);
          return (owner === fallback && lentOptions(this, meta.class)) || owner.config;
        },
      },
    });
  }

  #claim(helper: Helper, entityClass: EntityMetadata['class']): void {
    if (helper.hydrator === this) return;
    helper.hydrator = this;
    const readers = helper.pkGetter
      ? (this.#keyReaders.get(entityClass) ?? this.#compileKeyReaders(entityClass))
      : undefined;
    if (!readers) return;
    helper.pkGetter = readers.pkGetter;
    helper.pkSerializer = readers.pkSerializer;
    helper.pkGetterConverted = readers.pkGetterConverted;
  }

  #compileKeyReaders(entityClass: EntityMetadata['class']): KeyReaders | undefined {
    const meta = this.metadata.find(entityClass);
    if (!meta) return undefined;
    const comparator = this.config.getComparator(this.metadata);
    const readers = {
      pkGetter: comparator.getPkGetter(meta),
      pkSerializer: comparator.getPkSerializer(meta),
      pkGetterConverted: comparator.getPkGetterConverted(meta),
    };
    this.#keyReaders.set(entityClass, readers);
    return readers;
  }
}

/** An upsert makes references to composite keys out of stored forms, in which a bigint is text. */
function convertBigints(reference: Record<string, unknown>, meta: EntityMetadata): void {
  for (const { name, customType } of meta.getPrimaryProps()) {
    const part = reference[name];
    if (customType instanceof BigIntType && typeof part === 'string')
      reference[name] = customType.convertToJSValue(part);
  }
}

let isDiscovering = false;

/** MikroORM takes `ref(Reef, 1)` in a class for the column's default, but only until it has bound `Reef`. */
export function asIfUnbound<T>(discover: () => T): T {
  isDiscovering = true;
  try {
    return discover();
  } finally {
    isDiscovering = false;
  }
}

/**
 * MikroORM forks an entity manager and compiles three functions for each class that it decorates. Only an entity that
 * no database has claimed needs those, so here they are made when they are first used.
 */
export function bindEntityClasses(em: EntityManager, bound: MetadataStorage | undefined): void {
  const [comparator, hydrator] = [em.getComparator(), em.getHydrator() as BindingHydrator];
  const whenCalled =
    (compile: 'getPkGetter' | 'getPkSerializer' | 'getPkGetterConverted') =>
    (meta: EntityMetadata<object>) =>
    (entity: object): unknown =>
      comparator[compile](meta)(entity);
  const compiler = {
    getPkGetter: whenCalled('getPkGetter'),
    getPkSerializer: whenCalled('getPkSerializer'),
    getPkGetterConverted: whenCalled('getPkGetterConverted'),
  };
  const decorating: DecoratingEntityManager = {
    config: em.config,
    fork: () => decorating,
    getPlatform: () => em.getPlatform(),
    getHydrator: () => hydrator,
    getComparator: () => compiler,
    getEntityFactory: () => undefined,
  };
  for (const meta of em.getMetadata()) {
    if (!meta.prototype || bound?.has(meta.class)) continue;
    EntityHelper.decorate(meta, decorating as EntityManager);
    BindingHydrator.bindClass(meta, hydrator);
    let factory: unknown;
    Object.defineProperty(meta.prototype, '__factory', {
      get: () => (isDiscovering ? undefined : (factory ??= em.fork().getEntityFactory())),
    });
  }
}
