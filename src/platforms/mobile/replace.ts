// How a checked copy becomes the database where files cannot be renamed. A restore marks that its copy is ready, deletes the
// old database, and fills a new one in one transaction. So a kill leaves the old one, the new one, or an empty one with the mark.
import { Mutex } from '../../async/mutex.ts';
import { pathOf } from '../../database/file-arguments.ts';
import { stillOpen } from '../../database/incoming-copy.ts';
import { BrackishError } from '../../errors.ts';
import { classify } from '../../providers/sqlite/classify.ts';
import { assertUnused } from '../../providers/sqlite/whole-file.ts';
import { refuseOnTheWeb } from './backup-files.ts';
import { splitPath } from './driver.ts';
import type { MobileFiles } from './files.ts';

export type Source = string | { asset: string | number };

/** Checks and migrates the copy at a path. */
type Prepare = (copy: string) => Promise<void>;

const copyOf = (path: string): string => `${path}.incoming`;
const markOf = (path: string): string => `${path}.ready`;

const turns = new Map<string, Mutex>();

/** Opening and restoring take turns. By name alone, since a folder can be spelled in many ways. */
export function inTurn<T>(path: string, work: () => Promise<T>): Promise<T> {
  const { name } = splitPath(path);
  const mutex = turns.get(name) ?? new Mutex();
  turns.set(name, mutex);
  return mutex.run(work);
}

/** For a database that is missing or empty. True if a restore was cut short, and is now done. */
export async function finishRestore(files: MobileFiles, path: string): Promise<boolean> {
  if (files.driver.lockOf || !(await files.exists(markOf(path)))) return false;
  await files.copy(copyOf(path), path);
  await clearUp(files, path);
  return true;
}

/** Does all of a restore that may be refused. After it, `finishRestore` does the rest. */
export async function beginRestore(files: MobileFiles, path: string, backup: string, prepare: Prepare): Promise<void> {
  refuseOnTheWeb(files, 'restore');
  if (!(await files.exists(path))) await finishRestore(files, path);
  await assertClosed(files, path);
  await withCopy(files, path, pathOf(backup), async (copy) => {
    await prepare(copy);
    await assertClosed(files, path);
    await files.mark(markOf(path));
    await files.remove(path);
  });
}

/** For a database that is missing or empty. */
export async function startFrom(files: MobileFiles, path: string, source: Source, prepare: Prepare): Promise<void> {
  const fill = async (copy: string): Promise<void> => {
    await prepare(copy);
    await files.copy(copy, path);
    await files.remove(copy);
  };
  if (typeof source === 'string') {
    refuseOnTheWeb(files, 'A path in startFrom');
    return withCopy(files, path, pathOf(source), fill);
  }
  if (files.driver.lockOf) {
    // The web has no room for a copy, and imports in one transaction.
    await files.remove(path);
    return files.driver.copyAsset(source.asset, path);
  }
  return withAsset(files, path, source.asset, (file) => withCopy(files, path, file, fill));
}

/** Leaves the copy there if `work` succeeds. */
async function withCopy(files: MobileFiles, path: string, source: string, work: Prepare): Promise<void> {
  await clearUp(files, path);
  try {
    await files.take(source, copyOf(path));
    await work(copyOf(path));
  } catch (error) {
    // Once the old database is gone, the copy is all that there is.
    const isNeeded = async (): Promise<boolean> => (await files.exists(markOf(path))) && !(await files.exists(path));
    await isNeeded()
      .then((needed) => (needed ? undefined : clearUp(files, path)))
      .catch(() => undefined);
    throw error;
  }
}

/** The drivers copy an asset byte by byte, so a kill may leave half of one. A mark tells that from a database of the app's. */
async function withAsset(files: MobileFiles, path: string, asset: string | number, work: Prepare): Promise<void> {
  const file = files.driver.placeOfAsset(asset, `${path}.asset`);
  const mark = `${file}.copying`;
  if (splitPath(file).name === splitPath(path).name || ((await files.exists(file)) && !(await files.exists(mark)))) {
    throw new BrackishError(
      'INVALID_ARGUMENT',
      `It would be copied to ${file}, which is a database's name. Give the asset a name of its own, such as seed.db.`,
    );
  }
  await files.mark(mark);
  await files.remove(file);
  try {
    await files.driver.copyAsset(asset, file);
    await work(file);
  } finally {
    await files
      .remove(file)
      .then(() => files.remove(mark))
      .catch(() => undefined);
  }
}

/** The mark goes first, so that it never stands without its copy. */
async function clearUp(files: MobileFiles, path: string): Promise<void> {
  await files.remove(markOf(path));
  await files.remove(copyOf(path));
}

async function assertClosed(files: MobileFiles, path: string): Promise<void> {
  await files.with(path, {}, assertUnused).catch((error: unknown) => {
    throw classify(error).code === 'LOCK_TIMEOUT' ? stillOpen(error) : error;
  });
}
