import { BrackishError } from '../../errors.ts';
import type { ColumnType, DecimalType } from '../../values/column-type.ts';
import { toScale } from '../../values/fixed-point.ts';
import { storedAsIs, type Storage } from '../../values/storage.ts';
import { millisecondsOf } from '../../values/temporal.ts';
import { NUMERIC_COLUMN, numericStorage } from './numeric.ts';

/** A double holds every decimal of up to this many digits exactly enough to give it back. */
export const DOUBLE_DIGITS = 15;

/** A decimal with too many digits for a double, which is therefore kept as text. */
export function isWideDecimal(type: ColumnType): type is DecimalType {
  return type.kind === 'decimal' && type.precision > DOUBLE_DIGITS;
}

export function columnSql(type: ColumnType): string {
  switch (type.kind) {
    case 'integer':
      return type.bits === 64 ? 'bigint' : 'integer';
    case 'boolean':
      return 'integer';
    case 'decimal':
      return type.precision > DOUBLE_DIGITS ? 'text' : `numeric(${type.precision},${type.scale})`;
    case 'numeric':
      return NUMERIC_COLUMN;
    case 'float':
      return 'double';
    case 'date':
    case 'time':
      return type.kind;
    case 'instant':
      return 'datetime';
    case 'bytes':
      return 'blob';
    case 'raw':
      return type.sql;
    default:
      // JSON too: a column declared `json` turns a document that is just a number into one, and rounds it.
      return 'text';
  }
}

const parse = (stored: unknown): unknown => (typeof stored === 'string' ? JSON.parse(stored) : stored);

function readBigint(stored: unknown): string {
  if (typeof stored !== 'number' || Number.isSafeInteger(stored)) return String(stored);
  throw new BrackishError(
    'NOT_PORTABLE',
    'A bigint beyond 2^53 was read through a union, a subquery or a common table expression, where SQLite rounds it ' +
      'on the way to JavaScript. Name the column in the outer select.',
  );
}

export function storage(type: ColumnType): Storage {
  switch (type.kind) {
    case 'integer':
      return type.bits === 64 ? { store: (value) => BigInt(value as string), read: readBigint } : storedAsIs;
    case 'boolean':
      return { store: (value) => (value ? 1 : 0), read: (stored) => stored !== 0 };
    case 'decimal':
      return type.precision > DOUBLE_DIGITS
        ? storedAsIs
        : {
            store: Number,
            read: (stored) => (typeof stored === 'number' ? stored.toFixed(type.scale) : toScale(stored, type.scale)),
          };
    case 'numeric':
      return numericStorage;
    case 'instant':
      // Text is what SQLite's own current_timestamp writes.
      return {
        store: (value) => (value as Date).getTime(),
        read: (stored) => new Date(typeof stored === 'number' ? stored : millisecondsOf(stored)),
      };
    case 'json':
      return { ...storedAsIs, read: parse };
    case 'array':
      return {
        store: (value) => JSON.stringify(value),
        read:
          type.of.kind === 'instant' ? (stored) => (parse(stored) as string[]).map((text) => new Date(text)) : parse,
      };
    default:
      return storedAsIs;
  }
}
