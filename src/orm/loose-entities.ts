// An entity made with `new`, `rel()` or `ref()` belongs to no database, but is serialised and assigned by its options.
import { helper, type Configuration, type EntityManager, type MetadataStorage } from '@mikro-orm/core';

/** For each class, the configurations of the open databases that have it, oldest first. */
const open = new WeakMap<object, Configuration[]>();

/** Until the returned function is called, such entities follow this database, or one that is opened after it. */
export function lendOptions(metadata: MetadataStorage, config: Configuration): () => void {
  const classes = Array.from(metadata, (meta) => meta.class);
  for (const own of classes) open.set(own, [...(open.get(own) ?? []), config]);
  return () => {
    for (const own of classes) open.set(own, open.get(own)?.filter((other) => other !== config) ?? []);
  };
}

/** The options of the entity that is being serialised with this one inside it, or else of the newest open database. */
export function lentOptions(entity: object, entityClass: object): Configuration | undefined {
  const configs = open.get(entityClass) ?? [];
  if (configs.length > 1 && Object.hasOwn(entity, '__helper')) {
    for (const outer of helper(entity).__serializationContext.root?.visited ?? []) {
      const { __em: em, hydrator } = helper(outer) as { __em?: EntityManager; hydrator?: unknown };
      const config = em?.config ?? configs.find((own) => own.getHydrator(own.getDriver().getMetadata()) === hydrator);
      if (config) return config;
    }
  }
  return configs[configs.length - 1];
}
