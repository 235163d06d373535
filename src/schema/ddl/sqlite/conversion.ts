import { storedNumeric } from '../../../providers/sqlite/numeric.ts';
import { literal, quote } from '../../../providers/sqlite/sql-text.ts';
import { isWideDecimal } from '../../../providers/sqlite/storage.ts';
import type { ArrayType, ColumnType, ScalarType, TextType } from '../../../values/column-type.ts';
import {
  allOf,
  alwaysFits,
  columnConversion,
  fallbackOf,
  isExact,
  isSameType,
  rounds,
  WITHIN_SAFE_INTEGERS,
  withLabels,
  type ConversionSql,
} from '../conversion.ts';
import type { ColumnChange, Pair } from '../ddl.ts';
import { exactToExact, floatToExact, isShortFloat, named, numericToExact, storeDigits } from './conversion-numbers.ts';
import { fromText, millisecondsOf, roundTime, toText } from './conversion-text.ts';

const FIRST_INSTANT = Date.parse('0001-01-01T00:00:00Z');
const END_OF_INSTANTS = Date.parse('+010000-01-01T00:00:00Z');

/** SQLite stores any value in any column, so `fits` stands in for the errors that a cast gives on Postgres. */
export function columnConversionSql(change: ColumnChange, column: string): ConversionSql {
  if (change.source) return { value: quote(change.source) };
  const { value, fits } = columnConversion(change, column, conversionSql, convertElements, literal);
  const converted = value && `case when ${column} is not null then ${value} end`;
  const fallback = fallbackOf(change);
  return { value: fallback === undefined ? converted : `coalesce(${converted ?? column}, ${fallback})`, fits };
}

export function conversionSql(from: ColumnType, to: ColumnType, x: string): ConversionSql {
  const { value, fits }: ConversionSql = isSameType(from, to) ? {} : convert(from, to, x);
  return withLabels({ value, fits: alwaysFits(from, to) ? undefined : fits }, { before: from, after: to }, x, literal);
}

function convert(from: ColumnType, to: ColumnType, x: string): ConversionSql {
  if (to.kind === 'text') return intoText(from, to, x);
  if (from.kind === 'text') return fromText(to, toText(from, x));
  if (isExact(to) && from.kind === 'numeric') return numericToExact(to, x);
  if (isExact(to)) return isExact(from) ? exactToExact(from, to, x) : from.kind === 'float' ? floatToExact(to, x) : {};
  switch (to.kind) {
    case 'float':
      if (from.kind === 'numeric') return fromText(to, toText(from, x));
      return isWideDecimal(from)
        ? fromText(to, x)
        : { value: `cast(${x} as real)`, fits: `${x} ${WITHIN_SAFE_INTEGERS}` };
    case 'numeric':
      return { value: named('digits', toText(from, x), storedNumeric), fits: isShortFloat(x) };
    case 'bytes':
      return { fits: `length(${x}) <= ${to.length}` };
    case 'boolean':
      return { fits: `${x} in (0, 1)` };
    case 'date':
      return { value: `substr(${toText(from, x)}, 1, 10)` };
    case 'time':
      return rounds(from, to) ? { value: roundTime(x, to.precision) } : {};
    case 'instant': {
      if (from.kind === 'date') return { value: `strftime('%s', ${x}) * 1000` };
      if (!rounds(from, to)) return {};
      // Counted from the year 1, since division cuts towards zero.
      const step = 10 ** (3 - to.precision);
      const value = `(${millisecondsOf(x)} + ${step / 2 - FIRST_INSTANT}) / ${step} * ${step} - ${-FIRST_INSTANT}`;
      return { value, fits: `${value} < ${END_OF_INSTANTS}` };
    }
    default:
      return {};
  }
}

function intoText(from: ColumnType, { length, padded }: TextType, x: string): ConversionSql {
  const text = toText(from, x);
  return {
    value: padded ? `substr(${text} || printf('%${length}s', ''), 1, ${length})` : text === x ? undefined : text,
    fits: allOf(
      from.kind === 'float' && isShortFloat(x),
      from.kind === 'json' && `json_type(${x}) = 'text'`,
      length !== undefined && `length(${text}) <= ${length}`,
    ),
  };
}

function convertElements(
  { before: from, after: to }: Pair<ArrayType>,
  x: string,
  each: (element: string) => ConversionSql,
): ConversionSql {
  const element = readElement(from.of, 'elements.value');
  const { value, fits } = each(element);
  const elements = `from json_each(${x}) as elements`;
  return {
    value:
      isSameType(from, to) && value === undefined
        ? undefined
        : `(select json_group_array(${writeElement(to.of, `(${value ?? element})`)}) ${elements})`,
    fits: fits && `not exists (select 1 ${elements} where (${fits}) is not true)`,
  };
}

/** An element of a JSON array, as a column of its type would hold it. */
function readElement(type: ScalarType, x: string): string {
  if (type.kind === 'instant') return millisecondsOf(x);
  return isExact(type) ? storeDigits(type, x) : x;
}

function writeElement(type: ScalarType, x: string): string {
  if (type.kind === 'boolean') return `json(${toText(type, x)})`;
  if (type.kind === 'float' || (type.kind === 'integer' && type.bits < 64)) return `cast(${x} as integer)`;
  return type.kind === 'text' ? x : toText(type, x);
}
