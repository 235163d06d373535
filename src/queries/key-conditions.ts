import { Utils } from '@mikro-orm/core';
import { keyValues } from '../mapping/key-layout.ts';
import { joinConditions } from '../providers/query-dialect.ts';
import type { Value } from '../values/column-type.ts';
import { COMPARISONS, fragmentOf, invalidQuery, isRange, writeOperators, type Writing } from './operators.ts';
import type { Target } from './scope.ts';
import { comparableColumn, equalValue, writeValueCondition, type Comparable } from './value-conditions.ts';

/** Postgres nests a list of rows one level for each, and runs out of stack. */
const ROWS_IN_A_LIST = 500;

/** A condition on a key of several columns. */
export function writeKeyCondition(writing: Writing, targets: Target[], condition: unknown): string {
  const columns = targets.map((target) => comparableColumn(writing, target));
  const row = `(${columns.map(({ sql }) => sql).join(', ')})`;
  return writeOperators(writing, condition, (operator, operand) => {
    const comparison = COMPARISONS[operator] ?? invalidQuery(`A composite key cannot be filtered with ${operator}.`);
    const fragment = fragmentOf(operand);
    // A subquery selects a shared column once, though the key names it for each relation that uses it.
    if (fragment)
      return `(${Utils.unique(columns.map(({ sql }) => sql)).join(', ')}) ${comparison} (${writing.embed(fragment)})`;
    if (operand === null) {
      return joinConditions(
        'and',
        columns.map(({ sql }) => `${sql} is ${operator === '$ne' ? 'not ' : ''}null`),
      );
    }
    const keys = keysOf(targets, operand);
    if (isRange(operator)) return writeRange(writing, columns, operator, keys[0] ?? []);
    const among = writeAmong(columns, row, keys);
    return operator === '$ne' || operator === '$nin' ? `not (${among})` : among;
  });
}

/** One key or a list of them, each an array or an object, as flat arrays. */
function keysOf(targets: Target[], operand: unknown): unknown[][] {
  const flatten = (key: unknown): unknown[] => {
    if (!Utils.isPlainObject(key)) return Array.isArray(key) ? key.flatMap(flatten) : [key];
    const parts = key as Record<string, unknown>;
    const names = Utils.unique(targets.map(({ prop, field }) => prop?.name ?? field.column));
    return (names.every((name) => name in parts) ? names.map((name) => parts[name]) : Object.values(parts)).flatMap(
      flatten,
    );
  };
  const columns = targets.map(({ field }) => field.column);
  const partsOf = (key: unknown): unknown[] => keyValues(targets[0]?.meta, columns, flatten(key));
  const isKey = (key: unknown): boolean => partsOf(key).length === targets.length;
  const keys: unknown[] = Array.isArray(operand) && operand.every(isKey) ? operand : [operand];
  if (!keys.every(isKey))
    invalidQuery(
      `The key of ${targets[0]?.field.entity} has ${targets.length} parts, and a filter gave another number.`,
    );
  return keys.map(partsOf);
}

function writeAmong(columns: Comparable[], row: string, keys: unknown[][]): string {
  const rows = keys.flatMap((key) => {
    const values = columns.map(({ field }, at) => (key[at] === null ? null : equalValue(field, key[at])));
    if (values.includes(undefined)) return [];
    return `(${columns.map(({ bind }, at) => (values[at] === null ? 'null' : bind(values[at] as Value))).join(', ')})`;
  });
  if (rows.length === 1) return `${row} = ${rows.join()}`;
  const lists: string[] = [];
  for (let at = 0; at < rows.length; at += ROWS_IN_A_LIST)
    lists.push(`${row} in (${rows.slice(at, at + ROWS_IN_A_LIST).join(', ')})`);
  return joinConditions('or', lists);
}

/** As rows compare: by the first column that differs. */
function writeRange(
  writing: Writing,
  [column, ...others]: Comparable[],
  operator: string,
  [value, ...rest]: unknown[],
): string {
  if (!column) return '';
  if (others.length === 0) return writeValueCondition(writing, column, { [operator]: value });
  const beyond = writeValueCondition(writing, column, { [operator.slice(0, 3)]: value });
  return `(${beyond} or (${writeValueCondition(writing, column, value)} and ${writeRange(writing, others, operator, rest)}))`;
}
