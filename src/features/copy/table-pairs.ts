import { BrackishError } from '../../errors.ts';
import type { Column, Schema, Table } from '../../model/schema.ts';

/** One side of a table that is copied. */
export interface TablePart {
  table: Table;
  /** In the same order on both sides, the key's first. Other columns that the target computes are left out. */
  columns: Column[];
}

export interface TablePair {
  source: TablePart;
  target: TablePart;
}

/** Matches tables by entity and columns by property, since their names may differ between providers. */
export function pairTables(source: Schema, target: Schema): TablePair[] {
  const extra = target.tables.find(({ entity }) => !source.tables.some((table) => table.entity === entity));
  if (extra) otherModel(extra.entity);
  return source.tables.map((from) => {
    const to = target.tables.find(({ entity }) => entity === from.entity);
    if (to?.columns.length !== from.columns.length) otherModel(from.entity);
    const isKey = ({ name }: Column): boolean => to.primaryKey.columns.includes(name);
    const others = to.columns.filter((column) => !isKey(column) && column.generated === undefined);
    const pairs = [...to.columns.filter(isKey), ...others].map((column) => {
      const siblings = (table: Table): Column[] => table.columns.filter(({ property }) => property === column.property);
      return [siblings(from)[siblings(to).indexOf(column)] ?? otherModel(from.entity), column] as const;
    });
    return {
      source: { table: from, columns: pairs.map(([own, other]) => portable(own, other)) },
      target: { table: to, columns: pairs.map(([other, own]) => portable(own, other)) },
    };
  });
}

/** A provider's own type stands for the portable one that the other side has. */
function portable(own: Column, other: Column): Column {
  return own.type.kind === 'raw' ? { ...own, type: other.type } : own;
}

function otherModel(entity: string): never {
  throw new BrackishError(
    'INVALID_ARGUMENT',
    `The source and the target were opened with models that differ in ${entity}. Open both with one model.`,
    { entity },
  );
}
