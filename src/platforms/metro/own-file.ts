import { extname, join } from 'node:path';

/** The path of a file in this folder, which ends in `.js` once built and in `.ts` in a checkout. */
export function ownFile(name: string): string {
  return join(import.meta.dirname, name + extname(import.meta.filename));
}
