import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { BrackishError, isBrackishError, messageOf } from '../../errors.ts';
import { shownPath } from '../terminal/shown-path.ts';

/** Writes all of the files or none. Each is first written in full beside its place, and only then moved there. */
export function writeFiles(files: ReadonlyMap<string, string>): void {
  const undo: (() => void)[] = [];
  const draftOf = (path: string): string => `${path}.${process.pid}.tmp`;
  let current = '';
  try {
    for (const [path, text] of files) {
      current = path;
      const created = mkdirSync(dirname(path), { recursive: true });
      if (created !== undefined) undo.push(() => rmSync(created, { recursive: true }));
      undo.push(() => rmSync(draftOf(path), { force: true }));
      writeFileSync(draftOf(path), text);
    }
    for (const path of files.keys()) {
      current = path;
      const old = existsSync(path) ? readFileSync(path) : undefined;
      renameSync(draftOf(path), path);
      undo.push(() => (old ? writeFileSync(path, old) : rmSync(path)));
    }
  } catch (cause) {
    for (const step of undo.reverse()) {
      try {
        step();
      } catch {
        // The first failure is the one to report, and the other steps must still be undone.
      }
    }
    const isFull = ['ENOSPC', 'EDQUOT'].includes((cause as NodeJS.ErrnoException).code ?? '');
    throw new BrackishError(
      isFull ? 'DISK_FULL' : 'PERMISSION_DENIED',
      `Cannot write ${shownPath(current)} (${messageOf(cause)}), so nothing was written. ` +
        (isFull ? 'Free some space.' : 'Check that its folder is a folder that you may write to.'),
      { cause },
    );
  }
}

/** Deletes the files only if `work` succeeds. Until then they are moved aside, which shows that they can go. */
export function deleteWith(files: readonly string[], work: () => void): void {
  const aside = (path: string): string => `${path}.${process.pid}.removed`;
  const moved: string[] = [];
  try {
    for (const path of files) {
      renameSync(path, aside(path));
      moved.push(path);
    }
    work();
  } catch (cause) {
    for (const path of moved) renameSync(aside(path), path);
    if (isBrackishError(cause)) throw cause;
    const message = `Cannot delete a file (${messageOf(cause)}), so nothing was removed. Check that you may write to its folder.`;
    throw new BrackishError('PERMISSION_DENIED', message, { cause });
  }
  for (const path of moved) rmSync(aside(path));
}
