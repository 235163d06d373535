import { SORT_KEY_LENGTH } from '../../../values/fold.ts';
import type { Folding } from '../sort-keys.ts';

export function fold(_source: string, { expanded, from, to }: Folding): string {
  return `left(translate(${expanded}, ${from}, ${to}), ${SORT_KEY_LENGTH})`;
}
