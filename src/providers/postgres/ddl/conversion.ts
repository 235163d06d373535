import { scaleOf, withinRange, type Conversion, type ConversionSql } from '../../ddl-conversion.ts';

/** Postgres's own casts round numbers and cut trailing spaces without a word, so `fits` rules those values out first. */
export function conversionSql(conversion: Conversion, column: string): ConversionSql {
  switch (conversion.kind) {
    case 'none':
    case 'to-float':
    case 'fewer-labels':
      return {};
    case 'text':
      return conversion.length === undefined ? {} : { fits: `length(${column}::text) <= ${conversion.length}` };
    case 'number': {
      const { from, to, narrows } = conversion;
      if (!narrows) return {};
      const range =
        to.kind === 'integer'
          ? `${column} ${withinRange(to)}`
          : `abs(${column}::numeric) < 1e${to.precision - to.scale}`;
      return {
        fits: scaleOf(to) < scaleOf(from) ? `${range} and ${column} = trunc(${column}, ${scaleOf(to)})` : range,
      };
    }
    case 'text-to-integer':
      return {
        value: `${column}::bigint`,
        fits: `case when ${column} ~ '^(0|-{0,1}[1-9][0-9]*)$' then ${column}::numeric ${withinRange(conversion.to)} else false end`,
      };
    case 'text-to-uuid':
      return { value: `${column}::uuid`, fits: `${column} ~* '^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$'` };
    case 'float-to-integer':
      return { fits: `${column} = trunc(${column}) and ${column} ${withinRange(conversion.to)}` };
    case 'shorter-time':
      return { fits: `${column} = ${column}::time(${conversion.precision})` };
    case 'shorter-instant':
      return { fits: `${column} = ${column}::timestamptz(${conversion.precision})` };
  }
}
