import { BrackishError } from '../../errors.ts';
import { isLarge, literalOf } from '../../execution/format-query.ts';
import type { Column } from '../../model/schema.ts';
import { MAX_PARAMETERS, type Parameters } from '../../providers/pool.ts';
import type { Provider } from '../../providers/provider.ts';
import type { Cells } from './row-encoder.ts';

/** Leaves room for the rest of the statement in the longest string that Node has. */
const MOST_CHARACTERS = 400_000_000;

/**
 * `values (…), (…)` for the rows' cells, which are by `columns`. A circle can have more cells than a statement can have
 * parameters, and then only the large ones are bound.
 */
export function valuesList(
  provider: Provider,
  columns: readonly Column[],
  rows: readonly Readonly<Cells>[],
  convert: (sql: string, column: Column) => string = (sql) => sql,
): { sql: string; parameters: Parameters } {
  const parameters: Parameters[number][] = [];
  const bindsAll = rows.length * columns.length <= MAX_PARAMETERS;
  const sqlOf = (cell: Cells[number], column: Column): string => {
    if (cell === undefined) return provider.columns.omitted(column.default);
    const isBound = bindsAll || (isLarge(cell) && parameters.length < MAX_PARAMETERS);
    return convert(isBound ? provider.queries.placeholder(parameters.push(cell)) : literalOf(provider, cell), column);
  };
  let length = 0;
  const tuples = rows.map((cells) => {
    const tuple = `(${columns.map((column, at) => sqlOf(cells[at], column)).join(', ')})`;
    if ((length += tuple.length) <= MOST_CHARACTERS) return tuple;
    throw new BrackishError(
      'QUERY_TOO_LARGE',
      'Rows that refer to one another in a circle must share a statement, and these are too large for one. ' +
        'Insert them without the references that close the circle, and set those with bulkUpsert.',
    );
  });
  return { sql: `values ${tuples.join(', ')}`, parameters };
}
