// Conditions on long lists. SQLite's time to prepare a statement grows with the square of its conditions, so a list
// goes in as rows.
import type { Stored } from '../../values/column-type.ts';
import type { Json } from '../../values/json.ts';
import { joinConditions, type Bind } from '../query-dialect.ts';

/** Up to this many items are as quick with a condition each. */
export const FEW = 8;
/** SQLite's rows have at most 2,000 columns. */
const MOST_COLUMNS = 1000;
/** No SQL text can hold it. */
const MARK = '\0';

/** What tells a row of `json_each` from any other scalar. The place's own rows are called `item`. */
export function scalarOf(row: string): string {
  return `replace(${row}.type, 'real', 'integer'), coalesce(${row}.atom, 0)`;
}

/** `columns` of each member of a list. SQLite reads it as it reads a document, and so rounds its numbers the same. */
export function rowsOf(list: Json | readonly Json[], columns: (row: string) => string, bind: Bind): string {
  return `select distinct ${columns('listed')} from json_each(${bind(JSON.stringify(list))}) as listed`;
}

/** Whether a member of `source`, the arguments of a `json_each`, is in the list. */
export function hasSome(source: string, own: string, listed: () => string): string {
  return `exists (select 1 from json_each(${source}) as item where (${own}) in (${listed()}))`;
}

/** Whether all of the list is among those members. */
export function hasAll(source: string, own: string, listed: () => string): string {
  const found = `select distinct ${own} from json_each(${source}) as item where (${own}) in (${listed()})`;
  return `(select count(*) from (${found})) = (select count(*) from (${listed()}))`;
}

/**
 * A condition for each item, joined by `and` or `or`, where null counts as false. Items whose conditions differ only
 * in their values share one, over a table of those values.
 */
export function forEachItem(
  operator: 'and' | 'or',
  items: readonly Json[],
  write: (item: Json, bind: Bind) => string,
  bind: Bind,
): string {
  const alike = new Map<string, Stored[][]>();
  for (const item of items) {
    const values: Stored[] = [];
    const template = write(item, (value) => (values.push(value), MARK));
    const rows = alike.get(template) ?? [];
    alike.set(template, rows);
    rows.push(values);
  }
  const conditions = Array.from(alike).flatMap(([template, rows]) => {
    const [start = '', ...rest] = template.split(MARK);
    const fill = (sqlAt: (at: number) => string): string => start + rest.map((text, at) => sqlAt(at) + text).join('');
    if (rest.length === 0) return template;
    if (rows.length <= FEW || rest.length > MOST_COLUMNS)
      return rows.map((values) => fill((at) => bind(values[at] as Stored)));
    const table = rows.map((values) => `(${values.map((value) => bind(value)).join(', ')})`).join(', ');
    const [from, condition] = [`select 1 from (values ${table}) as given`, fill((at) => `given.column${at + 1}`)];
    return operator === 'or'
      ? `exists (${from} where ${condition})`
      : `not exists (${from} where not coalesce(${condition}, 0))`;
  });
  return joinConditions(operator, conditions);
}
