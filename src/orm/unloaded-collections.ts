// MikroORM finds the rows of a one-to-many that was emptied without being loaded by the owner's primary key. That is
// another owner's value for a relation with a `targetKey`, and half of the value for a polymorphic one.
import { helper, Utils, type Collection, type EntityProperty } from '@mikro-orm/core';
import type { AbstractSqlDriver } from '@mikro-orm/sql';
import { needsSpelling, spellOutCondition } from '../queries/links.ts';

export type SyncOptions = Parameters<AbstractSqlDriver['syncCollections']>[1];

/** The relation of the items to their owner, if MikroORM would misread it. */
export function misreadLink(collection: Collection<object>): EntityProperty | undefined {
  const { targetMeta, mappedBy } = collection.property;
  const link = collection.getSnapshot() === undefined ? targetMeta?.properties[mappedBy] : undefined;
  return link && needsSpelling(link) ? link : undefined;
}

/** Deletes or unlinks the owner's rows that the collection no longer holds. */
export async function releaseItems(
  driver: Pick<AbstractSqlDriver, 'nativeDelete' | 'nativeUpdate'>,
  collection: Collection<object>,
  link: EntityProperty,
  options: SyncOptions,
): Promise<void> {
  const { targetMeta, orphanRemoval } = collection.property;
  if (!targetMeta) return;
  const kept = collection.getItems(false).map((item) => helper(item).getPrimaryKeys(true));
  const where = {
    [link.name]: spellOutCondition(link, collection.owner),
    ...(kept.length > 0 && { [Utils.getPrimaryKeyHash(targetMeta.primaryKeys)]: { $nin: kept } }),
  };
  if (orphanRemoval) await driver.nativeDelete(targetMeta.class, where, options);
  else await driver.nativeUpdate(targetMeta.class, where, { [link.name]: null }, options);
}
