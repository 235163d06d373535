import { isLibsql, isSQLCipher, isTurso, moveAssetsDatabase, openAsync } from '@op-engineering/op-sqlite';
import { MEMORY } from '../../connection-string/sqlite/fields.ts';
import { BrackishError } from '../../errors.ts';
import { classify } from '../../providers/sqlite/classify.ts';
import { splitPath, type FileAccess, type Handle, type MobileDriver } from '../mobile/driver.ts';
import { handleOf } from './handle.ts';

export function createDriver(): MobileDriver {
  if (isLibsql() || isTurso()) {
    throw new BrackishError(
      'DRIVER_MISSING',
      'op-sqlite was built with libSQL or Turso, and Brackish needs SQLite. Remove that setting from "op-sqlite" in package.json, and build the app again.',
    );
  }
  return { connect, assertCipher, remove, placeOfAsset, copyAsset };
}

async function connect(path: string, { readOnly, create, key }: FileAccess): Promise<Handle | undefined> {
  const { folder, name } = splitPath(path);
  const location = path === MEMORY ? MEMORY : folder;
  try {
    return handleOf(
      await openAsync({
        name,
        location,
        readOnly,
        failOnCreate: !create,
        ...(key !== undefined && { encryptionKey: key }),
      }),
    );
  } catch (error) {
    if (!create && classify(error).code === 'CONNECTION_FAILED') return undefined;
    throw error;
  }
}

function assertCipher(): Promise<void> {
  if (isSQLCipher()) return Promise.resolve();
  return Promise.reject(
    new BrackishError(
      'DRIVER_MISSING',
      'This build of op-sqlite cannot encrypt, so it takes no key. Set "op-sqlite": { "sqlcipher": true } in package.json, and build the app again.',
    ),
  );
}

async function remove(path: string): Promise<void> {
  const { folder, name } = splitPath(path);
  (await openAsync({ name, location: folder, readOnly: false, failOnCreate: true })).delete();
}

/** op-sqlite copies an asset only to the data folder, and only under its own name. */
function placeOfAsset(asset: string | number): string {
  if (typeof asset === 'string' && !asset.includes('/')) return asset;
  throw new BrackishError('INVALID_ARGUMENT', "With op-sqlite an asset is a file's name, such as 'seed.db'.");
}

async function copyAsset(asset: string | number): Promise<void> {
  if (await moveAssetsDatabase({ filename: placeOfAsset(asset) })) return;
  throw new BrackishError(
    'DATABASE_NOT_FOUND',
    'op-sqlite could not copy it. Put it in android/app/src/main/assets/custom, and in the iOS app’s bundle.',
  );
}
