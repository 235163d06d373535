import type { Column, Table } from '../../model/schema.ts';
import type { Provider } from '../../providers/provider.ts';
import { foldTable } from '../../values/fold.ts';
import { fallbackOf, isConverted } from './conversion.ts';
import type { TableChange } from './ddl.ts';

/** `foldText` for SQL: some `replace` calls, and then one character for another as `translate` does it. */
export interface Folding {
  expanded: string;
  /** Literals. A character of `from` with no counterpart in `to` is dropped. */
  from: string;
  to: string;
}

/** The change of a table that is new. */
export function asNew(table: Table): TableChange {
  return { before: table, after: table, columns: { kept: [], added: [], dropped: [] } };
}

/** The updates that give existing rows their sort keys, where a key is new or its text has changed. */
export function fillSortKeys(
  provider: Provider,
  table: TableChange,
  hasNewRows: boolean,
  fold: (source: string, folding: Folding) => string,
): string[] {
  const isNew = (name: string | undefined): boolean => table.columns.added.some((column) => column.name === name);
  const hasNewText = (name: string | undefined): boolean =>
    table.columns.kept.some(
      (change) =>
        change.after.name === name && (isConverted(change) || change.isNew || fallbackOf(change) !== undefined),
    );
  const isStale = ({ name, sortKeyOf }: Column): boolean =>
    hasNewRows || isNew(name) || isNew(sortKeyOf) || hasNewText(sortKeyOf);

  return table.after.columns.flatMap((column) => {
    if (column.sortKeyOf === undefined || !isStale(column)) return [];
    const source = `${provider.quote(table.after.name)}.${provider.quote(column.sortKeyOf)}`;
    return `update ${provider.tableSql(table.after)} set ${provider.quote(column.name)} = ${fold(source, foldingOf(provider, source))}`;
  });
}

function foldingOf(provider: Provider, source: string): Folding {
  const ofLength = (length: number): [string, string][] =>
    Array.from(foldTable()).filter(([, to]) => to.length === length);
  const single = [...ofLength(1), ...ofLength(0)];
  return {
    expanded: ofLength(2).reduce(
      (sql, [from, to]) => `replace(${sql}, ${provider.literal(from)}, ${provider.literal(to)})`,
      source,
    ),
    from: provider.literal(single.map(([from]) => from).join('')),
    to: provider.literal(single.map(([, to]) => to).join('')),
  };
}
