import { isRaw, Utils, type RawQueryFragment } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import type { Provider } from '../providers/provider.ts';
import { joinConditions, type Bind } from '../providers/query-dialect.ts';
import { parsePattern, type PatternStep } from '../values/pattern.ts';
import { refuse } from '../values/refusal.ts';
import { unescapeKey } from './filter-input.ts';
import { ChosenOperand, notPortableQuery } from './per-provider.ts';

/** What the writers of one condition share. */
export interface Writing {
  provider: Provider;
  bind: Bind;
  /** Adds raw SQL's values to the statement and gives its text. */
  embed(fragment: RawQueryFragment): string;
  /** Counts a comparison, or a level of nesting while `write` runs, against the limits that hold on every provider. */
  count(): void;
  nest(write: () => string): string;
  allowsUnportable: boolean;
}

export const RANGES = { $gt: '>', $gte: '>=', $lt: '<', $lte: '<=' } as const;
export const COMPARISONS: Record<string, string | undefined> = {
  ...RANGES,
  $eq: '=',
  $ne: '!=',
  $in: 'in',
  $nin: 'not in',
};

export function isRange(operator: string): operator is keyof typeof RANGES {
  return Object.hasOwn(RANGES, operator);
}

export function invalidQuery(message: string): never {
  throw new BrackishError('QUERY_INVALID', unescapeKey(message));
}

/** Raw SQL or a subquery. */
export function fragmentOf(operand: unknown): RawQueryFragment | undefined {
  if (isRaw(operand)) return operand;
  const query = operand as { toRaw?: () => RawQueryFragment } | null | undefined;
  return typeof query?.toRaw === 'function' ? query.toRaw() : undefined;
}

/** Empty conditions count for nothing, as in MikroORM. */
export function combine(operator: 'and' | 'or', conditions: readonly string[]): string {
  const present = conditions.filter((condition) => condition !== '');
  return present.length === 0 ? '' : joinConditions(operator, present);
}

/** `$and`, `$or` or `$not`, with `write` for what is inside. Nothing for any other key. */
export function writeLogic(
  writing: Writing,
  key: unknown,
  operand: unknown,
  write: (inner: unknown) => string,
): string | undefined {
  if (key === '$not') return writing.nest(() => `not (${write(operand) || '1 = 1'})`);
  if (key !== '$and' && key !== '$or') return undefined;
  if (!Array.isArray(operand)) invalidQuery(`${key} takes an array of conditions.`);
  if (key === '$or' && operand.length === 0) return '1 = 0';
  return writing.nest(() => combine(key === '$or' ? 'or' : 'and', operand.map(write)));
}

/** Calls `write` for each operator of a condition on one value. A bare value is `$eq`, and a bare array `$in`. */
export function writeOperators(
  writing: Writing,
  condition: unknown,
  write: (operator: string, operand: unknown) => string,
): string {
  const one = (operator: string, operand: unknown): string => {
    writing.count();
    // A custom type may have turned the flag into text.
    if (operator === '$exists') return write(operand && operand !== 'false' ? '$ne' : '$eq', null);
    return write(operator, operand ?? null);
  };
  if (condition instanceof RegExp) return one('$re', condition);
  if (!Utils.isPlainObject(condition)) return one(Array.isArray(condition) ? '$in' : '$eq', condition);
  const parts = Object.entries(condition as object)
    .filter(([key]) => key !== '$flags')
    .map(
      ([key, operand]: [string, unknown]) =>
        writeLogic(writing, key, operand, (inner) => writeOperators(writing, inner, write)) ?? one(key, operand),
    );
  return combine('and', parts);
}

// What a `like` pattern can say: text, `.`, `.*` and anchors.
const SIMPLE_REGEXP = /^(\^?)((?:[^\\^$.*+?|{}[\]()]|\\[^\w]|\.\*?)*)(\$?)$/;

/** The pattern that an operator asks for, if it is one of those that match text. */
export function patternOf(operator: string, operand: unknown): PatternStep[] | undefined {
  if (operator === '$like' || operator === '$ilike') return parsePattern(operand, operator === '$ilike');
  const simple =
    operator === '$re' && operand instanceof RegExp && !operand.multiline && SIMPLE_REGEXP.exec(operand.source);
  if (!simple) return undefined;
  const [, start, body = '', end] = simple;
  const like = body.replace(/\\.|\.\*?|[%_]/g, (part) => ({ '.': '_', '.*': '%', '%': '\\%', _: '\\_' })[part] ?? part);
  return parsePattern(`${start ? '' : '%'}${like}${end ? '' : '%'}`, operand.ignoreCase);
}

/** `$re` and `$fulltext`, which each engine does its own way if at all. Nothing for any other operator. */
export function writeUnportable(
  writing: Writing,
  expression: string,
  operator: string,
  operand: unknown,
): string | undefined {
  if (operator !== '$re' && operator !== '$fulltext') return undefined;
  if (!(operand instanceof ChosenOperand) && !writing.allowsUnportable) notPortableQuery(operator, '$like or $ilike');
  const value = operand instanceof ChosenOperand ? operand.value : operand;
  const pattern = patternOf(operator, value);
  if (pattern) return writing.provider.queries.matches(expression, pattern, writing.bind);
  if (typeof value !== 'string' && !(value instanceof RegExp)) refuse(`can only be matched with text or a RegExp`);
  return writing.provider.queries.unportable(expression, operator, value, writing.bind);
}
