// Values as text and back, in the one spelling that all providers share.
import { numericDigits, storedNumeric } from '../../../providers/sqlite/numeric.ts';
import type { ColumnType } from '../../../values/column-type.ts';
import { MAX_DIGITS } from '../../../values/numbers.ts';
import type { ConversionSql } from '../conversion.ts';
import { digitsOf, digitsToFloat, fillDigits, floatDigits, intoExact, named, placesOf } from './conversion-numbers.ts';

const UUID = [8, 4, 4, 4, 12].map((digits) => '[0-9a-f]'.repeat(digits)).join('-');

export function toText(type: ColumnType, x: string): string {
  switch (type.kind) {
    case 'text':
      return type.padded ? `rtrim(${x})` : x;
    case 'integer':
    case 'decimal':
      return digitsOf(type, x);
    case 'numeric':
      return numericDigits(x);
    case 'float':
      return floatDigits(x);
    case 'boolean':
      return `case when ${x} then 'true' else 'false' end`;
    case 'instant':
      return named('instant', millisecondsOf(x), (ms) => {
        const fraction = `(${ms} % 1000 + 1000) % 1000`;
        return `strftime('%Y-%m-%dT%H:%M:%S', (${ms} - ${fraction}) / 1000, 'unixepoch') || printf('.%03dZ', ${fraction})`;
      });
    case 'json':
      return `json_extract(${x}, '$')`;
    default:
      return x;
  }
}

export function fromText(to: ColumnType, x: string): ConversionSql {
  switch (to.kind) {
    case 'integer':
      return intoExact(to, x);
    case 'decimal': {
      const { value, fits } = intoExact(to, fillDigits(x, to.scale));
      return { value, fits: `${isNumber(x)} and length(${placesOf(x)}) <= ${to.scale} and ${fits}` };
    }
    case 'numeric': {
      const digits = `case when ${x} glob '*[1-9]*' then ${x} else ltrim(${x}, '-') end`;
      const isShort = `length(replace(ltrim(${x}, '-0'), '.', '')) <= ${MAX_DIGITS}`;
      return { value: named('digits', digits, storedNumeric), fits: `${isNumber(x)} and ${isShort}` };
    }
    case 'float': {
      const { value, fits } = digitsToFloat(x);
      return { value, fits: `${isNumber(x)} and ${fits}` };
    }
    case 'boolean':
      return { value: `(lower(${x}) = 'true')`, fits: `lower(${x}) in ('true', 'false')` };
    case 'uuid':
      return { value: `lower(${x})`, fits: `lower(${x}) glob '${UUID}'` };
    case 'date':
      return { value: x, fits: isDate(x) };
    case 'time':
      return { value: roundTime(x, 6), fits: `(${x} in ('24:00', '24:00:00') or ${isTime(x, to.precision)})` };
    case 'instant': {
      const time = `substr(${x}, 12, length(${x}) - 11 - (${x} glob '*Z'))`;
      const isReal = named('time', time, (text) => isTime(text, to.precision));
      return {
        value: millisecondsOf(x),
        fits: `${isDate(`substr(${x}, 1, 10)`)} and substr(${x}, 11, 1) in ('T', ' ') and ${isReal}`,
      };
    }
    default:
      return { value: `json_quote(${x})`, fits: `substr(ltrim(${x}), 1, 1) not in ('{', '[')` };
  }
}

/** A column of instants may hold text too, which is what SQLite's own `current_timestamp` writes. */
export function millisecondsOf(x: string): string {
  const parsed = `strftime('%s', ${x}) * 1000 + cast(substr(strftime('%f', ${x}), 4) as integer)`;
  return `(case when typeof(${x}) = 'text' then ${parsed} else cast(${x} as integer) end)`;
}

export function roundTime(x: string, precision: number): string {
  const part = (start: number): string => `cast(substr(${x}, ${start}, 2) as integer)`;
  const fraction = `cast(substr(substr(${x}, 10) || '000000', 1, 6) as integer)`;
  const exact = `((${part(1)} * 60 + ${part(4)}) * 60 + ${part(7)}) * 1000000 + ${fraction}`;
  const step = 10 ** (6 - precision);
  return named('micros', step === 1 ? exact : `(${exact} + ${step / 2}) / ${step} * ${step}`, (t) => {
    const parts = `${t} / 3600000000, ${t} / 60000000 % 60, ${t} / 1000000 % 60, ${t} % 1000000`;
    return `rtrim(rtrim(printf('%02d:%02d:%02d.%06d', ${parts}), '0'), '.')`;
  });
}

function isNumber(x: string): string {
  const digits = `substr(${x}, 1 + (${x} glob '-*'))`;
  return (
    `${digits} glob '[0-9]*' and ${digits} not glob '*[^0-9.]*' and ${digits} not glob '0[0-9]*' ` +
    `and ${x} not glob '*.*.*' and ${x} not glob '*.'`
  );
}

function isDate(x: string): string {
  // The modifier makes SQLite carry the 30th of February into March.
  return `date(${x}, '+0 days') = ${x} and ${x} >= '0001'`;
}

function isTime(x: string, precision: number): string {
  const fraction = `substr(${x}, 10)`;
  const isKept = `length(${x}) <= 15 and ${fraction} not glob '*[^0-9]*' and length(rtrim(${fraction}, '0')) <= ${precision}`;
  const seconds = `substr(${x}, 6)`;
  return (
    `${x} glob '[0-2][0-9]:[0-5][0-9]*' and ${x} < '24' and ` +
    `(${seconds} = '' or ${seconds} glob ':[0-5][0-9]' or (${seconds} glob ':[0-5][0-9].[0-9]*' and ${isKept}))`
  );
}
