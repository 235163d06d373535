import type { TableName } from '../../model/schema.ts';
import type { Stored } from '../../values/column-type.ts';
import { toHex } from '../../values/storage.ts';

/** Backticks, since many builds read a double-quoted name that does not exist as a string. */
export function quote(identifier: string): string {
  return `\`${identifier.replaceAll('`', '``')}\``;
}

export function tableSql({ name }: TableName): string {
  return quote(name);
}

export function literal(value: Stored): string {
  if (typeof value === 'string') return `'${value.replaceAll("'", "''")}'`;
  if (typeof value === 'object') return `x'${toHex(value)}'`;
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'number' && !Number.isSafeInteger(value)) return exactDouble(value);
  // In parentheses, since after a minus sign it would start a comment.
  return value < 0 ? `(${value})` : String(value);
}

/**
 * SQLite's reading of a decimal literal can be a bit off, and differs between versions. Dividing or multiplying
 * exact integers is rounded correctly everywhere.
 */
function exactDouble(value: number): string {
  const [, whole = '', fraction] = /^(-?\d+)\.(\d{1,15})$/.exec(String(value)) ?? [];
  if (fraction !== undefined && Number.isSafeInteger(Number(whole + fraction))) {
    return `(${Number(whole + fraction)} / 1${'0'.repeat(fraction.length)}.0)`;
  }
  let mantissa = value;
  let exponent = 0;
  for (; Math.abs(mantissa) > Number.MAX_SAFE_INTEGER; exponent++) mantissa /= 2;
  for (; !Number.isInteger(mantissa); exponent--) mantissa *= 2;
  let sql = `${mantissa} * 1.0`;
  for (let left = Math.abs(exponent); left > 0; left -= 62) {
    sql += ` ${exponent < 0 ? '/' : '*'} ${1n << BigInt(Math.min(left, 62))}`;
  }
  return `(${sql})`;
}
