import type { Column } from '../../model/schema.ts';
import { liveColumn, type LiveColumn } from '../catalog/catalog.ts';
import type { Difference, TableComparison } from './difference.ts';

export async function compareColumns(comparison: TableComparison): Promise<void> {
  const { catalog, table, live, differs, isSameName } = comparison;
  for (const column of table.columns) {
    const found = liveColumn(catalog, live, column.name);
    if (found) await compareColumn(comparison, column, found);
    else differs('column', `the column ${column.name} is missing`);
  }
  for (const { name } of live.columns) {
    if (!table.columns.some((column) => isSameName(column.name, name)))
      differs('column', `the column ${name} is not in the model`);
  }
}

async function compareColumn(
  { catalog, session, table, differs }: TableComparison,
  column: Column,
  live: LiveColumn,
): Promise<void> {
  const wanted = await catalog.expected(session, table, column);
  const report = (kind: Difference['kind'], what: string, found = 'none', own = 'none', convertible = false): void =>
    differs(kind, `the ${what} of ${column.name} is ${found}, and the model's is ${own}`, convertible);
  const isSame = async (a: string | undefined, b: string | undefined): Promise<boolean> =>
    a === undefined || b === undefined ? a === b : catalog.isSameSql(session, table, a, b, column);

  if (live.type !== wanted.type) report('type', 'type', live.type, wanted.type, catalog.isConvertible(column, live));
  if (live.collation !== wanted.collation) {
    // A collation that someone chose may decide which values are equal.
    report(
      'collation',
      'collation',
      live.collation ?? 'the default',
      wanted.collation ?? 'the default',
      live.collation === undefined,
    );
  }
  if (live.nullable !== column.nullable) {
    // MikroORM leaves `not null` off SQLite's generated columns.
    const text = `${column.name} ${live.nullable ? 'takes' : 'refuses'} null, and the model's does not`;
    differs('nullability', text, live.generated !== undefined && column.generated !== undefined);
  }
  if (live.counter !== wanted.counter) {
    // A counter that shows only in the type, as SQLite's rowid does, goes with that type.
    report(
      'default',
      'counter',
      live.counter,
      wanted.counter,
      wanted.counter !== undefined || live.type !== wanted.type,
    );
  }
  const fallback = column.autoincrement || column.generated !== undefined ? undefined : column.default;
  if (!(await isSame(live.default, fallback))) {
    // Other writers may count on a default that the model lacks.
    report('default', 'default', live.default, fallback, fallback !== undefined);
  }
  if (!(await isSame(live.generated, column.generated))) {
    const areBoth = live.generated !== undefined && column.generated !== undefined;
    report('column', 'expression', live.generated, column.generated, areBoth);
  }
}
