import { BrackishError } from '../../errors.ts';
import type { Parameters } from '../../providers/pool.ts';
import { literal } from '../../providers/sqlite/sql-text.ts';
import type { Bindable } from './driver.ts';

// Placeholders, and all that may hold a question mark which is not one.
const PLACEHOLDER = /\?\d*|'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]|--[^\n]*|\/\*[\s\S]*?\*\//g;

/**
 * Writes into the text those values that a phone driver would change. `expo-sqlite` binds whole numbers as doubles on
 * iOS and clamps large doubles to 64 bits on Android, `op-sqlite` binds doubles from 2^31 up, only iOS takes a bigint,
 * and an empty blob can reach SQLite as a null pointer, which it stores as NULL.
 */
export function bind(sql: string, parameters: Parameters): [sql: string, values: Bindable[]] {
  if (parameters.length === 0) return [sql, []];
  const values: Bindable[] = [];
  let count = 0;
  const text = sql.replace(PLACEHOLDER, (match) => {
    if (!match.startsWith('?')) return match;
    const position = match === '?' ? count + 1 : Number(match.slice(1));
    count = Math.max(count, position);
    const value = parameters[position - 1] ?? null;
    if (typeof value === 'bigint' || typeof value === 'boolean' || (value !== null && isChanged(value))) {
      return `(${literal(value)})`;
    }
    // A copy, so that no driver has to get a view's offset right.
    values.push(value instanceof Uint8Array ? new Uint8Array(value) : value);
    return '?';
  });
  if (count === parameters.length) return [text, values];
  // The drivers would bind NULL for a missing value.
  throw new BrackishError('QUERY_INVALID', `The statement takes ${count} values, and was given ${parameters.length}.`);
}

function isChanged(value: string | number | Uint8Array): boolean {
  return typeof value === 'object' ? value.length === 0 : Number.isInteger(value);
}
