import { literal } from '../../../providers/postgres/sql-text.ts';
import type { ColumnType, TextType } from '../../../values/column-type.ts';
import {
  allOf,
  alwaysFits,
  FLOAT_DIGITS,
  FLOAT_PLACES,
  isExact,
  isSameType,
  rounds,
  scaleOf,
  WITHIN_SAFE_INTEGERS,
  withinRange,
  withLabels,
  type ConversionSql,
  type ExactType,
} from '../conversion.ts';
import { fromText, isShortFloat, toText } from './conversion-text.ts';

/**
 * Converts one value that is not an array. Postgres's own casts cut trailing spaces, round floats to even and follow
 * the session's zone, so few are left to it. `fits` never raises an error of its own.
 */
export function conversionSql(from: ColumnType, to: ColumnType, x: string): ConversionSql {
  const { value, fits }: ConversionSql = isSameType(from, to) ? {} : convert(from, to, x);
  return withLabels({ value, fits: alwaysFits(from, to) ? undefined : fits }, { before: from, after: to }, x, literal);
}

function convert(from: ColumnType, to: ColumnType, x: string): ConversionSql {
  if (to.kind === 'text') return intoText(from, to, x);
  if (from.kind === 'text') return fromText(to, toText(from, x));
  if (from.kind === 'boolean') return { value: `${x}::integer` };
  if (isExact(to)) return from.kind === 'float' ? floatToExact(to, x) : { fits: holds(to, `${x}::numeric`) };
  switch (to.kind) {
    case 'float':
      return { fits: from.kind === 'integer' ? `${x} ${WITHIN_SAFE_INTEGERS}` : fromText(to, `${x}::text`).fits };
    case 'numeric':
      return from.kind === 'float' ? { value: `${x}::numeric`, fits: isShortFloat(x) } : {};
    case 'bytes':
      return { fits: `length(${x}) <= ${to.length}` };
    case 'boolean':
      return { value: `${x} = 1`, fits: `${x} in (0, 1)` };
    case 'date':
      return { value: `(${x} at time zone 'UTC')::date` };
    case 'instant': {
      if (from.kind === 'date') return { value: `(${x}::timestamp at time zone 'UTC')` };
      if (!rounds(from, to)) return {};
      // A cast would round a half down before the year 2000.
      const step = 10 ** (3 - to.precision);
      // Postgres 13 has no `date_bin`. The fraction of a second is never below zero.
      const fraction = `(extract(microseconds from ${x})::integer % 1000000 + ${step * 500}) / ${step * 1000}`;
      const rounded = `date_trunc('second', ${x}) + ${fraction} * interval '${step} ms'`;
      const value = `(case when isfinite(${x}) then ${rounded} else ${x} end)`;
      return { value, fits: `case when isfinite(${x}) then ${value} < timestamptz '10000-01-01 00:00Z' end` };
    }
    default:
      return {};
  }
}

function intoText(from: ColumnType, { length, padded }: TextType, x: string): ConversionSql {
  const text = toText(from, x);
  return {
    // With no expression, a longer limit does not rewrite the table.
    value: padded ? `rpad(${text}, ${length})` : text === x ? undefined : text,
    fits: allOf(
      from.kind === 'float' && isShortFloat(x),
      from.kind === 'json' && `jsonb_typeof(${x}) = 'string'`,
      length !== undefined && `length(${text}) <= ${length}`,
    ),
  };
}

function holds(type: ExactType, number: string): string {
  const rounded = `round(${number}, ${scaleOf(type)})`;
  return type.kind === 'integer'
    ? `${rounded} ${withinRange(type)}`
    : `abs(${rounded}) < 1e${type.precision - type.scale}`;
}

/** Rounds a float as it prints, 1.005 to 1.01, by comparing it with the float that is nearest to the half. */
function floatToExact(to: ExactType, x: string): ConversionSql {
  if (to.kind === 'integer') {
    const value = `(trunc(${x}) + trunc(2 * (${x} - trunc(${x}))))`;
    return { value, fits: `${x} ${WITHIN_SAFE_INTEGERS} and ${value} ${withinRange(to)}` };
  }
  const { scale } = to;
  const below = `trunc(abs(${x}) * 1e${scale})`;
  const units = `(${below} + (abs(${x}) >= (${below} + 0.5) / 1e${scale})::integer)::bigint`;
  const isSmall = scale > FLOAT_PLACES ? 'false' : `abs(${x}) < 1e${FLOAT_DIGITS - 1 - scale}`;
  const value = `(case when ${isSmall} then sign(${x})::integer * ${units} * 1e-${scale} else ${x}::numeric end)`;
  return { value, fits: `(${isSmall} or ${isShortFloat(x)}) and ${holds(to, value)}` };
}
