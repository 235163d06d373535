import type { ColumnType, Stored, Value } from '../../values/column-type.ts';
import { instantText, usualMilliseconds } from '../../values/instant-text.ts';
import { storedAsIs, type Storage } from '../../values/storage.ts';
import { millisecondsOf } from '../../values/temporal.ts';

export function columnSql(type: ColumnType): string {
  const isText = (type.kind === 'array' ? type.of : type).kind === 'text';
  // Under "C", order is by code point and a plain index serves ranges, prefixes and order alike.
  return isText ? `${typeSql(type)} collate "C"` : typeSql(type);
}

export function typeSql(type: ColumnType): string {
  switch (type.kind) {
    case 'text':
      return type.length === undefined ? 'text' : `varchar(${type.length})`;
    case 'integer':
      return { 16: 'smallint', 32: 'integer', 64: 'bigint' }[type.bits];
    case 'decimal':
      return `numeric(${type.precision},${type.scale})`;
    case 'float':
      return 'double precision';
    case 'time':
      return `time(${type.precision})`;
    case 'instant':
      return `timestamptz(${type.precision})`;
    case 'bytes':
      return 'bytea';
    case 'json':
      return 'jsonb';
    case 'array':
      return `${typeSql(type.of)}[]`;
    case 'raw':
      return type.sql;
    default:
      return type.kind;
  }
}

const instant: Storage = {
  store: (value) => instantText(value as Date),
  // Raw SQL can store instants that the codec would refuse, such as 'infinity'. They come back as invalid Dates.
  read: (stored) =>
    new Date(
      usualMilliseconds(stored as string) ?? (/^\d{4}-[^B]*$/.test(stored as string) ? millisecondsOf(stored) : NaN),
    ),
};

export function arrayText(elements: readonly string[]): string {
  return `{${elements.map((element) => `"${element.replace(/["\\]/g, '\\$&')}"`).join(',')}}`;
}

export function storage(type: ColumnType): Storage {
  if (type.kind === 'instant') return instant;
  if (type.kind !== 'array') return storedAsIs;
  const element = storage(type.of);
  const { read } = element;
  return {
    store: (value): Stored => arrayText((value as Value[]).map((item) => String(element.store(item)))),
    read: read && ((stored) => (stored as unknown[]).map((item) => (item === null ? null : read(item)))),
  };
}
