import type { TableName } from '../../model/schema.ts';
import type { Stored } from '../../values/column-type.ts';
import { toHex } from '../../values/storage.ts';

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

export function tableSql({ name, namespace }: TableName): string {
  return namespace === undefined ? quote(name) : `${quote(namespace)}.${quote(name)}`;
}

export function literal(value: Stored): string {
  if (typeof value === 'string') {
    const quoted = `'${value.replaceAll("'", "''")}'`;
    // The E form means the same whatever standard_conforming_strings is.
    return value.includes('\\') ? ` E${quoted.replaceAll('\\', '\\\\')}` : quoted;
  }
  if (typeof value === 'object') return ` E'\\\\x${toHex(value)}'`;
  // In parentheses, since after a minus sign it would start a comment.
  return typeof value !== 'boolean' && value < 0 ? `(${value})` : String(value);
}
