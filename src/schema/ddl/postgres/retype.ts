import type { Table } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import { typeSql } from '../../../providers/postgres/storage.ts';
import type { ArrayType, ColumnType } from '../../../values/column-type.ts';
import { columnConversion, isConverted, type ConversionSql } from '../conversion.ts';
import type { ColumnChange, Pair } from '../ddl.ts';
import { conversionSql } from './conversion.ts';

/** Converts a column's values without an `update`, so that no trigger fires, as none does in a rebuild on SQLite. */
export function retype(table: Table, change: ColumnChange): string[] {
  const { name, type } = change.after;
  const column = postgres.quote(name);
  const helpers = new Map<string, string>();
  const { value, fits } = change.source
    ? { value: postgres.quote(change.source), fits: undefined }
    : columnConversion(
        change,
        column,
        conversionSql,
        (types, x, each) => convertElements(types, x, each('element'), helpers),
        (label) => postgres.literal(label),
      );
  const alter = `alter table ${postgres.tableSql(table)} alter column ${column} type ${postgres.columnSql(type)}`;
  return [
    ...Array.from(helpers, ([helper, definition]) => `create function ${helper}${definition}`),
    ...(fits ? requireOfRows(table, `${name} must fit its new type`, column, fits) : []),
    ...(isConverted(change) ? [value ? `${alter} using ${value}` : alter] : []),
    ...Array.from(helpers.keys(), (helper) => `drop function ${helper}`),
  ];
}

/** Neither a check nor `using` may hold a subquery, so the elements are walked by functions of this session's own. */
function convertElements(
  { before: from, after: to }: Pair<ArrayType>,
  x: string,
  { value, fits }: ConversionSql,
  helpers: Map<string, string>,
): ConversionSql {
  const elements = 'from unnest($1) with ordinality as elements (element, place)';
  const call = (name: string, returns: string, body: string): string => {
    const helper = `pg_temp.brackish_${name}`;
    helpers.set(helper, `(${typeSql(from)}) returns ${returns} language sql strict as ${postgres.literal(body)}`);
    return `${helper}(${x})`;
  };
  return {
    value:
      value && call('convert', typeSql(to), `select array(select ${value} ${elements} order by place)::${typeSql(to)}`),
    fits: fits && call('fits', 'boolean', `select not exists (select ${elements} where (${fits}) is not true)`),
  };
}

/** A constraint rather than a query: it locks the table, and its name tells the cause. */
export function requireOfRows(table: Table, rule: string, column: string, condition: string): string[] {
  const [alter, name] = [`alter table ${postgres.tableSql(table)}`, postgres.quote(rule)];
  return [
    `${alter} add constraint ${name} check (${column} is null or (${condition}) is true)`,
    `${alter} drop constraint ${name}`,
  ];
}

/** A value's length as a write measures it: documents and arrays count as JSON with no spaces. */
export function bytesOf(type: ColumnType, x: string): string {
  if (type.kind !== 'json' && type.kind !== 'array') return `octet_length(${x})`;
  const of = type.kind === 'array' ? type.of : undefined;
  if (of?.kind === 'instant') return `cardinality(${x}) * ${'"0001-01-01T00:00:00.000Z",'.length} + 1`;
  const isQuoted = of?.kind === 'decimal' || (of?.kind === 'integer' && of.bits === 64);
  const spaces = postgres.literal(String.raw`("([^"\\]|\\.)*")| `);
  const document = `to_jsonb(${isQuoted ? `${x}::text[]` : x})::text`;
  return `octet_length(regexp_replace(${document}, ${spaces}, ${postgres.literal('\\1')}, 'g'))`;
}
