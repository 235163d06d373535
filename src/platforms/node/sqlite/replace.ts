// How a backup or a bundled file becomes the database: it is copied beside it, checked and migrated there, and then renamed.
import { chmodSync, constants, renameSync, rmSync, realpathSync, statSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { missingCopy, stillOpen, unreadableCopy } from '../../../database/incoming-copy.ts';
import { BrackishError, messageOf } from '../../../errors.ts';
import { retryWhileBusy } from '../../../providers/sqlite/busy.ts';
import { classify } from '../../../providers/sqlite/classify.ts';
import {
  assertUnused,
  assertWhole,
  closingAfter,
  isReadable,
  vacuumInto,
} from '../../../providers/sqlite/whole-file.ts';
import { isPlain, SALT_BYTES } from './cipher-format.ts';
import { BetterSqliteClient } from './client.ts';
import { readStart } from './descriptors.ts';
import { loadEngine, type Engine } from './engine.ts';
import { FileGuard } from './file-guard.ts';
import { statsOf } from './file-stats.ts';
import { prepareFile, systemErrorCode } from './file.ts';
import { linkUnlessTaken, logsOf, syncFile, syncFolderOf, withPartialFile } from './partial-file.ts';

export interface Incoming {
  readonly engine: Engine;
  readonly source: string;
  readonly lockTimeoutMs: number;
  /** Checks and migrates the copy at a path. */
  prepare(copy: string): Promise<void>;
}

/** A kill leaves the old file or the new. */
export async function replaceFile(given: string, incoming: Incoming): Promise<void> {
  const path = placeOf(given);
  FileGuard.inspectAll();
  await assertClosed(path, incoming);
  await withCopy(path, incoming, async (copy) => {
    const old = statsOf(path);
    if (old) chmodSync(copy, Number(old.mode) & 0o777);
    await assertClosed(path, incoming);
    // Only a file that cannot be read still has logs, which SQLite would apply to the new one.
    for (const log of logsOf(path)) rmSync(log, { force: true });
    renameSync(copy, path);
  });
}

/** Does nothing if there is a database, or if another process makes one meanwhile. */
export async function createFileFrom(given: string, incoming: Incoming): Promise<void> {
  const path = placeOf(given);
  const isMissing = (): boolean => {
    const stats = statsOf(path, true);
    return !stats || (stats.isFile() && stats.size === 0n);
  };
  if (!isMissing()) return;
  FileGuard.inspectAll();
  await withCopy(path, incoming, (copy) => {
    // Listed first, so that they cannot be those of a database that another process has just made.
    const remains = [...logsOf(path), path].filter((file) => statsOf(file)?.isFile());
    if (!isMissing()) return;
    for (const file of remains) rmSync(file, { force: true });
    if (linkUnlessTaken(copy, path) || !isMissing()) return;
    throw new BrackishError('CONNECTION_FAILED', `${path} is a link that leads nowhere.`);
  });
}

/** Past any links, so that a rename replaces the file and not a link to it. */
function placeOf(path: string): string {
  return statsOf(path, true) ? realpathSync(path) : resolve(path);
}

async function withCopy(path: string, incoming: Incoming, install: (copy: string) => unknown): Promise<void> {
  try {
    const source = resolve(incoming.source);
    const stats = statSync(source, { throwIfNoEntry: false });
    if (!stats) throw missingCopy();
    if (!stats.isFile()) throw new BrackishError('NOT_A_DATABASE', 'It is no ordinary file.');
    prepareFile(path, { readOnly: false, create: true });
    await withPartialFile(path, async (copy) => {
      await take(source, copy, incoming.engine);
      await incoming.prepare(copy);
      // Closing folds the WAL into the file, and says nothing if it cannot.
      if (statsOf(`${copy}-wal`)?.size)
        throw new BrackishError('DISK_FULL', 'The migrated copy could not be written whole. Free some space.');
      await syncFile(copy);
      await install(copy);
    });
    await syncFolderOf(path);
  } catch (cause) {
    const code = systemErrorCode(cause);
    throw code ? new BrackishError(code, messageOf(cause), { cause }) : cause;
  }
}

/** Copies a file that proves whole. If it is not encrypted, the copy still is. */
async function take(source: string, copy: string, engine: Engine): Promise<void> {
  // Without logs it is in one piece, and SQLite need not open it. It could not in a read-only folder or an Electron archive.
  const hasLogs = logsOf(realpathSync(source)).some((log) => statsOf(log));
  if (!hasLogs) {
    await copyFile(source, copy, constants.COPYFILE_FICLONE);
    chmodSync(copy, (statSync(copy).mode & 0o666) | 0o600);
  }
  const file = hasLogs ? source : copy;
  const own = await engineFor(file, engine);
  const client = await connect(own, file, hasLogs);
  if (!client) throw unreadableCopy(engine.isKeyed);
  await closingAfter(client, async () => {
    if (!(await isReadable(client))) throw unreadableCopy(own.isKeyed);
    await assertWhole(client);
    if (hasLogs) await vacuumInto(client, copy);
  });
  if (own !== engine) await engine.encrypt(copy);
}

async function assertClosed(path: string, { engine, lockTimeoutMs }: Incoming): Promise<void> {
  if (!statsOf(path)?.isFile()) return;
  const own = await engineFor(path, engine);
  await retryWhileBusy(lockTimeoutMs, async () => {
    const client = await connect(own, path, false, 0);
    if (client) await closingAfter(client, assertUnused);
  }).catch((error: unknown) => {
    throw classify(error).code === 'LOCK_TIMEOUT' ? stillOpen(error) : error;
  });
}

function engineFor(path: string, engine: Engine): Engine | Promise<Engine> {
  return engine.isKeyed && isPlain(readStart(path, SALT_BYTES)) ? loadEngine(undefined) : engine;
}

/** Nothing if the engine's key, or its lack of one, does not fit. */
async function connect(
  engine: Engine,
  path: string,
  readonly: boolean,
  timeout = 5000,
): Promise<BetterSqliteClient | undefined> {
  await engine.prepare(path);
  try {
    return new BetterSqliteClient(engine.connect(path, { readonly, timeout, fileMustExist: true }));
  } catch (error) {
    if (['WRONG_KEY', 'NOT_A_DATABASE'].includes(classify(error).code)) return undefined;
    throw error;
  }
}
