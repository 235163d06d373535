// A file is written under a name of its own, and gets its real one only when it is whole and on the disk.
import { randomBytes } from 'node:crypto';
import { linkSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ifPossible, statsOf } from './file-stats.ts';

const LOGS = ['-journal', '-wal', '-shm'];
const PARTIAL = /^\.brackish-(\d+)-[\da-f]{8}\.partial/;

/** Gives `work` a free name in the folder of `path`, and deletes what it leaves there. */
export async function withPartialFile<T>(path: string, work: (partial: string) => Promise<T>): Promise<T> {
  const folder = dirname(path);
  mkdirSync(folder, { recursive: true });
  removeAbandoned(folder);
  const partial = join(folder, `.brackish-${process.pid}-${randomBytes(4).toString('hex')}.partial`);
  try {
    return await work(partial);
  } finally {
    for (const file of [partial, ...logsOf(partial)]) ifPossible(() => rmSync(file, { force: true }));
  }
}

export function logsOf(path: string): string[] {
  return LOGS.map((ending) => path + ending);
}

/** False if the name is taken. */
export function linkUnlessTaken(partial: string, path: string): boolean {
  try {
    linkSync(partial, path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST' || statsOf(path)) return false;
    // FAT and some network folders have no links.
    renameSync(partial, path);
  }
  return true;
}

/** Only for a file that SQLite does not have open. */
export async function syncFile(path: string): Promise<void> {
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}

/** Makes a new name outlast a power cut. Windows can do without, and cannot open a folder. */
export async function syncFolderOf(path: string): Promise<void> {
  const folder = await open(dirname(path), 'r').catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}

/** What a process that was killed has left. */
function removeAbandoned(folder: string): void {
  for (const name of ifPossible(() => readdirSync(folder)) ?? []) {
    const pid = PARTIAL.exec(name)?.[1];
    if (pid === undefined) continue;
    const file = join(folder, name);
    // In a container each start has the same id.
    const isEarlier =
      Number(pid) === process.pid && Number(statsOf(file)?.ctimeMs) < Date.now() - process.uptime() * 1000;
    if (isEarlier || !isRunning(Number(pid))) ifPossible(() => rmSync(file));
  }
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}
