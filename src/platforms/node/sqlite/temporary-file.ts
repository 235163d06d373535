import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders = new Set<string>();

/** A path in a new folder that only this user can read. The folder goes on `remove`, or when the process exits. */
export function temporaryFile(): { path: string; remove: () => void } {
  const folder = mkdtempSync(join(tmpdir(), 'brackish-memory-'));
  if (folders.size === 0) process.on('exit', removeAll);
  folders.add(folder);
  return { path: join(folder, 'memory.db'), remove: () => remove(folder) };
}

function removeAll(): void {
  for (const folder of folders) remove(folder);
}

function remove(folder: string): void {
  folders.delete(folder);
  if (folders.size === 0) process.off('exit', removeAll);
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    // Windows cannot delete an open file, and a leftover in the temporary folder is no reason to fail an exit.
  }
}
