import type { Table } from '../../../model/schema.ts';
import { CHANGES_ONLY, hasGeneratedName, KEEPS } from '../../../providers/sqlite/migrations/branches.ts';
import { differingTraits, type Traits, traitsOfModel } from '../../../providers/sqlite/migrations/traits.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import type { Statement, TableChange } from '../ddl.ts';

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

/** A statement that does nothing. It tells the runner which differences from the old table are meant. */
export function declareChanges({ before, after, columns }: TableChange): Statement {
  const traitsOf = (table: Table, own: Table['columns']): Traits =>
    traitsOfModel({ ...table, columns: own }, ({ type }) => sqlite.columnSql(type));
  const [old, kept] = [
    columns.kept.map((pair) => ({ ...pair.before, name: pair.after.name })),
    columns.kept.map((pair) => pair.after),
  ];
  const key = before.primaryKey.columns.map(
    (name) => columns.kept.find((pair) => pair.before.name === name)?.after.name ?? name,
  );
  const traits = traitsOf(after, kept);
  const changes = differingTraits(
    traitsOf({ ...before, primaryKey: { ...before.primaryKey, columns: key } }, old),
    traits,
  );
  const keeps = [...traits.keys()].filter(
    (trait) =>
      !changes.includes(trait) &&
      (trait.startsWith('index ') || (trait.startsWith('check ') && !hasGeneratedName(trait, after.name))),
  );
  if (columns.added.length + columns.dropped.length > 0) changes.push('which columns there are');
  const texts = [CHANGES_ONLY, ...changes, ...(keeps.length > 0 ? [KEEPS, ...keeps] : [])];
  return `select ${texts.map((text) => sqlite.literal(text)).join(', ')} where 0`;
}
