import { SqliteConnectionString, type ConnectionString } from '../../connection-string/index.ts';
import { DEFAULT_LOCK_TIMEOUT_MS, openDatabase, type Database, type OpenOptions } from '../../database/database.ts';
import { checkRestore } from '../../database/file-arguments.ts';
import { prepareCopy, refusedCopy } from '../../database/incoming-copy.ts';
import { checkOpenArguments } from '../../database/open-arguments.ts';
import { BrackishError } from '../../errors.ts';
import { mappingOf, type Model } from '../../mapping/mapping.ts';
import { resolveKey } from '../../providers/sqlite/key.ts';
import { lockTimeoutOf } from '../../providers/sqlite/pool.ts';
import type { MobileDriver } from './driver.ts';
import { MobileFiles } from './files.ts';
import { openPool } from './open-pool.ts';
import { beginRestore, finishRestore, inTurn, startFrom } from './replace.ts';

/** The options of `open` on React Native. */
export interface MobileOpenOptions extends OpenOptions {
  /** False makes a missing file `DATABASE_NOT_FOUND`. By default it is created. */
  createDatabase?: boolean | undefined;
}

type DriverFor = (options: MobileOpenOptions) => MobileDriver;

/** `open` for either phone driver, or `restore` if there is a `backup`. `driverFor` gets checked options, and may refuse them. */
export async function openMobile(
  driverFor: DriverFor,
  model: Model,
  connection: string | ConnectionString,
  options: MobileOpenOptions,
  restoring?: { backup: string },
): Promise<Database> {
  const target = checkOpenArguments(model, connection, options);
  if (!(target instanceof SqliteConnectionString)) {
    throw new BrackishError(
      'DRIVER_MISSING',
      "This connection string names a PostgreSQL server, and React Native has only SQLite. Pass a file name, such as 'app.db', and reach the server through an API of your own.",
    );
  }
  if (restoring) checkRestore(restoring.backup, target);
  const mapping = mappingOf(model, target.provider);
  const { createDatabase, key: givenKey, startFrom: source, ...common } = options;
  const [driver, key] = [driverFor(options), await resolveKey(givenKey, target.key)];
  if (key !== undefined) await driver.assertCipher();

  const { path } = target;
  const lockTimeoutMs = lockTimeoutOf(target, options, DEFAULT_LOCK_TIMEOUT_MS);
  const files = new MobileFiles(driver, key, lockTimeoutMs);
  const prepare = async (copy: string): Promise<void> => {
    const own = target.with({ path: copy, readOnly: false, create: false });
    await prepareCopy(mapping, await openPool(driver, own, { key, lockTimeoutMs }), common);
  };
  const fill = async (): Promise<void> => {
    if ((await finishRestore(files, path)) || source === undefined) return;
    await startFrom(files, path, source, prepare).catch((cause: unknown) => {
      throw refusedCopy(mapping, 'start from', typeof source === 'string' ? source : 'the asset', cause);
    });
  };
  const pool = await inTurn(path, async () => {
    if (restoring) {
      await beginRestore(files, path, restoring.backup, prepare).catch((cause: unknown) => {
        throw refusedCopy(mapping, 'restore', restoring.backup, cause);
      });
    }
    return openPool(driver, target, { key, createDatabase, lockTimeoutMs, fill });
  });
  return openDatabase(mapping, pool, { ...common, lockTimeoutMs });
}
