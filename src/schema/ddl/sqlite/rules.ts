import type { Table } from '../../../model/schema.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { Statement } from '../ddl.ts';

/** Fails the migration with the words of the first rule whose source, the SQL after `from`, gives a row. */
export function requireNone(table: Table, faults: ReadonlyMap<string, string>): Statement[] {
  if (faults.size === 0) return [];
  // Outside a trigger, a check is the one way to raise an error with words of our own.
  const rules = [...faults.keys()].map((rule, i) => `constraint ${sqlite.quote(rule)} check (fault <> ${i})`);
  // It has the name of a rebuild's working copy, by which the runner knows which table is at fault.
  const scratch = `temp.${sqlite.quote(`${table.name}__rebuild`)}`;
  return [
    [`create table ${scratch} (`, '  fault integer', ...rules.map((rule) => `    ${rule}`), ')'],
    ...[...faults.values()].map((source, i) => `insert into ${scratch} select ${i} from ${source}`),
    `drop table ${scratch}`,
  ];
}
