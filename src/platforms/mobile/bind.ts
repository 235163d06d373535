import { BrackishError } from '../../errors.ts';
import type { Parameters } from '../../providers/pool.ts';
import { literal } from '../../providers/sqlite/sql-text.ts';
import { syntax } from '../../providers/sqlite/syntax.ts';
import { Scanner } from '../../sql/scanner.ts';
import type { Bindable } from './driver.ts';

/**
 * Writes into the text those values that a phone driver would change. `expo-sqlite` binds whole numbers as doubles on
 * iOS and clamps large doubles to 64 bits on Android, `op-sqlite` binds doubles from 2^31 up, only iOS takes a bigint,
 * and an empty blob can reach SQLite as a null pointer, which it stores as NULL.
 */
export function bind(sql: string, parameters: Parameters): [sql: string, values: Bindable[]] {
  if (parameters.length === 0) return [sql, []];
  const values: Bindable[] = [];
  let [text, copied, count] = ['', 0, 0];
  for (const scanner = new Scanner(sql, syntax); scanner.next();) {
    const { start } = scanner;
    if (sql[start] !== '?') continue;
    const isNumbered = /\d/.test(sql.charAt(start + 1)) && scanner.next();
    const position = isNumbered ? Number(scanner.text) : count + 1;
    count = Math.max(count, position);
    const value = parameters[position - 1] ?? null;
    const isWritten = typeof value === 'bigint' || typeof value === 'boolean' || (value !== null && isChanged(value));
    // A copy, so that no driver has to get a view's offset right.
    if (!isWritten) values.push(value instanceof Uint8Array ? new Uint8Array(value) : value);
    text += sql.slice(copied, start) + (isWritten ? `(${literal(value)})` : '?');
    copied = scanner.end;
  }
  if (count === parameters.length) return [text + sql.slice(copied), values];
  // The drivers would bind NULL for a missing value.
  throw new BrackishError('QUERY_INVALID', `The statement takes ${count} values, and was given ${parameters.length}.`);
}

function isChanged(value: string | number | Uint8Array): boolean {
  return typeof value === 'object' ? value.length === 0 : Number.isInteger(value);
}
