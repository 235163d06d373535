import type { Executor } from '../../execution/executor.ts';
import type { Table } from '../../model/schema.ts';
import type { Catalog, LiveTable } from '../catalog/catalog.ts';

/** One way in which a database is not what the migrations would have made. */
export interface Difference {
  kind:
    | 'table'
    | 'column'
    | 'type'
    | 'nullability'
    | 'default'
    | 'collation'
    | 'primary-key'
    | 'index'
    | 'foreign-key'
    | 'check'
    | 'trigger'
    | 'view';
  table: string;
  message: string;
  /** It lies in storage or in a name, so a baseline may mend it. */
  convertible: boolean;
}

/** One table that is being compared. */
export interface TableComparison {
  catalog: Catalog;
  session: Executor;
  table: Table;
  live: LiveTable;
  isSameName: (a: string, b: string) => boolean;
  /** `text` follows the table's name. */
  differs: (kind: Difference['kind'], text: string, convertible?: boolean) => void;
  handMade: (kind: string, name: string) => void;
}

export function areSameNames({ isSameName }: TableComparison, a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((name, at) => isSameName(name, b[at] ?? ''));
}

/** Both absent, or both there and of the same meaning. */
export async function isSameSql(
  { catalog, session, table }: TableComparison,
  a?: string,
  b?: string,
): Promise<boolean> {
  return a === undefined || b === undefined ? a === b : catalog.isSameSql(session, table, a, b);
}
