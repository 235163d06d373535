import type { Field } from '../mapping/field.ts';
import type { JsonPlace } from '../providers/json-dialect.ts';
import type { ArrayOperator } from '../providers/query-dialect.ts';
import type { ArrayType, Value } from '../values/column-type.ts';
import {
  COMPARISONS,
  fragmentOf,
  invalidQuery,
  isRange,
  patternOf,
  RANGES,
  writeOperators,
  writeUnportable,
  type Writing,
} from './operators.ts';
import { notPortableQuery } from './per-provider.ts';
import { orderKeyOf, scalarTypeOf, type Target } from './scope.ts';

/** A field's value in SQL, and how to write a checked value beside it. */
export interface Comparable {
  field: Field;
  sql: string;
  bind: (value: Value) => string;
  /** The same pair for ranges, which an index may serve differently. */
  orderKey: string;
  bindOrdered: (value: Value) => string;
}

export function comparableColumn({ provider, bind }: Pick<Writing, 'provider' | 'bind'>, target: Target): Comparable {
  const { field, sql } = target;
  const bindValue = (value: Value): string => bind(field.storage.store(value), field.type);
  const isOwnKey = provider.queries.orderKey(sql, field.type) === sql;
  return {
    field,
    sql,
    bind: bindValue,
    orderKey: orderKeyOf(provider, target),
    // An order key may repeat its argument, which a placeholder cannot be.
    bindOrdered: isOwnKey
      ? bindValue
      : (value) => provider.queries.orderKey(provider.literal(field.storage.store(value)), field.type),
  };
}

export function comparableMember(
  { provider, bind }: Pick<Writing, 'provider' | 'bind'>,
  field: Field,
  place: JsonPlace,
): Comparable | undefined {
  const type = scalarTypeOf(field);
  if (!type) return undefined;
  const sql = provider.json.member(place, type);
  const bindValue = (value: Value): string =>
    provider.json.memberValue(
      value instanceof Date ? value.toISOString() : (value as string | number | boolean),
      type,
      bind,
    );
  return { field, sql, bind: bindValue, orderKey: sql, bindOrdered: bindValue };
}

/** A condition on one value that is not a document. */
export function writeValueCondition(writing: Writing, value: Comparable, condition: unknown): string {
  return writeOperators(writing, condition, (operator, operand) =>
    value.field.naming(() => writeOperator(writing, value, operator, operand)),
  );
}

function writeOperator(writing: Writing, value: Comparable, operator: string, operand: unknown): string {
  const { field, sql } = value;
  const { type } = field;
  const comparison = COMPARISONS[operator];
  const fragment = fragmentOf(operand);
  if (fragment) {
    if (!comparison) return writeRawOperand(writing, value, operator, writing.embed(fragment));
    const left = isRange(operator) && field.source !== 'member' ? writing.provider.columns.asNumber(sql, type) : sql;
    return `${left} ${comparison} (${writing.embed(fragment)})`;
  }
  if (operand === null) {
    if (operator === '$eq' || operator === '$ne') return `${sql} is ${operator === '$ne' ? 'not ' : ''}null`;
    if (isRange(operator) || operator === '$like' || operator === '$ilike') return `${sql} = null`;
  }
  if (operator === '$eq' || operator === '$in') return writeMembership(value, operator, operand);
  if (operator === '$ne' || operator === '$nin') return `not (${writeMembership(value, operator, operand)})`;
  if (isRange(operator)) return writeRange(value, operator, operand);
  if (type.kind === 'array' && ['$contains', '$contained', '$overlap'].includes(operator)) {
    return writeArrayOperator(writing, value, type, operator as ArrayOperator, operand);
  }
  const pattern = patternOf(operator, operand);
  if (pattern && type.kind !== 'text' && type.kind !== 'raw') field.refuse('is not text, so no pattern can match it');
  if (pattern) return writing.provider.queries.matches(sql, pattern, writing.bind);
  const unportable = writeUnportable(writing, sql, operator, operand);
  return unportable ?? invalidQuery(`${field.entity}.${field.property} cannot be filtered with ${operator}.`);
}

/** A pattern or an array that only the database knows cannot be put in each engine's terms. */
function writeRawOperand(writing: Writing, { sql }: Comparable, operator: string, operand: string): string {
  const own = { $like: 'like', $ilike: 'ilike', $contains: '@>', $contained: '<@', $overlap: '&&' }[operator];
  if (!own || !writing.allowsUnportable) notPortableQuery(`${operator} with raw SQL as its operand`, 'a plain value');
  return `${sql} ${own} (${operand})`;
}

/** The checked value that equals an operand. Nothing when the column cannot hold one that does. */
export function equalValue(field: Field, operand: unknown): Value | undefined {
  // A label outside an enum is a mistake, not a search that finds nothing.
  if ('items' in field.type && field.type.items) return field.check(operand);
  const { below, above } = field.bracket(operand);
  return below === above ? below : undefined;
}

/** The operands of an equality or a list, one for each value that may match. */
export function listOperands(field: Field, operator: string, operand: unknown): unknown[] {
  if (field.type.kind !== 'array') return [operand].flat(3);
  // `{ tags: ['a', 'b'] }` reaches here as a list, and means the one array.
  const isList =
    (operator === '$in' || operator === '$nin') &&
    Array.isArray(operand) &&
    operand.length > 0 &&
    operand.every(Array.isArray);
  return isList ? operand : [operand];
}

function writeMembership({ field, sql, bind }: Comparable, operator: string, operand: unknown): string {
  const operands = listOperands(field, operator, operand);
  if (operands.length === 0) return '1 = 0';
  const values = operands.flatMap((item) => {
    if (item === null || item === undefined) return 'null';
    const value = equalValue(field, item);
    return value === undefined ? [] : bind(value);
  });
  // False, but null for a null, as a comparison with a value would be.
  if (values.length === 0) return `${sql} != ${sql}`;
  return values.length === 1 ? `${sql} = ${values.join()}` : `${sql} in (${values.join(', ')})`;
}

export function writeRange(
  { field, sql, orderKey, bindOrdered }: Comparable,
  operator: keyof typeof RANGES,
  operand: unknown,
): string {
  if (field.type.kind === 'array') notPortableQuery(`${operator} on the array ${field.entity}.${field.property}`);
  const { below, above } = field.bracket(operand);
  const bound = operator === '$gt' || operator === '$lte' ? below : above;
  if (bound !== undefined) return `${orderKey} ${RANGES[operator]} ${bindOrdered(bound)}`;
  // The operand is beyond all that the column can hold.
  return `${sql} ${operator === '$gt' || operator === '$lt' ? '=' : '!='} ${sql}`;
}

function writeArrayOperator(
  { provider, bind }: Writing,
  { field, sql }: Comparable,
  type: ArrayType,
  operator: ArrayOperator,
  operand: unknown,
): string {
  const array = field.storage.store(field.bracket(operand).below ?? []);
  return provider.queries.compareArrays(sql, operator, array, type, bind);
}
