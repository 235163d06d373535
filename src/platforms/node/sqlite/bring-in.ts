import type { SqliteConnectionString } from '../../../connection-string/index.ts';
import type { OpenOptions } from '../../../database/database.ts';
import { pathOf } from '../../../database/file-arguments.ts';
import { prepareCopy, refusedCopy } from '../../../database/incoming-copy.ts';
import { BrackishError } from '../../../errors.ts';
import type { Mapping } from '../../../mapping/mapping.ts';
import { lockTimeoutOf } from '../../../providers/sqlite/pool.ts';
import type { PoolOptions } from '../drivers/pool-options.ts';
import { loadEngine } from './engine.ts';
import { openPool } from './open-pool.ts';
import { createFileFrom, replaceFile } from './replace.ts';

/** Puts a backup in the database's place, or else the file of `startFrom` if that place is empty. */
export async function bringIn(
  mapping: Mapping,
  target: SqliteConnectionString,
  backup: string | undefined,
  options: OpenOptions,
  poolOptions: PoolOptions,
): Promise<void> {
  const source = backup ?? options.startFrom;
  if (typeof source !== 'string') {
    throw new BrackishError('INVALID_ARGUMENT', 'Only a phone has assets. Give startFrom the path of a file.');
  }
  const incoming = {
    engine: await loadEngine(poolOptions.key),
    source: pathOf(source),
    lockTimeoutMs: lockTimeoutOf(target, poolOptions, poolOptions.defaultLockTimeoutMs),
    async prepare(path: string): Promise<void> {
      const pool = await openPool(target.with({ path, readOnly: false, create: false }), poolOptions);
      await prepareCopy(mapping, pool, options);
    },
  };
  await (backup === undefined ? createFileFrom : replaceFile)(target.path, incoming).catch((cause: unknown) => {
    throw refusedCopy(mapping, backup === undefined ? 'start from' : 'restore', source, cause);
  });
}
