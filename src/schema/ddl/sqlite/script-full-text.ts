// The runner keeps hand-made full-text indexes working. A script cannot, so it stops where one is at stake.
import { literal } from '../../../providers/sqlite/sql-text.ts';
import { bare, USE_RUNNER } from './script-checks.ts';

const INDEXES = `(select name, ${bare('sql')} as text from sqlite_master
  where type = 'table' and rootpage = 0) i where text like '%usingfts%'`;

/** The indexes that read a table, or one column of it, directly or through a view. */
export function readersOf(table: string, column?: string): string {
  const name = literal(table);
  const reads = (source: string): string => `instr(text, ',content=' || ${bare(source)} || ',')`;
  const hasColumn = column === undefined ? '' : `and instr(text, ${bare(literal(column))})`;
  return `select 'The full-text index ' || name || ' reads ' || ${name} || ', which changes. ${USE_RUNNER}.'
  from ${INDEXES} ${hasColumn} and exists (select 1 from sqlite_master v
    where (v.name = ${name} collate nocase or v.type = 'view' and instr(lower(v.sql), lower(${name}))) and ${reads('v.name')})`;
}

function keyIsRowid(table: string): string {
  return `(select name from pragma_table_info(${literal(table)}) where pk = 1
    and not exists (select 1 from pragma_index_list(${literal(table)}) where origin = 'pk'))`;
}

export function noteKey(table: string): string {
  return `insert into temp.brackish_had select ${literal(table)}, 'rowid', ${keyIsRowid(table)}, null;`;
}

/** A contentless index does not say which table it is of. Row ids are sure to stay only where they are the key. */
export function afterRebuild(table: string): string {
  return `select 'The full-text index ' || name || ' may need the row ids of ' || ${literal(table)} || '. ${USE_RUNNER}.'
  from ${INDEXES} and instr(text, ',content=,') and not exists (select 1 from temp.brackish_had h
    where h.type = 'rowid' and h.owner = ${literal(table)} and h.name = ${keyIsRowid(table)})`;
}
