import type { ColumnType, ScalarType } from './column-type.ts';
import { MAX_DIGITS } from './numbers.ts';

const DECLARATION =
  /^([a-z][a-z0-9 ]*?) ?(?:\( ?(-?\d+) ?(?:, ?(\d+) ?)?\))?(?: with(?:out)? time zone| unsigned)?(\[\])?$/;

/** The types that are checked only in a table's column. In a formula, a view or a document, their values pass as they are. */
const ONLY_IN_COLUMNS =
  /^\s*(?:(?:numeric|decimal)\s*(?:unsigned\s*)?$|(?:tiny|medium|long)(?:text|blob)|(?:var)?binary|n(?:var)?char|bpchar|datetime2|string|clob|year)|\(max\)|\sarray\s*$/i;

export function isOnlyForColumns(declaration: string): boolean {
  return ONLY_IN_COLUMNS.test(declaration);
}

/** The portable type that a SQL type stands for, or nothing when one provider has no equivalent. */
export function parseColumnType(declaration: string): ColumnType | undefined {
  const text = declaration
    .trim()
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace('(max)', '')
    .replace(/ array$/, '[]');
  const [, name = '', size, scale, array] = DECLARATION.exec(text) ?? [];
  if (name === 'time' && text.includes(' with time zone')) return undefined;
  const scalar = parseScalar(name, size === undefined ? undefined : Number(size), Number(scale ?? 0));
  if (array) return scalar && scalar.kind !== 'numeric' ? { kind: 'array', of: scalar } : undefined;
  if (['json', 'jsonb'].includes(name)) return { kind: 'json' };
  if (['bytea', 'blob', 'tinyblob', 'mediumblob', 'longblob'].includes(name)) return { kind: 'bytes' };
  if (['binary', 'varbinary', 'binary varying'].includes(name))
    return Number(size) > 0 ? { kind: 'bytes', length: Number(size) } : { kind: 'bytes' };
  return scalar;
}

function parseScalar(name: string, size: number | undefined, scale: number): ScalarType | undefined {
  switch (name) {
    case 'text':
    case 'tinytext':
    case 'mediumtext':
    case 'longtext':
    case 'clob':
    case 'string':
      return { kind: 'text' };
    case 'varchar':
    case 'nvarchar':
    case 'character varying':
      return size === undefined || size < 1 ? { kind: 'text' } : { kind: 'text', length: size };
    case 'bpchar':
      return size === undefined ? undefined : parseScalar('char', size, scale);
    case 'char':
    case 'nchar':
    case 'character':
      return { kind: 'text', length: Math.max(size ?? 1, 1), padded: true };
    case 'smallint':
    case 'int2':
    case 'tinyint':
    case 'year':
    case 'smallserial':
      return { kind: 'integer', bits: 16 };
    case 'int':
    case 'integer':
    case 'int4':
    case 'mediumint':
    case 'serial':
      return { kind: 'integer', bits: 32 };
    case 'bigint':
    case 'int8':
    case 'bigserial':
      return { kind: 'integer', bits: 64 };
    case 'numeric':
    case 'decimal':
      if (size === undefined) return { kind: 'numeric' };
      return size >= 1 && size <= MAX_DIGITS && scale <= size ? { kind: 'decimal', precision: size, scale } : undefined;
    case 'real':
    case 'float':
    case 'float4':
    case 'float8':
    case 'double':
    case 'double precision':
      return { kind: 'float' };
    case 'bool':
    case 'boolean':
      return { kind: 'boolean' };
    case 'uuid':
    case 'date':
      return { kind: name };
    case 'time':
      return { kind: 'time', precision: Math.min(size ?? 6, 6) };
    case 'timestamp':
    case 'timestamptz':
    case 'datetime':
    case 'datetime2':
      return { kind: 'instant', precision: Math.min(size ?? 3, 3) };
    default:
      return undefined;
  }
}
