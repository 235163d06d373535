// Which changes of type there are, and what they do to values. Each provider spells them in its own conversion.ts.
import type { ArrayType, ColumnType, DecimalType, IntegerType } from '../../values/column-type.ts';
import type { ColumnChange, Pair } from './ddl.ts';

export type ExactType = IntegerType | DecimalType;

/** A conversion in a provider's SQL. Both parts may take the value for not null, but must leave null as it is. */
export interface ConversionSql {
  /** The value in the new type. Without it, the provider's own assignment is right. */
  value?: string;
  /** A condition that every value but null must meet. */
  fits?: string;
}

/**
 * The engines print and read long floats differently. Within these bounds, a float and its digits are one exact
 * division apart, which every engine gets right.
 */
export const FLOAT_DIGITS = 15;
export const FLOAT_PLACES = 18;

/** Whether all providers can be held to one result. It holds both ways, so that `down` can always be written. */
export function canConvert(from: ColumnType, to: ColumnType): boolean {
  if (isSameType(from, to)) return true;
  if (from.kind === 'array' && to.kind === 'array') {
    // SQLite would have to print a fraction just as JavaScript does.
    const printsFloat = (a: ColumnType, b: ColumnType): boolean =>
      a.kind === 'float' && !(b.kind === 'integer' && b.bits < 64);
    return canConvert(from.of, to.of) && !printsFloat(from.of, to.of) && !printsFloat(to.of, from.of);
  }
  const within = (...kinds: ColumnType['kind'][]): boolean => kinds.includes(from.kind) && kinds.includes(to.kind);
  if (from.kind === 'text' || to.kind === 'text') {
    return within(
      'text',
      'integer',
      'decimal',
      'numeric',
      'float',
      'boolean',
      'uuid',
      'date',
      'time',
      'instant',
      'json',
    );
  }
  return (
    within('integer', 'decimal', 'numeric', 'float') ||
    within('integer', 'boolean') ||
    within('date', 'instant') ||
    within('time') ||
    within('bytes')
  );
}

/** Whether the new type drops digits of a value, or its time of day. */
export function rounds(from: ColumnType, to: ColumnType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return rounds(from.of, to.of);
  if (isExact(to))
    return from.kind === 'float' || from.kind === 'numeric' || (isExact(from) && scaleOf(to) < scaleOf(from));
  if (from.kind === 'instant' && to.kind === 'date') return true;
  return (from.kind === 'time' || from.kind === 'instant') && to.kind === from.kind && to.precision < from.precision;
}

/** Whether no value can fail the conversion. An enum's labels do not count. */
export function alwaysFits(from: ColumnType, to: ColumnType): boolean {
  if (isSameType(from, to)) return true;
  switch (to.kind) {
    case 'array':
      return from.kind === 'array' && alwaysFits(from.of, to.of);
    case 'text':
      if (from.kind === 'text') return (to.length ?? Infinity) >= (from.length ?? Infinity);
      return to.length === undefined && from.kind !== 'float' && from.kind !== 'json';
    case 'integer':
    case 'decimal':
      if (!isExact(from)) return from.kind === 'boolean';
      // Rounding can carry into one more digit.
      return rounds(from, to) ? limitOf(to) > limitOf(from) : limitOf(to) >= limitOf(from);
    case 'numeric':
      return isExact(from);
    case 'bytes':
      return from.kind === 'bytes' && (to.length ?? Infinity) >= (from.length ?? Infinity);
    case 'float':
      return from.kind === 'decimal' ? from.precision <= FLOAT_DIGITS : from.kind === 'integer' && from.bits < 64;
    case 'instant':
      return from.kind !== 'text' && !rounds(from, to);
    default:
      return from.kind === 'time' || from.kind === 'instant';
  }
}

/** Whether every value of `from` is, just as it stands, a value of `to`. */
export function isWidening(from: ColumnType, to: ColumnType): boolean {
  if (from.kind === 'array' && to.kind === 'array') return isWidening(from.of, to.of);
  if (lostLabels(from, to)) return false;
  if (isSameType(from, to)) return true;
  if (!alwaysFits(from, to) || rounds(from, to)) return false;
  if (from.kind === 'text' && to.kind === 'text') return !from.padded && !to.padded;
  if (from.kind === 'integer') return to.kind === 'float' || (to.kind === 'integer' && to.bits < 64);
  if (from.kind === 'decimal') return to.kind === 'decimal' && to.scale === from.scale;
  return from.kind === to.kind;
}

export function labelsOf(type: ColumnType): (string | number)[] | undefined {
  return type.kind === 'array' ? labelsOf(type.of) : 'items' in type ? type.items : undefined;
}

