// SQLite stores an instant as a number and a boolean as 0 or 1, so what meets such a column is written as that is stored.
import type { Provider } from '../providers/provider.ts';
import { signOf } from '../sql/expressions.ts';
import type { Token } from '../sql/tokens.ts';
import type { Field } from './field.ts';

const COMPARISONS = new Set(['=', '<>', '!=', '<', '<=', '>', '>=']);
/** What binds tighter than a comparison, and so makes its neighbour part of something larger. */
const TIGHTER = new Set(['+', '-', '*', '/', '%', '||', '::']);

/** Rewrites each 0 or 1 that a boolean column at `index` is compared with, which Postgres would refuse. */
export function storeComparedBits(provider: Provider, tokens: Token[], index: number, field: Field): void {
  if (field.type.kind !== 'boolean') return;
  for (const token of comparedWith(tokens, index)) {
    if (token.kind === 'number' && ['0', '1'].includes(token.text))
      token.text = provider.literal(field.storage.store(token.text === '1')).trim();
  }
}

/** Whether the column at `index` is a date that is compared with a column of instants. */
export function isDayAgainstInstant(
  tokens: readonly Token[],
  index: number,
  fields: readonly (Field | undefined)[],
): boolean {
  if (fields[index]?.type.kind !== 'date') return false;
  const sign = (at: number): string => signOf(tokens[at]);
  const start = sign(index - 1) === '.' ? index - 2 : index;
  const isInstant = (at: number): boolean => fields[at]?.type.kind === 'instant';
  return (
    (COMPARISONS.has(sign(start - 1)) && isInstant(start - 2)) ||
    (COMPARISONS.has(sign(index + 1)) && isInstant(index + (sign(index + 3) === '.' ? 4 : 2)))
  );
}

function comparedWith(tokens: readonly Token[], index: number): Token[] {
  const sign = (at: number): string => signOf(tokens[at]);
  const start = sign(index - 1) === '.' ? index - 2 : index;
  if (TIGHTER.has(sign(start - 1)) || TIGHTER.has(sign(index + 1))) return [];
  const places: number[] = [];
  if (COMPARISONS.has(sign(start - 1))) places.push(start - 2);
  const operator = index + (sign(index + 1) === 'not' ? 2 : 1);
  if (COMPARISONS.has(sign(operator))) places.push(operator + 1);
  if (sign(operator) === 'in') {
    for (let at = operator + 2; ['(', ','].includes(sign(at - 1)) && [',', ')'].includes(sign(at + 1)); at += 2)
      places.push(at);
  }
  return places.flatMap((at) => (TIGHTER.has(sign(at - 1)) || TIGHTER.has(sign(at + 1)) ? [] : (tokens[at] ?? [])));
}

/** The tokens on either side of a name, which may have a qualifier, and the one before those. */
export function around(tokens: Token[], index: number): [Token | undefined, Token | undefined, Token | undefined] {
  const start = tokens[index - 1]?.value === '.' ? index - 2 : index;
  return [tokens[start - 2], tokens[start - 1], tokens[index + 1]];
}

export function isCompared(tokens: Token[], index: number): boolean {
  const [, before, after] = around(tokens, index);
  const isBare = ['select', ',', 'distinct', undefined].includes(before?.value);
  return !(isBare && ['from', ',', 'as', undefined].includes(after?.value));
}

/** Puts SQL around the column at `index`, with its qualifier. */
export function wrapColumn(tokens: Token[], index: number, wrap: (sql: string) => string): void {
  const parts = tokens.slice(tokens[index - 1]?.value === '.' ? index - 2 : index, index + 1);
  const sql = wrap(parts.map(({ text }) => text).join(''));
  for (const [at, part] of parts.entries()) part.text = at === parts.length - 1 ? sql : '';
}
