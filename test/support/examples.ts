import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The TypeScript examples of a page, which is named from the checkout's root. */
export function examplesOf(page: string): string[] {
  const text = readFileSync(join(import.meta.dirname, '../..', page), 'utf8');
  return Array.from(text.matchAll(/^```tsx?\n([^]*?)^```/gm), ([, code]) => code);
}