/** The labels of `to`, if it is an enum and a value of `from` may be none of them. */
export function lostLabels(from: ColumnType, to: ColumnType): (string | number)[] | undefined {
  const labels = labelsOf(to);
  return labels && !labelsOf(from)?.every((label) => labels.includes(label)) ? labels : undefined;
}

/** Whether a kept column gets another type, other values, or other names for what it holds. */
export function isConverted({ before, after, entityNames, labels, source }: ColumnChange): boolean {
  return !isSameType(before.type, after.type) || Boolean(entityNames?.kept.length || labels?.length || source);
}

/** The default that takes the place of null in a column that becomes required. */
export function fallbackOf({ before, after, source, isNew }: ColumnChange): string | undefined {
  const isFilled = before.nullable && !after.nullable && !source && !isNew;
  return isFilled && !after.autoincrement && after.generated === undefined ? after.default : undefined;
}

type Literal = (label: string | number) => string;

export function relabelled(value: string, labels: readonly Pair<string | number>[], literal: Literal): string {
  const cases = labels.map(({ before, after }) => `when ${literal(before)} then ${literal(after)}`);
  return cases.length > 0 ? `case ${value} ${cases.join(' ')} else ${value} end` : value;
}

/**
 * A kept column's conversion, given how a provider converts one value and each element of an array. A generated one is
 * computed afresh.
 */
export function columnConversion(
  change: ColumnChange,
  column: string,
  convert: (from: ColumnType, to: ColumnType, value: string) => ConversionSql,
  convertElements: (types: Pair<ArrayType>, array: string, each: (element: string) => ConversionSql) => ConversionSql,
  literal: Literal,
): ConversionSql {
  if (change.after.generated !== undefined) return {};
  const [before, after] = [change.before.type, change.after.type];
  const { kept = [], dropped = [] } = change.entityNames ?? {};
  const one = (from: ColumnType, to: ColumnType, x: string): ConversionSql => {
    const renamed = relabelled(x, [...kept, ...(change.labels ?? [])], literal);
    const { value, fits } = convert(from, to, renamed);
    return { value: value ?? (renamed === x ? undefined : renamed), fits };
  };
  const { value, fits } =
    before.kind === 'array' && after.kind === 'array'
      ? convertElements({ before, after }, column, (element) => one(before.of, after.of, element))
      : one(before, after, column);
  const namesEntity = dropped.length > 0 && `${column} not in (${dropped.map(literal).join(', ')})`;
  return { value, fits: allOf(namesEntity, fits) };
}

/** Adds the new enum's labels to `fits`, so that a lost label fails as any other value that does not fit. */
export function withLabels(
  { value, fits }: ConversionSql,
  { before, after }: Pair<ColumnType>,
  x: string,
  literal: (label: string | number) => string,
): ConversionSql {
  const labels = lostLabels(before, after);
  if (!labels) return { value, fits };
  const isLabel = `(${value ?? x}) in (${labels.map(literal).join(', ')})`;
  return { value, fits: fits ? `case when ${fits} then ${isLabel} end` : isLabel };
}

export function allOf(...conditions: (string | false | undefined)[]): string | undefined {
  return conditions.filter(Boolean).join(' and ') || undefined;
}

/** An enum's labels do not count, since a check holds the column to them. */
export function isSameType(a: ColumnType, b: ColumnType): boolean {
  if (a.kind === 'array' && b.kind === 'array') return isSameType(a.of, b.of);
  const facts = (type: ColumnType): string =>
    JSON.stringify(
      type,
      Object.keys(type)
        .filter((key) => key !== 'items')
        .sort(),
    );
  return facts(a) === facts(b);
}

export function isExact(type: ColumnType): type is ExactType {
  return type.kind === 'integer' || type.kind === 'decimal';
}

export function scaleOf(type: ExactType): number {
  return type.kind === 'decimal' ? type.scale : 0;
}

/** The SQL that follows a value to say that it is within an integer type. */
export function withinRange({ bits }: IntegerType): string {
  const limit = 2n ** BigInt(bits - 1);
  return `between ${-limit} and ${limit - 1n}`;
}

/** The SQL that follows a value to say that it is where a float holds every integer. */
export const WITHIN_SAFE_INTEGERS = `between ${Number.MIN_SAFE_INTEGER} and ${Number.MAX_SAFE_INTEGER}`;

function limitOf(type: ExactType): bigint {
  return type.kind === 'integer' ? 2n ** BigInt(type.bits - 1) : 10n ** BigInt(type.precision - type.scale);
}
