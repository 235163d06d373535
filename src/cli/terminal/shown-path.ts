import { relative } from 'node:path';

/** A path as the user would type it from where they are. */
export function shownPath(path: string): string {
  return relative(process.cwd(), path) || '.';
}
