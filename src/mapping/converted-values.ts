// A custom type is written for one engine, and gives a value in whichever form that engine takes.
import { readArrayText } from '../values/array-text.ts';
import type { ColumnType } from '../values/column-type.ts';
import { writeJson } from '../values/json.ts';
import { millisecondsOf } from '../values/temporal.ts';
import { booleanOf } from './sql-values.ts';

const HEX_BYTES = /^\\x((?:[0-9a-f]{2})*)$/i;
const UTC_STRING = /^\w{3}, \d\d \w{3} \d{4} \d\d:\d\d:\d\d GMT$/;

/** Turns what a type's `convertToDatabaseValue` gives into what the column's codec takes. The codec refuses the rest. */
export function fromCustomType(type: ColumnType): ((value: unknown) => unknown) | undefined {
  switch (type.kind) {
    // A custom type that declares no column gets a text one, whatever it converts to.
    case 'text':
      return textOf;
    case 'boolean':
      return (value) => (value === 0 || value === 1 ? value === 1 : value);
    case 'integer':
      return (value) => (typeof value === 'boolean' ? Number(value) : value);
    case 'instant':
      return (value) =>
        typeof value === 'number' || (typeof value === 'string' && UTC_STRING.test(value)) ? new Date(value) : value;
    case 'bytes':
      return bytesOf;
    case 'array':
      return (value) => {
        const elements = typeof value === 'string' ? readArrayText(value) : undefined;
        return (type.of.kind === 'boolean' ? elements?.map((text) => booleanOf(text) ?? text) : elements) ?? value;
      };
    default:
      return undefined;
  }
}

function textOf(value: unknown): unknown {
  if (typeof value === 'number' || typeof value === 'bigint') return String(value);
  if (value instanceof Date) return new Date(millisecondsOf(value)).toISOString();
  const isDocument = typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  return isDocument ? writeJson(value) : value;
}

function bytesOf(value: unknown): unknown {
  const [, hex] = (typeof value === 'string' && HEX_BYTES.exec(value)) || [];
  return hex === undefined ? value : Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}
