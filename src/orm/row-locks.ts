import {
  helper,
  LockMode,
  raw,
  Utils,
  type EntityMetadata,
  type LockOptions,
  type NativeInsertUpdateOptions,
} from '@mikro-orm/core';
import type { Row } from '../providers/pool.ts';
import { flatKey } from './column-values.ts';
import type { PortableDriver } from './driver.ts';

/** MikroORM would look for the key as the entity has it, without its custom type. */
export async function lockEntity(driver: PortableDriver, entity: object, options: LockOptions): Promise<void> {
  const { __meta: meta } = helper(entity);
  const query = driver.createQueryBuilder<object>(meta.class, options.ctx, undefined, true, options.logging);
  query.withSchema(options.schema ?? meta.schema).setAbortOptions({ signal: options.signal });
  query.select(raw('1')).where(Utils.getPrimaryKeyCond(entity, meta.primaryKeys) as never);
  await query.setLockMode(options.lockMode, options.lockTableAliases).execute();
}

/** Locks the rows that a filter matches, and gives the key of each once. */
export async function lockMatching(
  driver: PortableDriver,
  meta: EntityMetadata,
  where: unknown,
  options: NativeInsertUpdateOptions<Row>,
): Promise<Row[]> {
  const { convertCustomTypes = true, loggerContext, signal } = options;
  const query = driver.createQueryBuilder<object>(meta.class, options.ctx, 'write', convertCustomTypes, loggerContext);
  query.setAbortOptions({ signal });
  query.select(meta.primaryKeys as never).where(where as never);
  query.setLockMode(LockMode.PESSIMISTIC_WRITE, [query.alias]);
  const rows: Row[] = await query.execute('all', true);
  const textOf = (row: Row): string => Utils.getPrimaryKeyHash(flatKey(row) as string[]);
  return [...new Map(rows.map((row) => [textOf(row), row])).values()];
}
