// A row can be referred to by its primary key and by each `targetKey`, and only the row itself says that these are one.
// MikroORM loads it into one of the references, and leaves the others empty for good.
import {
  helper,
  Reference,
  Utils,
  type EntityFactory,
  type EntityManager,
  type EntityMetadata,
  type FactoryOptions,
} from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import type { FactoryInternals } from './internals.ts';
import { noteHolders, replaceReference } from './replaced-references.ts';

export function unifyReferences(em: EntityManager, factory: EntityFactory): void {
  const internals = factory as unknown as FactoryInternals;
  const unitOfWork = em.getUnitOfWork(false);
  const create = factory.create.bind(factory);
  const createReference = factory.createReference.bind(factory);
  const hydrate = internals.hydrate.bind(factory);

  /** Gives one entity all the keys of the row before it is filled, since its relations may lead back to it by any. */
  const unify = (meta: EntityMetadata, keys: string[], data: Row, options: FactoryOptions): void => {
    const { convertCustomTypes } = options;
    const schema = em.getDriver().getSchemaName(meta, options);
    const given = keys.filter((key) => data[key] !== undefined && data[key] !== null);
    const references = given
      .map((key) => unitOfWork.getByKey<object>(meta.class, key, data[key], schema, convertCustomTypes))
      .filter((found) => found !== undefined && !helper(found).isInitialized() && !helper(found).hasPrimaryKey());
    const entity = internals.findEntityByPrimaryKey(data, meta, schema, options) ?? references[0];
    if (!entity) return;

    const learned = given.filter((key) => (entity as Row)[key] === undefined);
    for (const key of learned) unitOfWork.storeByKey(entity, key, data[key], schema, convertCustomTypes);
    if (entity === references[0]) {
      em.getHydrator().hydrateReference(entity, meta, data, factory, convertCustomTypes, options.schema, schema);
      unitOfWork.register(entity);
      learned.push(...meta.primaryKeys);
    }
    const stored = helper(entity).__originalEntityData as Row | undefined;
    if (stored && learned.length > 0) {
      const current = em.getComparator().prepareEntity(entity) as Row;
      for (const key of learned) {
        stored[key] = current[key];
        helper(entity).__loadedProperties.add(key);
      }
    }
    for (const other of references) if (other && other !== entity) replaceReference(unitOfWork, other, entity);
  };

  factory.create = (entityName, data, options = {}) => {
    const meta = em.getMetadata().get(entityName) as EntityMetadata;
    const { targetKeys } = meta.root;
    if (targetKeys && !options.newEntity && !Utils.isEntity(data, true) && hasKey(meta, data))
      unify(meta, targetKeys, data, options);
    return create(entityName, data, options);
  };

  // A flush leaves the discriminator out of a reference's values but not out of this snapshot, and so sees a change.
  factory.createReference = (entityName, id, options) => {
    const reference = createReference(entityName, id, options);
    const { __initialized, __originalEntityData, __meta } = helper(Reference.unwrapReference(reference));
    const { discriminatorColumn } = __meta.root;
    if (options?.key && !__initialized && __originalEntityData && discriminatorColumn)
      Reflect.deleteProperty(__originalEntityData, discriminatorColumn);
    return reference;
  };

  internals.hydrate = (entity, meta, data, options) => {
    hydrate(entity, meta, data, options);
    noteHolders(entity, meta);
  };
}

function hasKey({ primaryKeys }: EntityMetadata, data: Row): boolean {
  return primaryKeys.every((key) => data[key] !== undefined && data[key] !== null);
}
