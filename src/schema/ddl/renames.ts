import type { Pair } from './ddl.ts';

/**
 * Orders renames so that none lands on a name that is still in use. Names that are swapped go by way of a spare one.
 * `keyOf` gives a name as the provider compares it.
 */
export function orderRenames<T extends { name: string }>(
  renames: readonly Pair<T>[],
  keyOf: (named: T) => string,
): Pair<T>[] {
  const pending = [...renames];
  const ordered: Pair<T>[] = [];
  for (let first = pending[0]; first; first = pending[0]) {
    const free = pending.findIndex(({ after }) => !pending.some(({ before }) => keyOf(before) === keyOf(after)));
    if (free >= 0) {
      ordered.push(...pending.splice(free, 1));
    } else {
      const spare = { ...first.before, name: `brackish_renaming_${ordered.length + 1}` };
      ordered.push({ before: first.before, after: spare });
      pending.shift();
      pending.push({ before: spare, after: first.after });
    }
  }
  return ordered;
}

export function isRenamed({ before, after }: Pair<{ name: string }>): boolean {
  return before.name !== after.name;
}
