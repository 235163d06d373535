import type { Table } from '../../../model/schema.ts';
import { postgres } from '../../../providers/postgres/provider.ts';
import type { CarryDialect } from '../carry-sql.ts';
import { isSameType } from '../conversion.ts';
import { conversionSql } from './conversion.ts';
import { block } from './names.ts';

export const carrying: CarryDialect = {
  provider: postgres,
  convert: ({ before, after }, sql) =>
    isSameType(before, after)
      ? sql
      : postgres.queries.typed(`(${conversionSql(before, after, `(${sql})`).value ?? sql})`, after),
  requireNone: (table, faults) =>
    Array.from(faults, ([rule, source]) => {
      const details = `message = ${postgres.literal(rule)}, table = ${postgres.literal(table.name)}`;
      return block(`if exists (select 1 from ${source}) then raise check_violation using ${details}; end if;`);
    }),
  continueIds,
};

/** It never moves a sequence back, so the id of a deleted row is not given out again. */
export function continueIds(table: Table): string[] {
  const name = postgres.tableSql(table);
  return table.columns
    .filter(({ autoincrement }) => autoincrement)
    .map((column) => {
      const highest = `max(${postgres.quote(column.name)})`;
      const sequence = `pg_get_serial_sequence(${postgres.literal(name)}, ${postgres.literal(column.name)})`;
      return `select setval(${sequence}, ${highest}) from ${name} having ${highest} > coalesce(pg_sequence_last_value(${sequence}), 0)`;
    });
}
