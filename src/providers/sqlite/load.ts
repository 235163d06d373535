import type { TableName } from '../../model/schema.ts';
import { MAX_PARAMETERS, type Parameters } from '../pool.ts';
import { quote, tableSql } from './sql-text.ts';

/** Each statement costs a call into the driver, and on a phone a trip to another thread. */
const ROWS_IN_A_STATEMENT = 100;

/** The inserts that store the rows. All but the last have one text, which the driver prepares once. */
export function* insertsOf(
  table: TableName,
  columns: readonly string[],
  rows: Iterable<Parameters>,
): Iterable<[sql: string, parameters: Parameters]> {
  const head = `insert into ${tableSql(table)} (${columns.map(quote).join(', ')}) values `;
  const row = `(${columns.map(() => '?').join(', ')})`;
  const sqlFor = (count: number): string => head + new Array<string>(count).fill(row).join(', ');
  const size = Math.min(ROWS_IN_A_STATEMENT, Math.floor(MAX_PARAMETERS / columns.length));
  const whole = sqlFor(size);
  const room = size * columns.length;
  let parameters = new Array<Parameters[number]>(room);
  let count = 0;
  for (const values of rows) {
    for (let at = 0; at < values.length; at++) parameters[count++] = values[at] ?? null;
    if (count < room) continue;
    yield [whole, parameters];
    parameters = new Array<Parameters[number]>(room);
    count = 0;
  }
  if (count > 0) yield [sqlFor(count / columns.length), parameters.slice(0, count)];
}
