// The clauses of a `select` in a model's SQL that look like calls, or that each engine would read in its own way.
import { signOf } from '../sql/expressions.ts';
import { tokenize, type Token } from '../sql/tokens.ts';

const WINDOW_WORDS = new Set(['over', 'row_number', 'rank', 'dense_rank']);
const ENDS_ORDER = new Set([')', 'limit', 'offset', 'rows', 'range', 'groups']);

export function hasWindow(tokens: readonly Token[]): boolean {
  const solid = tokens.filter(({ kind }) => kind !== 'space');
  return solid.some((token, at) => signOf(token) === 'over' && signOf(solid[at + 1]) === '(');
}

/** Whether the word at `index`, which a parenthesis follows, opens a window, `values` or a `with` that names its columns. */
export function opensClause(tokens: readonly Token[], index: number): boolean {
  const sign = signOf(tokens[index]);
  if (WINDOW_WORDS.has(sign) || sign === 'values') return true;
  const end = tokens.findIndex((token, at) => at > index && signOf(token) === ')');
  return signOf(tokens[end + 1]) === 'as' && signOf(tokens[end + 2]) === '(';
}

/** Has each term of an `order by` say where its nulls go, which on SQLite is otherwise the opposite of Postgres's rule. */
export function placeNulls(sql: string): string {
  if (!/\border\b/i.test(sql)) return sql;
  const tokens = tokenize(sql);
  const solid = tokens.filter(({ kind }) => kind !== 'space');
  for (const [start, token] of solid.entries()) {
    if (signOf(token) !== 'order' || signOf(solid[start + 1]) !== 'by') continue;
    for (let [at, depth] = [start + 2, 0]; at <= solid.length; at++) {
      const [last, sign] = [solid[at - 1] as Token, signOf(solid[at])];
      const isName = ['by', ',', '.'].includes(signOf(last));
      const endsOrder = at === solid.length || (depth === 0 && !isName && ENDS_ORDER.has(sign));
      if ((endsOrder || (depth === 0 && sign === ',')) && signOf(solid[at - 2]) !== 'nulls')
        last.text += signOf(last) === 'desc' ? ' nulls first' : ' nulls last';
      if (endsOrder) break;
      depth += Number(sign === '(') - Number(sign === ')');
    }
  }
  return tokens.map(({ text }) => text).join('');
}
