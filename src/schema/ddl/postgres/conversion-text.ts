// Values as text and back, in the one spelling that all providers share. No setting of the session matters.
import type { ColumnType } from '../../../values/column-type.ts';
import { MAX_DIGITS } from '../../../values/numbers.ts';
import { FLOAT_DIGITS, FLOAT_PLACES, withinRange, type ConversionSql } from '../conversion.ts';

const NUMBER = '^-{0,1}(0|[1-9][0-9]*)([.][0-9]+){0,1}$';

export function toText(type: ColumnType, x: string): string {
  switch (type.kind) {
    case 'text':
      return type.padded ? `rtrim(${x})` : x;
    case 'float':
      return `${x}::numeric::text`;
    case 'date':
      return `to_char(${x}::timestamp, 'YYYY-MM-DD')`;
    case 'instant':
      return `to_char(${x} at time zone 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`;
    case 'json':
      return `(${x} #>> '{}')`;
    default:
      return `${x}::text`;
  }
}

/** Whether a float is given back by its first 15 digits, which is what a cast to numeric keeps. */
export function isShortFloat(x: string): string {
  return `case when abs(${x}) < 1e${FLOAT_DIGITS} then round(${x}::numeric, ${FLOAT_PLACES})::float8 = ${x} else false end`;
}

export function fromText(to: ColumnType, x: string): ConversionSql {
  const number = `${x}::numeric`;
  // Only `case` keeps a cast from running on text that the pattern refuses.
  const where = (pattern: string, condition: string): string => `case when ${x} ~ '${pattern}' then ${condition} end`;
  switch (to.kind) {
    case 'integer':
      return { value: `${x}::bigint`, fits: where('^(0|-{0,1}[1-9][0-9]{0,18})$', `${number} ${withinRange(to)}`) };
    case 'decimal': {
      const fits = `min_scale(${number}) <= ${to.scale} and abs(${number}) < 1e${to.precision - to.scale}`;
      return { value: number, fits: where(NUMBER, fits) };
    }
    case 'numeric':
      return { value: number, fits: where(NUMBER, `length(replace(ltrim(${x}, '-0'), '.', '')) <= ${MAX_DIGITS}`) };
    case 'float': {
      const digits = `ltrim(replace(trim_scale(${number})::text, '.', ''), '-0')`;
      const fits = `min_scale(${number}) <= ${FLOAT_PLACES} and length(${digits}) <= ${FLOAT_DIGITS}`;
      return { value: `${number}::float8`, fits: where(NUMBER, fits) };
    }
    case 'boolean':
      return { value: `lower(${x}) = 'true'`, fits: `lower(${x} collate "C") in ('true', 'false')` };
    case 'uuid':
      return { value: `${x}::uuid`, fits: `${x} ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'` };
    case 'date':
      return { value: `${x}::date`, fits: where(`^${DATE}$`, isRealDate(x)) };
    case 'time':
      return { value: `${x}::time`, fits: `${x} ~ '^(${time(to.precision)}|24:00(:00){0,1})$'` };
    case 'instant':
      return {
        value: `(rtrim(${x}, 'Z')::timestamp at time zone 'UTC')`,
        fits: where(`^${DATE}[T ]${time(to.precision)}Z{0,1}$`, isRealDate(x)),
      };
    default:
      return { value: `to_jsonb(${x}::text)`, fits: `left(ltrim(${x}), 1) not in ('{', '[')` };
  }
}

const DATE = '[0-9]{4}-(0[1-9]|1[0-2])-[0-9]{2}';

function time(precision: number): string {
  // Zeros may follow the digits that the type keeps.
  const fraction = precision === 0 ? '0{1,6}' : `[0-9]{1,${precision}}0{0,${6 - precision}}`;
  return `([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.]${fraction}){0,1}){0,1}`;
}

function isRealDate(x: string): string {
  const part = (start: number, length: number): string => `substr(${x}, ${start}, ${length})::integer`;
  const day = `make_date(greatest(${part(1, 4)}, 1), ${part(6, 2)}, 1) + ${part(9, 2)} - 1`;
  return `${toText({ kind: 'date' }, `(${day})`)} = left(${x}, 10)`;
}
