/** No name is longer, and the bound keeps the quadratic comparison cheap. */
const LONGEST_WORD = 64;

/** Makes `SSL Mode`, `sslmode` and `ssl_mode` one word. */
export function fold(word: string): string {
  return word.toLowerCase().replace(/[\s_-]/g, '');
}

/** The name that `word` most likely stands for, or undefined when none is close. */
export function nearest(word: string, names: readonly string[]): string | undefined {
  if (word.length > LONGEST_WORD) return undefined;
  const folded = fold(word);
  const limit = Math.max(1, Math.floor((folded.length + 1) / 3));
  const close = names
    .map((name) => ({ name, distance: editDistance(folded, fold(name)) }))
    .filter(({ distance }) => distance <= limit);
  // Among equals, keep to the writer's style: `SSL Mode` for `SSL Mod`, `sslmode` for `sslmod`.
  close.sort((a, b) => a.distance - b.distance || editDistance(word, a.name) - editDistance(word, b.name));
  return close[0]?.name;
}

/** Counts insertions, deletions, replacements and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replace = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swap = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replace, swap));
    }
  }
  return at(a.length, b.length);
}
