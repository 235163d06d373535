import {
  defaultDatabaseDirectory,
  deleteDatabaseAsync,
  importDatabaseFromAssetAsync,
  openDatabaseAsync,
} from 'expo-sqlite';
import { WaitQueue } from '../../async/wait-queue.ts';
import { MEMORY } from '../../connection-string/sqlite/fields.ts';
import { BrackishError, messageOf } from '../../errors.ts';
import { splitPath, type FileAccess, type Handle, type MobileDriver } from '../mobile/driver.ts';
import type { MobileOpenOptions } from '../mobile/open.ts';
import { ExpoHandle } from './handle.ts';

/** The browser's file system has no locks, so the databases that this page has open on one file share a queue. */
const webLocks = new Map<string, WaitQueue>();

const driver: MobileDriver = { connect, assertCipher, remove, placeOfAsset: (_, path) => path, copyAsset };

export function createDriver({ backupBeforeMigrating }: MobileOpenOptions): MobileDriver {
  // Only the web build has no real folder.
  if (defaultDatabaseDirectory !== '.') return driver;
  if (backupBeforeMigrating) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      'backupBeforeMigrating does not work on the web: expo-sqlite has room for six files there, and backups would ' +
        "take the place of the database's journal. Pass backupBeforeMigrating: Platform.OS !== 'web'.",
    );
  }
  return { ...driver, lockOf };
}

async function connect(path: string, { create, key }: FileAccess): Promise<Handle | undefined> {
  const { name, directory } = locate(path);
  // Without the option, every caller with this path would get the same connection.
  const handle = new ExpoHandle(await openDatabaseAsync(name, { useNewConnection: true }, directory));
  if (key !== undefined) await setKey(handle, key);
  if (create || !(await isEmpty(handle))) return handle;
  // expo-sqlite cannot open a file without creating it. An empty one would stop a later import of a bundled database.
  await handle.close();
  await remove(path).catch(() => undefined);
  return undefined;
}

function locate(path: string): { name: string; directory: string } {
  // Android and the web read the path as a URI and iOS does not, so these would name different files.
  if (/[?#%]/.test(path)) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `expo-sqlite cannot open ${path}: its path holds "?", "#" or "%". Choose a name without them.`,
    );
  }
  const { folder, name } = splitPath(path);
  return { name, directory: folder.startsWith('/') ? folder : `${String(defaultDatabaseDirectory)}/${folder}` };
}

/** The driver's error is dropped, since it might quote the statement. */
async function setKey(handle: Handle, key: string): Promise<void> {
  try {
    await handle.run(`pragma key = '${key.replace(/'/g, "''")}'`, []);
  } catch {
    await handle.close();
    throw new BrackishError('CONNECTION_FAILED', 'SQLCipher did not take the key.');
  }
}

async function assertCipher(): Promise<void> {
  const handle = new ExpoHandle(await openDatabaseAsync(MEMORY, { useNewConnection: true }, '.'));
  const { rows } = await handle.run('pragma cipher_version', []).finally(() => handle.close());
  if (rows.length > 0) return;
  throw new BrackishError(
    'DRIVER_MISSING',
    'This build of expo-sqlite cannot encrypt, so it takes no key. Set "useSQLCipher": true for the expo-sqlite plugin ' +
      'in app.json, and build the app again. Expo Go and the web have no SQLCipher.',
  );
}

async function remove(path: string): Promise<void> {
  const { name, directory } = locate(path);
  await deleteDatabaseAsync(name, directory);
}

async function copyAsset(asset: string | number, path: string): Promise<void> {
  // On the web, `require` gives a URL.
  if (typeof asset !== 'number' && defaultDatabaseDirectory !== '.')
    throw new BrackishError('INVALID_ARGUMENT', "With expo-sqlite an asset is what require('./seed.db') gives.");
  const { name, directory } = locate(path);
  await importDatabaseFromAssetAsync(name, { assetId: asset as number }, directory).catch((cause: unknown) => {
    throw new BrackishError('DATABASE_NOT_FOUND', `expo-sqlite could not copy it: ${messageOf(cause)}`, { cause });
  });
}

/** A file that cannot be read is not empty, and the pool reports what is wrong with it. */
function isEmpty(handle: Handle): Promise<boolean> {
  return handle.run('pragma page_count', []).then(
    ({ rows }) => rows[0]?.[0] === 0,
    () => false,
  );
}

function lockOf(path: string, timeoutMs: number): WaitQueue {
  // By name alone: a folder can be spelled in many ways, and a queue shared by two files does no harm.
  const { name } = splitPath(path);
  const lock = webLocks.get(name) ?? new WaitQueue(1, timeoutMs);
  webLocks.set(name, lock);
  return lock;
}
