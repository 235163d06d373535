import type { UnitOfWork } from '@mikro-orm/core';
import type { UnitOfWorkInternals } from './internals.ts';

/**
 * While a flush changes one unique value of an entity, MikroORM takes all of them off it for a later statement. A relation
 * whose `targetKey` is one of those would meanwhile be stored as null.
 */
export function keepTargetKeys(unitOfWork: UnitOfWork): void {
  if (Object.hasOwn(unitOfWork, 'scheduleExtraUpdate')) return;
  const internals = unitOfWork as unknown as UnitOfWorkInternals;
  const schedule = internals.scheduleExtraUpdate.bind(unitOfWork);
  internals.scheduleExtraUpdate = (changeSet, props) => {
    const { targetKeys } = changeSet.meta.root;
    schedule(changeSet, targetKeys ? props.filter(({ name }) => !targetKeys.includes(name)) : props);
  };
}
