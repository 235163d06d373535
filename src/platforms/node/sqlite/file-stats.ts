import { lstatSync, statSync, type BigIntStats } from 'node:fs';

/** Undefined where there is no such file. Inode numbers need all 64 bits. */
export type Stats = BigIntStats | undefined;

const OPTIONS = { bigint: true, throwIfNoEntry: false } as const;

/** What has this name, or with `followsLinks` what the name leads to. */
export function statsOf(path: string, followsLinks = false): Stats {
  try {
    return followsLinks ? statSync(path, OPTIONS) : lstatSync(path, OPTIONS);
  } catch (error) {
    if (['ENOTDIR', 'ELOOP'].includes((error as NodeJS.ErrnoException).code ?? '')) return undefined;
    throw error;
  }
}

/** Exact while one of the two is open, since its number cannot go to another file. */
export function isSameFile(a: Stats, b: Stats): boolean {
  return a !== undefined && a.ino === b?.ino && a.dev === b.dev;
}

export function isUnwritten(before: Stats, now: Stats): boolean {
  return before?.mtimeNs === now?.mtimeNs && before?.size === now?.size;
}

/** Runs a step whose failure must not stop the steps after it. */
export function ifPossible<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
