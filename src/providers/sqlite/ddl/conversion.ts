import { scaleOf, withinRange, type Conversion, type ConversionSql, type ExactType } from '../../ddl-conversion.ts';
import { literal } from '../sql-text.ts';
import { isWideDecimal } from '../storage.ts';

const UUID = [8, 4, 4, 4, 12].map((digits) => '[0-9a-f]'.repeat(digits)).join('-');

/** SQLite stores any value in any column, so `fits` stands in for the errors that a cast gives on Postgres. */
export function conversionSql(conversion: Conversion, column: string): ConversionSql {
  const integer = `cast(${column} as integer)`;
  switch (conversion.kind) {
    case 'none':
      return {};
    case 'text': {
      const { length } = conversion;
      return {
        value: `cast(${column} as text)`,
        fits: length === undefined ? undefined : `length(${column}) <= ${length}`,
      };
    }
    case 'number':
      return {
        value: numberValue(conversion.from, conversion.to, column),
        fits: conversion.narrows ? numberFits(conversion.from, conversion.to, column) : undefined,
      };
    case 'text-to-integer':
      return {
        value: integer,
        fits: `cast(${integer} as text) = ${column} and ${integer} ${withinRange(conversion.to)}`,
      };
    case 'text-to-uuid':
      return { value: `lower(${column})`, fits: `lower(${column}) glob '${UUID}'` };
    case 'to-float':
      return { value: `cast(${column} as real)` };
    case 'float-to-integer':
      return { value: integer, fits: `${column} = ${integer} and ${column} ${withinRange(conversion.to)}` };
    case 'fewer-labels':
      return {
        fits: `not exists (select 1 from json_each(${column}) where value not in (${conversion.items.map(literal).join(', ')}))`,
      };
    case 'shorter-time':
      return { fits: `length(${column}) <= ${'00:00:00.'.length + conversion.precision}` };
    case 'shorter-instant':
      return { fits: `${column} % ${10 ** (3 - conversion.precision)} = 0` };
  }
}

// Decimals are converted as digits: arithmetic would go through a double.

function numberValue(from: ExactType, to: ExactType, column: string): string | undefined {
  if (to.kind === 'integer') return from.kind === 'integer' ? undefined : `cast(${digits(from, 0, column)} as integer)`;
  const text = digits(from, to.scale, column);
  if (isWideDecimal(to)) return text;
  return isWideDecimal(from) ? `cast(${text} as real)` : undefined;
}

function numberFits(from: ExactType, to: ExactType, column: string): string {
  if (from.kind === 'integer' && to.kind === 'integer') return `${column} ${withinRange(to)}`;
  const whole = digits(from, 0, column);
  const integer = `cast(${whole} as integer)`;
  const range =
    to.kind === 'integer'
      ? `cast(${integer} as text) = ${whole} and ${integer} ${withinRange(to)}`
      : `length(ltrim(${whole}, '-0')) <= ${to.precision - to.scale}`;
  const lost = scaleOf(from) - scaleOf(to);
  return lost > 0
    ? `${range} and substr(${digits(from, scaleOf(from), column)}, -${lost}) = '${'0'.repeat(lost)}'`
    : range;
}

/** A stored number as text, cut or filled to `scale` digits after the point. */
function digits(type: ExactType, scale: number, column: string): string {
  const own = scaleOf(type);
  let text = column;
  if (type.kind === 'integer') text = `cast(${column} as text)`;
  // `printf` takes null for zero.
  else if (!isWideDecimal(type)) text = `case when ${column} is not null then printf('%.${own}f', ${column}) end`;
  if (scale > own) return `${text} || '${own === 0 ? '.' : ''}${'0'.repeat(scale - own)}'`;
  if (scale < own) return `substr(${text}, 1, length(${text}) - ${own - scale + (scale === 0 ? 1 : 0)})`;
  return text;
}
