// Closing any descriptor of a file drops every POSIX lock that this process has on it, SQLite's included. Another
// program would then take itself for the last user of the database, and delete the WAL.
import { closeSync, fstatSync, openSync, readdirSync, readSync, type BigIntStats } from 'node:fs';
import { ifPossible, isSameFile, statsOf } from './file-stats.ts';

/** Descriptors that are never closed, since there is no telling whether SQLite has their file open. */
const kept: number[] = [];

/** Every descriptor of this process, its other threads included. Undefined where they cannot be listed. */
export function openDescriptors(): number[] | undefined {
  const names = ifPossible(() => readdirSync('/dev/fd'));
  // A true list has the folder's own descriptor too. BSD may show only the three standard ones.
  return names && names.length > 3 ? names.map(Number) : undefined;
}

export function isDescriptorOf(descriptor: number, file: BigIntStats): boolean {
  return isSameFile(
    ifPossible(() => fstatSync(descriptor, { bigint: true })),
    file,
  );
}

/**
 * Up to `length` bytes from the start of a file, read without harm to its locks. Empty if there is no such file, and
 * for an `isOptional` read that would cost a descriptor for good.
 */
export function readStart(path: string, length: number, isOptional = false): Buffer {
  const file = statsOf(path, true);
  if (!file?.isFile() || file.size === 0n) return Buffer.alloc(0);
  const read = (descriptor: number): Buffer => {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, length, 0));
  };

  // On Windows a lock belongs to its handle.
  const listed = process.platform === 'win32' ? [] : openDescriptors();
  for (const descriptor of listed ?? kept) {
    const bytes = isDescriptorOf(descriptor, file) ? ifPossible(() => read(descriptor)) : undefined;
    // Another thread may have closed it meanwhile.
    if (bytes && isDescriptorOf(descriptor, file)) return bytes;
  }
  if (!listed && isOptional) return Buffer.alloc(0);
  const own = openSync(path, 'r');
  try {
    return read(own);
  } finally {
    if (listed) closeSync(own);
    else kept.push(own);
  }
}
