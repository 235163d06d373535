import type { Column } from '../model/schema.ts';
import type { ColumnType, DecimalType, IntegerType } from '../values/column-type.ts';
import type { Pair } from './ddl.ts';

export type ExactType = IntegerType | DecimalType;

/**
 * How stored values get from one type to another. None rounds or cuts: a value that the new type cannot hold exactly
 * fails the migration, on every provider. The reverse of each is here too, so that `down` can always be written.
 */
export type Conversion =
  /** The stored values are already right. */
  | { kind: 'none' }
  | { kind: 'text'; length: number | undefined }
  | { kind: 'number'; from: ExactType; to: ExactType; narrows: boolean }
  | { kind: 'text-to-integer'; to: IntegerType }
  | { kind: 'text-to-uuid' }
  /** An array of an enum that lost labels, which not every provider can hold with a check. */
  | { kind: 'fewer-labels'; items: (string | number)[] }
  | { kind: 'to-float' }
  | { kind: 'float-to-integer'; to: IntegerType }
  | { kind: 'shorter-time'; precision: number }
  | { kind: 'shorter-instant'; precision: number };

/** A conversion in a provider's SQL. */
export interface ConversionSql {
  /** The value in the new type. Without it, the provider's own assignment is right. */
  value?: string;
  /** A condition that every value but null must meet. */
  fits?: string;
}

/** Gives nothing for a change of type that the providers cannot be held to one result on. */
export function conversionOf(from: ColumnType, to: ColumnType): Conversion | undefined {
  if (isSameType(from, to)) {
    const items = labelsOfElements(to);
    const keepsAll = !items || labelsOfElements(from)?.every((label) => items.includes(label));
    return keepsAll ? { kind: 'none' } : { kind: 'fewer-labels', items };
  }
  if (isExact(from) && isExact(to)) return { kind: 'number', from, to, narrows: narrows(from, to) };
  if ((from.kind === 'time' || from.kind === 'instant') && to.kind === from.kind) {
    return to.precision > from.precision ? { kind: 'none' } : { kind: `shorter-${to.kind}`, precision: to.precision };
  }
  if (from.kind === 'integer' && from.bits < 64 && to.kind === 'float') return { kind: 'to-float' };
  if (from.kind === 'float' && to.kind === 'integer' && to.bits < 64) return { kind: 'float-to-integer', to };
  if (to.kind === 'text' && !to.padded) {
    if (from.kind === 'integer' || from.kind === 'uuid') return { kind: 'text', length: to.length };
    if (from.kind === 'text' && !from.padded) {
      return (to.length ?? Infinity) >= (from.length ?? Infinity)
        ? { kind: 'none' }
        : { kind: 'text', length: to.length };
    }
  }
  if (from.kind === 'text' && !from.padded) {
    if (to.kind === 'integer') return { kind: 'text-to-integer', to };
    if (to.kind === 'uuid') return { kind: 'text-to-uuid' };
  }
  return undefined;
}

/** The conversion of a kept column. A generated column needs none: it is computed afresh. */
export function columnConversion({ before, after }: Pair<Column>): Conversion {
  const conversion = after.generated === undefined ? conversionOf(before.type, after.type) : { kind: 'none' as const };
  if (!conversion) throw new TypeError(`No conversion from ${before.type.kind} to ${after.type.kind}`);
  return conversion;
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

export function scaleOf(type: ExactType): number {
  return type.kind === 'decimal' ? type.scale : 0;
}

/** The SQL that follows a value to say that it is within an integer type. */
export function withinRange({ bits }: IntegerType): string {
  const limit = 2n ** BigInt(bits - 1);
  return `between ${-limit} and ${limit - 1n}`;
}

function labelsOfElements(type: ColumnType): (string | number)[] | undefined {
  return type.kind === 'array' && 'items' in type.of ? type.of.items : undefined;
}

function isExact(type: ColumnType): type is ExactType {
  return type.kind === 'integer' || type.kind === 'decimal';
}

function narrows(from: ExactType, to: ExactType): boolean {
  const limit = (type: ExactType): bigint =>
    type.kind === 'integer' ? 2n ** BigInt(type.bits - 1) : 10n ** BigInt(type.precision - type.scale);
  return scaleOf(to) < scaleOf(from) || limit(to) < limit(from);
}
