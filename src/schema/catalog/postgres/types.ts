import type { Column, Table } from '../../../model/schema.ts';
import type { Session } from '../../../providers/migration-dialect.ts';
import { columnSql, typeSql } from '../../../providers/postgres/storage.ts';
import type { ColumnType } from '../../../values/column-type.ts';
import type { LiveColumn, Storage } from '../catalog.ts';
import { typeNameOf } from './meaning.ts';

export function elementOf(type: ColumnType): ColumnType {
  return type.kind === 'array' ? type.of : type;
}

/** A type as `format_type` names it. */
export function formattedType(type: ColumnType): string {
  return typeSql(type)
    .replace(/^varchar/, 'character varying')
    .replace(/^timestamptz(\(\d\))/, 'timestamp$1 with time zone')
    .replace(/^time\(\d\)/, '$& without time zone');
}

export async function expected(session: Session, _table: Table, { type, autoincrement }: Column): Promise<Storage> {
  return {
    type: type.kind === 'raw' ? await typeNameOf(session, type.sql) : formattedType(type),
    collation: /\scollate\s+(?:\S+\.(?="))?"?([^"]+)/i.exec(columnSql(type))?.[1],
    counter: autoincrement && 'an identity',
  };
}

export function isConvertible(column: Column, live: LiveColumn): boolean {
  if ((column.type.kind === 'array') !== live.type.endsWith('[]')) return false;
  const [type, name] = [elementOf(column.type), live.type.replace('[]', '')];
  switch (type.kind) {
    case 'text':
      if (type.items) return live.isEnum === true || name.startsWith('character varying');
      return type.padded === true && name === `character(${type.length})`;
    case 'float':
      return name === 'real';
    case 'instant':
      return type.precision === 3 && /^timestamp(\([4-6]\))? with time zone$/.test(name);
    case 'time':
      return type.precision === 6 && name === 'time without time zone';
    case 'json':
      return name === 'json';
    default:
      return false;
  }
}
