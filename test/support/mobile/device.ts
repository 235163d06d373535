// The phone that the stand-ins run on. A test that changes it puts it back, with `resetDevice`.
import { mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { inject } from 'vitest';

/** Stands for the app's data folder. */
export const dataFolder = mkdtempSync(join(inject('run').folder, 'app-'));
/** Where op-sqlite's `moveAssetsDatabase` looks. On Android, it looks in the subfolder `path`, by default `custom`. */
export const assetsFolder = mkdtempSync(join(inject('run').folder, 'assets-'));
/** The file of each number that `require` gives for an asset under Expo. */
export const assets = new Map<number, string>();

const DEFAULTS = {
  /** Whether a connection that is opened now gets the driver's SQLCipher build. */
  cipher: false,
  /** Android 12 and older have none. */
  hasTempFolder: false,
};
export const device = { ...DEFAULTS };

/** The name of each native call since `killAtCall`. */
export const nativeCalls: string[] = [];
export const connections = new Set<{ kill(): void }>();
let firstFailing: number | undefined;

/** Makes the `n`th native call from now (the next is 1) and all later ones fail and do nothing. `Infinity` only counts. */
export function killAtCall(n: number): void {
  nativeCalls.length = 0;
  firstFailing = n;
}

/** Every native call starts with this. */
export function enter(name: string): void {
  if (firstFailing !== undefined && nativeCalls.push(name) >= firstFailing) throw new Error('The app was killed');
}

/** Drops every connection without a checkpoint, and lets calls work again. Tells whether the fatal call was reached. */
export function restart(): boolean {
  const wasKilled = nativeCalls.length >= (firstFailing ?? Infinity);
  firstFailing = undefined;
  for (const connection of connections) connection.kill();
  return wasKilled;
}

export function resetDevice(): void {
  Object.assign(device, DEFAULTS);
  firstFailing = undefined;
  assets.clear();
}

export function removeDatabaseFiles(path: string): void {
  for (const suffix of ['', '-journal', '-wal', '-shm']) rmSync(path + suffix, { force: true });
}
