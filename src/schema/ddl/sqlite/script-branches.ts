// As the runner does, a script keeps a rebuild from undoing another branch's change. It compares the old table with
// its working copy, and stops at any difference that the rebuild has not declared.
import type { Declaration } from '../../../providers/sqlite/migrations/branches.ts';
import { fold } from '../../../providers/sqlite/migrations/catalog.ts';
import { literal } from '../../../providers/sqlite/sql-text.ts';
import { type ParsedStatement, kindOf, nameAfter } from '../../../sql/statements.ts';
import { bare, USE_RUNNER } from './script-checks.ts';

/** `later` are the statements that follow, among which are the table's indexes. */
export function undoneChanges(
  table: string,
  { changes, keeps }: Declaration,
  later: readonly ParsedStatement[],
): string {
  const [old, copy] = [literal(table), literal(`${table}__rebuild`)];
  const columns = (trait: string, differs: string): string =>
    `select '${trait} of ' || lower(a.name) as trait from pragma_table_xinfo(${old}) a
    join pragma_table_xinfo(${copy}) b on a.name = b.name collate nocase where ${differs}`;
  const indexes = later.flatMap((statement) => {
    const name = fold(nameAfter(statement, 'index') ?? '');
    if (kindOf(statement) !== 'create index' || !keeps.includes(`index ${name}`)) return [];
    return `select ${literal(`index ${name}`)}, ${literal(statement.sql)}`;
  });
  const differences = [
    columns('type', "replace(lower(a.type), 'integer', 'int') <> replace(lower(b.type), 'integer', 'int')"),
    columns('nullability', 'a."notnull" <> b."notnull"'),
    columns('default', 'a.dflt_value is not b.dflt_value'),
    `select trait from (select 'foreign key on ' || group_concat(lower("from"), ', ') as trait,
      lower(k."table" || group_concat("to") || on_update || on_delete) as value
      from sides, pragma_foreign_key_list(sides.name) k group by sides.name, k.id) group by trait, value having count(*) = 1`,
    `select 'check ' || trim(substr(piece, 1, instr(piece, 'check,') - 1)) from pieces where instr(piece, 'check,')
      group by replace(piece, ',', '') having count(*) = 1`,
    ...(indexes.length === 0
      ? []
      : [
          `select trait from (select null as trait, null as text where 0 union all ${indexes.join(' union all ')})
      where not exists (select 1 from sqlite_master m
        where 'index ' || lower(m.name) = trait and ${bare('m.sql')} = ${bare('text')})`,
        ]),
  ];
  // The names of checks are cut from text that has lost its white space.
  const declared = changes.map((trait) => literal(trait.replace(/[\s'"`[\]]/g, ''))).join(', ');
  return `with recursive sides (name) as (values (${old}), (${copy})),
  pieces (piece, rest) as (
    select '', ${bare('sql')} || ',constraint' from sqlite_master where type = 'table' and name collate nocase in sides
    union all select substr(rest, 1, instr(rest, ',constraint') - 1), substr(rest, instr(rest, ',constraint') + 11)
    from pieces where rest <> '')
  select 'The rebuild of ' || ${old} || ' would change the ' || trait || ', which may undo another branch''s change. ${USE_RUNNER}.'
  from (${differences.join('\n    union ')})
  where ${bare('trait')} not in (${declared})`;
}
