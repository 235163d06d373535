import type { EntityMetadata, EntityProperty, NativeInsertUpdateManyOptions } from '@mikro-orm/core';
import type { AnyQueryBuilder } from '@mikro-orm/sql';
import type { Row } from '../providers/pool.ts';
import type { Written } from './built-statement.ts';
import type { PortableDriver } from './driver.ts';
import type { PortableQueryBuilder } from './query-builder.ts';

export type BatchOptions = NativeInsertUpdateManyOptions<object>;

/** A query builder for a batch whose values are converted already. */
export function batchWriter(
  driver: PortableDriver,
  meta: EntityMetadata,
  options: BatchOptions,
  returning: EntityProperty[],
): AnyQueryBuilder {
  const builder = driver.createQueryBuilder<object>(meta.class, options.ctx, 'write', false, options.loggerContext);
  builder.setAbortOptions({ signal: options.signal });
  return builder.returning(
    returning.flatMap((prop) => (prop.hasConvertToJSValueSQL ? prop.name : prop.fieldNames)) as never,
  );
}

/** Runs an insert or an update with values by column. */
export function runBatch(builder: Pick<AnyQueryBuilder, 'state' | 'execute'>, data: Row | Row[]): Promise<Written> {
  (builder as unknown as PortableQueryBuilder).writeColumns(data);
  return builder.execute('run', false);
}
