import { BigIntType, type Platform } from '@mikro-orm/core';
import type { Provider } from '../../providers/provider.ts';
import { invalidQuery } from '../../queries/operators.ts';
import { scalarTypeOf, type Target } from '../../queries/scope.ts';
import {
  divideRounding,
  formatFixedPoint,
  parseFixedPoint,
  powerOfTen,
  sumFixedPoints,
} from '../../values/fixed-point.ts';
import { sumDoubles, toDouble, type Ratio } from '../../values/ratio.ts';

/** One figure of a result: what to select for it, and how to make it of the selected values. */
export interface Measure {
  select: string[];
  read(values: unknown[]): unknown;
}

/** How many digits an average of decimals or bigints may have beyond their scale. */
const AVERAGE_DIGITS = 16;

/** A group's own value, or with `extreme` its least or greatest, as the entity's property would hold it. */
export function valueMeasure(provider: Provider, { field, prop, sql }: Target, extreme?: 'min' | 'max'): Measure {
  const type =
    scalarTypeOf(field.untyped ?? field) ??
    invalidQuery(`${field.entity}.${field.property} has no order, so it cannot be aggregated.`);
  const text = field.source === 'expression' && type.kind === 'text' ? provider.queries.byCodePoint(sql) : sql;
  const value = extreme ? provider.queries.extreme(extreme, text, type) : sql;
  const customType = prop?.customType;
  return {
    select: [provider.queries.exact(value, type) ?? value],
    read([stored]) {
      if (stored === null) return null;
      const checked = field.read ? field.read(stored) : stored;
      return customType ? (customType.convertToJSValue(checked, customType.platform as Platform) as unknown) : checked;
    },
  };
}

export function totalMeasure(provider: Provider, target: Target, kind: 'sum' | 'avg'): Measure {
  const { field, prop, sql } = target;
  const { type } = field.untyped ?? field;
  if (type.kind === 'numeric') return numericTotal(provider, target, kind);
  if (type.kind !== 'integer' && type.kind !== 'decimal' && type.kind !== 'float') {
    invalidQuery(`${field.entity}.${field.property} is not a number, so it has no ${kind}.`);
  }
  const scale = type.kind === 'decimal' ? type.scale : 0;
  const sum = type.kind === 'float' ? floatSum(provider, sql) : exactSum(provider, sql, type, scale);
  const jsType = prop?.customType instanceof BigIntType ? prop.customType.compareAsType() : undefined;
  const isNumber =
    type.kind === 'float' ||
    (jsType ?? (type.kind === 'decimal' ? prop?.customType?.compareAsType() : 'number')) === 'number';
  // What is no number is the greatest value on both providers, and SQLite would add it as 0.
  const greatest = valueMeasure(provider, target, 'max');
  return {
    select: [`count(${sql})`, ...greatest.select, ...sum.select],
    read([counted, most, ...parts]) {
      greatest.read([most]);
      const count = BigInt(counted as string | number);
      if (count === 0n) return null;
      const { numerator, denominator } = sum.read(parts);
      if (kind === 'avg') {
        return isNumber
          ? toDouble({ numerator, denominator: denominator * count })
          : formatAverage(numerator, count, scale);
      }
      if (!isNumber) return jsType === 'bigint' ? numerator : formatFixedPoint(numerator, scale);
      const total = toDouble({ numerator, denominator });
      const isExact = type.kind === 'integer' ? Number.isSafeInteger(total) : Number.isFinite(total);
      return isExact ? total : field.refuse('has a sum that is too large for a number');
    },
  };
}

/** Its sum has the greatest scale of its values. */
function numericTotal(provider: Provider, { field, prop, sql }: Target, kind: 'sum' | 'avg'): Measure {
  const { read = String } = field.storage;
  return {
    select: [`count(${sql})`, provider.columns.addends(sql)],
    read([counted, list]) {
      if (list === null) return null;
      const { units, scale } = sumFixedPoints((list as string).split(',').map((one) => parseFixedPoint(read(one))));
      const count = kind === 'avg' ? BigInt(counted as string | number) : 1n;
      if (prop?.customType?.compareAsType() !== 'number') return formatAverage(units, count, scale);
      const total = toDouble({ numerator: units, denominator: powerOfTen(scale) * count });
      return Number.isFinite(total) ? total : field.refuse('has a sum that is too large for a number');
    },
  };
}

interface Sum {
  select: string[];
  read(parts: unknown[]): Ratio;
}

function exactSum(
  provider: Provider,
  sql: string,
  type: Parameters<Provider['queries']['sum']>[1],
  scale: number,
): Sum {
  const parts = provider.queries.sum(sql, type);
  return {
    select: parts.map((part) => part.sql),
    read: (values) => ({
      numerator: parts.reduce((total, { weight }, at) => total + BigInt(values[at] as string) * weight, 0n),
      denominator: powerOfTen(scale),
    }),
  };
}

function floatSum(provider: Provider, sql: string): Sum {
  return {
    select: [provider.queries.listDoubles(sql)],
    read: ([list]) => sumDoubles((list as string).split(',').map(Number)),
  };
}

/** With the column's scale, and as many more digits as it needs. */
function formatAverage(units: bigint, count: bigint, scale: number): string {
  let average = divideRounding(units * powerOfTen(AVERAGE_DIGITS), count);
  let digits = scale + AVERAGE_DIGITS;
  for (; digits > scale && average % 10n === 0n; digits--) average /= 10n;
  return formatFixedPoint(average, digits);
}
