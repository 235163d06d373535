import type { Executor } from '../../../execution/executor.ts';
import type { Column } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import { literal, quote, tableSql } from '../../../providers/postgres/sql-text.ts';
import { typeSql } from '../../../providers/postgres/storage.ts';
import type { ColumnType } from '../../../values/column-type.ts';
import { writeJson } from '../../../values/json.ts';
import type { DescribedColumn } from '../../ddl/ddl.ts';
import { liveColumn, type LiveColumn, type TableMatch } from '../catalog.ts';
import { adoptValue, tally, type ValueReport } from '../values.ts';
import { elementOf, formattedType } from './types.ts';

const CHUNK = 1000;

/** What a column's type lets in and its codec does not. */
function ruleOf(type: ColumnType): { holds: string; what: string } | undefined {
  if (type.kind === 'float' || type.kind === 'decimal' || type.kind === 'numeric') {
    return { holds: "value::text not in ('NaN', 'Infinity', '-Infinity')", what: 'must be a finite number' };
  }
  if (type.kind === 'date' || type.kind === 'instant') {
    return { holds: "value >= '0001-01-01' and value < '10000-01-01'", what: 'must be in the years 1 to 9999' };
  }
  const items = type.kind === 'text' || type.kind === 'integer' ? type.items : undefined;
  if (!items) return undefined;
  const labels = items.map((item) => literal(String(item))).join(', ');
  return {
    holds: `value::text in (${labels})`,
    what: `must be one of ${items.map((item) => JSON.stringify(item)).join(', ')}`,
  };
}

export async function inspect(session: Executor, match: TableMatch): Promise<ValueReport> {
  // A policy that hides rows must be an error, not a reason to pass them.
  await session.run('set local row_security = off');
  const report: ValueReport = { rewrites: [], misfits: [] };
  const tests = match.table.columns.flatMap((column) =>
    testsOf(column, liveColumn({ provider: postgres }, match.live, column.name)),
  );
  if (tests.length > 0) {
    const counts = tests.map(({ sql }, i) => `count(*) filter (where ${sql}) as n${i}`);
    const [row] = (await session.run(`select ${counts.join(', ')} from ${tableSql(match.table)} t`)).rows;
    for (const [i, { list, column, what }] of tests.entries()) {
      const rows = Number(row?.[`n${i}`]);
      if (rows > 0) report[list].push({ column, rows, what });
    }
  }
  for (const column of match.table.columns) {
    for await (const cells of cellsOf(session, match, column)) {
      for (const { rewritten } of cells) tally(report, column, () => rewritten() !== undefined);
    }
  }
  return report;
}

function testsOf(
  { name, type }: Column,
  live: LiveColumn | undefined,
): { list: keyof ValueReport; column: string; sql: string; what: string }[] {
  const [cell, element] = [`t.${quote(name)}`, elementOf(type)];
  const any = (condition: string): string =>
    `exists (select from ${type.kind === 'array' ? `unnest(${cell})` : `(select ${cell})`} v (value) where ${condition})`;
  const tests: [keyof ValueReport, string, string][] = [];
  const rule = ruleOf(element);
  if (rule) tests.push(['misfits', any(`not (${rule.holds})`), rule.what]);
  if (type.kind === 'array')
    tests.push(['misfits', `array_ndims(${cell}) > 1 or ${any('value is null')}`, 'must be a flat array without null']);
  if (live?.type !== formattedType(type)) {
    if (element.kind === 'instant') {
      tests.push([
        'rewrites',
        any("value <> date_trunc('milliseconds', value)"),
        'lose their microseconds, which a Date never showed',
      ]);
    }
    if (element.kind === 'float')
      tests.push([
        'rewrites',
        any('value::float8 <> value::text::float8'),
        'become the doubles that they were read as',
      ]);
    if (element.kind === 'json')
      tests.push(['rewrites', `${cell}::text <> ${cell}::jsonb::text`, 'lose their spacing and order of keys']);
  }
  return tests.map(([list, sql, what]) => ({ list, column: name, sql, what }));
}

/** A column's value in the model's type, for `alter column … using`. */
export function convertedValue({ name, type }: Column, live: LiveColumn): string {
  const [cell, element, list] = [quote(name), elementOf(type), type.kind === 'array' ? '[]' : ''];
  if (live.type === formattedType(type)) return cell;
  // A cast would round, and so move an instant from the millisecond that the app has always read.
  if (element.kind === 'instant')
    return `regexp_replace(${cell}::text, '([.][0-9]{3})[0-9]+', ${literal('\\1')}, 'g')::${typeSql(type)}`;
  // Text keeps the padding of a `character` only as a record's or an array's part, and makes a real's 1.1 a double's.
  if (element.kind === 'text' && element.padded && !list) return `rpad(${cell}, ${element.length})`;
  return `${cell}::text::${element.kind === 'text' ? `text${list}` : typeSql(type)}`;
}

/** Rewrites the embeddables and sort keys that `inspect` counted. */
export async function rewriteValues(session: Executor, match: TableMatch): Promise<void> {
  for (const column of match.table.columns) {
    for await (const cells of cellsOf(session, match, column)) {
      const changes = cells
        .map(({ place, rewritten }) => ({ place, value: rewritten() }))
        .filter(({ value }) => value !== undefined);
      if (changes.length === 0) continue;
      await session.run(
        `update ${tableSql(match.table)} t set ${quote(column.name)} = u.value::${typeSql(column.type)}
         from json_to_recordset($1) u (place tid, value text) where t.ctid = u.place`,
        [JSON.stringify(changes)],
      );
    }
  }
}

/** The values that only JavaScript can judge. `rewritten` gives the new text of one that must change. */
async function* cellsOf(
  session: Executor,
  { table }: TableMatch,
  column: DescribedColumn,
): AsyncIterable<{ place: unknown; rewritten: () => string | undefined }[]> {
  const embedded = column.type.kind === 'json' ? column.embedded : undefined;
  if (column.generated !== undefined || (!embedded && column.sortKeyOf === undefined)) return;
  const platform = new postgres.Platform();
  const split = (text: string): unknown[] => splitArray(text) ?? platform.unmarshallArray(text);
  const origin = quote(column.sortKeyOf ?? column.name);
  const sql = `select ctid::text as place, ${quote(column.name)}::text as found, ${embedded ? 'null' : origin} as source
    from ${tableSql(table)} where ${origin} is not null`;
  for await (const rows of session.stream(sql, [], CHUNK)) {
    yield rows.map(({ place, found, source }) => ({
      place,
      rewritten() {
        const value = adoptValue(column.type, found, { split, embedded, source }) as string;
        return value === (embedded ? writeJson(JSON.parse(found as string)) : found) ? undefined : value;
      },
    }));
  }
}

/** MikroORM writes an array inside a document as `{a,"b,c"}`, and its own reader would split that at every comma. */
function splitArray(text: string): unknown[] | undefined {
  const elements = /^\{(.*)\}$/s.exec(text)?.[1]?.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[^,]+/g);
  try {
    return elements && Array.from(elements, ([one]) => (one.startsWith('"') ? (JSON.parse(one) as unknown) : one));
  } catch {
    return undefined;
  }
}
