import { defaultDatabaseDirectory, deleteDatabaseAsync, openDatabaseAsync } from 'expo-sqlite';
import { WaitQueue } from '../../async/wait-queue.ts';
import { BrackishError } from '../../errors.ts';
import { splitPath, type FileAccess, type Handle, type MobileDriver } from '../mobile/driver.ts';
import type { MobileOpenOptions } from '../mobile/open.ts';
import { ExpoHandle } from './handle.ts';

/** The browser's file system has no locks, so the databases that this page has open on one file share a queue. */
const webLocks = new Map<string, WaitQueue>();

export function createDriver({ backupBeforeMigrating }: MobileOpenOptions): MobileDriver {
  // Only the web build has no real folder.
  if (defaultDatabaseDirectory !== '.') return { connect };
  if (backupBeforeMigrating) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      'backupBeforeMigrating does not work on the web: expo-sqlite has room for six files there, and backups would ' +
        "take the place of the database's journal. Pass backupBeforeMigrating: Platform.OS !== 'web'.",
    );
  }
  return { connect, lockOf };
}

async function connect(path: string, { create }: FileAccess): Promise<Handle | undefined> {
  // Android and the web read the path as a URI and iOS does not, so these would name different files.
  if (/[?#%]/.test(path)) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `expo-sqlite cannot open ${path}: its path holds "?", "#" or "%". Choose a name without them.`,
    );
  }
  const { folder, name } = splitPath(path);
  const directory = folder.startsWith('/') ? folder : `${String(defaultDatabaseDirectory)}/${folder}`;
  // Without the option, every caller with this path would get the same connection.
  const handle = new ExpoHandle(await openDatabaseAsync(name, { useNewConnection: true }, directory));
  if (create || !(await isEmpty(handle))) return handle;
  // expo-sqlite cannot open a file without creating it. An empty one would stop a later import of a bundled database.
  await handle.close();
  await deleteDatabaseAsync(name, directory).catch(() => undefined);
  return undefined;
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
