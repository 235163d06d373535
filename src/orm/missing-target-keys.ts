// A reference from `getReference` has only its primary key. Given to a relation with a `targetKey`, MikroORM stores nothing.
import { FlushMode, helper, type EntityManager } from '@mikro-orm/core';
import { linkValue } from '../queries/links.ts';
import type { UnitOfWorkInternals } from './internals.ts';
import { eachKeyedTarget, type KeyedTarget } from './link-properties.ts';

export function loadMissingTargetKeys(em: EntityManager): void {
  const unitOfWork = em.getUnitOfWork(false);
  const internals = unitOfWork as unknown as UnitOfWorkInternals;
  const commit = unitOfWork.commit.bind(unitOfWork);
  const findNewEntities = internals.findNewEntities.bind(unitOfWork);

  const eachMissing = (entity: object, visit: (found: KeyedTarget) => void): void =>
    eachKeyedTarget(entity, helper(entity).__meta, (found) => {
      const target = helper(found.target);
      if (target.isInitialized() || target.getTargetKeyValue(found.link.targetKey) !== undefined) return;
      if (target.hasPrimaryKey() && !unitOfWork.getRemoveStack().has(entity)) visit(found);
    });

  const load = async (references: Set<object>): Promise<void> => {
    const options = { filters: false, populate: false, flushMode: FlushMode.COMMIT, connectionType: 'write' } as const;
    for (const reference of references) {
      const { __meta: meta, __schema: schema, __originalEntityData: stored = {} } = helper(reference);
      const found = await em.findOne<object>(meta.class, reference, { ...options, schema });
      if (!found || found === reference) continue;
      // A reference from `rel()` belongs to no unit of work, and so is not the one that was filled.
      for (const key of meta.root.targetKeys ?? []) {
        Reflect.set(reference, key, Reflect.get(found, key));
        Reflect.set(stored, key, Reflect.get(helper(found).__originalEntityData ?? {}, key));
      }
    }
  };

  unitOfWork.commit = () => {
    const missing = new Set<object>();
    for (const entities of [unitOfWork.getIdentityMap(), unitOfWork.getPersistStack()])
      for (const entity of entities) eachMissing(entity, ({ target }) => missing.add(target));
    return missing.size > 0 ? load(missing).then(commit) : commit();
  };

  // What a hook or a cascade brings in comes too late to be loaded, and is refused.
  internals.findNewEntities = (entity, ...rest) => {
    eachMissing(entity, ({ link, target }) => linkValue(link, target));
    findNewEntities(entity, ...rest);
  };
}
