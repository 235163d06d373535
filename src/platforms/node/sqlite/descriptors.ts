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

interface ReadOptions {
  /** Opens the file through SQLite, which puts off closing it while one of its threads holds a lock. */
  readonly hold?: (path: string) => { close(): unknown };
  /** Gives no bytes where reading would cost a descriptor for good. */
  readonly isOptional?: boolean;
}

/** Up to `length` bytes from the start of a file, read without harm to its locks. Empty if there is no such file. */
export function readStart(path: string, length: number, { hold, isOptional }: ReadOptions = {}): Buffer {
  const file = statsOf(path, true);
  if (!file?.isFile() || file.size === 0n) return Buffer.alloc(0);
  // On Windows a lock belongs to its handle.
  if (process.platform === 'win32') return readAndClose(path, length);

  const listed = openDescriptors();
  const borrowed = borrow(listed ?? kept, file, length);
  if (borrowed) return borrowed;
  if (!listed) {
    if (isOptional) return Buffer.alloc(0);
    const own = openSync(path, 'r');
    kept.push(own);
    return read(own, length);
  }
  // No thread has the file open, but one may open and lock it at any moment.
  const held = ifPossible(() => hold?.(path));
  try {
    return (held && borrow(openDescriptors() ?? [], file, length)) ?? readAndClose(path, length);
  } finally {
    held?.close();
  }
}

function borrow(descriptors: readonly number[], file: BigIntStats, length: number): Buffer | undefined {
  for (const descriptor of descriptors) {
    const bytes = isDescriptorOf(descriptor, file) ? ifPossible(() => read(descriptor, length)) : undefined;
    // Another thread may have closed it meanwhile.
    if (bytes && isDescriptorOf(descriptor, file)) return bytes;
  }
  return undefined;
}

function readAndClose(path: string, length: number): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    return read(descriptor, length);
  } finally {
    closeSync(descriptor);
  }
}

function read(descriptor: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  return bytes.subarray(0, readSync(descriptor, bytes, 0, length, 0));
}
