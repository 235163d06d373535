// The sqlite3 shell cannot branch, or run SQL that it has computed. So where the runner would look at the database and
// mend something, a script looks and stops.
import type { Table } from '../../../model/schema.ts';
import { literal } from '../../../providers/sqlite/sql-text.ts';

export const SCRATCH_TABLES = [
  'create temp table brackish_fault (reason text);',
  'create temp table brackish_stop (reason text',
  '  constraint "the script stopped for the reason that it printed, and this migration changed nothing" check (0));',
  'create temp table brackish_had (owner text collate nocase, type text, name text collate nocase, seq integer);',
];

const USE_RUNNER = 'Run this migration with brackish migration:up or migration:down';
const TABLES = "(select name from sqlite_master where type = 'table')";
const KEYS = "sqlite_master t, pragma_foreign_key_list(t.name) k where t.type = 'table'";
const ACTIONS = "('CASCADE', 'SET NULL', 'SET DEFAULT')";

/** Prints the rows that the queries give, and stops the script if there is one. */
export function stopFor(...queries: string[]): string[] {
  return [
    ...queries.map((query) => `insert into temp.brackish_fault ${query};`),
    'select reason from temp.brackish_fault; insert into temp.brackish_stop select reason from temp.brackish_fault;',
  ];
}

export const BROKEN_KEYS = [
  `select distinct 'Rows of ' || "table" || ' would refer to rows that ' || parent || ' does not have. Mend them. ' ||
  'If they were so before: ${USE_RUNNER}.' from pragma_foreign_key_check`,
  `select distinct t.name || ' would refer to the missing table ' || k."table" || '. Mend the migration.'
  from ${KEYS} and k."table" collate nocase not in ${TABLES}`,
];

/** For right after a write, since a later statement could give the orphans a parent again. */
export const SKIPPED_CASCADES = `select distinct 'A change of ' || k."table" || ' must cascade to ' || t.name || ', which a script cannot do here. ${USE_RUNNER}.'
  from ${KEYS} and (k.on_delete in ${ACTIONS} or k.on_update in ${ACTIONS})
  and k."table" collate nocase in ${TABLES}
  and exists (select 1 from pragma_foreign_key_check(t.name) c where c.fkid = k.id)`;

/** A change of keys need leave no orphan: children may end up with another parent. */
export function cascadingUpdate(table: string, columns: readonly string[]): string {
  return `select distinct 'A change of the keys of ' || k."table" || ' must cascade to ' || t.name || ', which a script cannot do here. ${USE_RUNNER}.'
  from ${KEYS} and k.on_update in ${ACTIONS} and k."table" = ${literal(table)} collate nocase
  and coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1))
    collate nocase in (${columns.map(literal).join(', ')})`;
}

/** Notes what a table has, before a rebuild. The first two statements make sure that sqlite_sequence exists. */
export function remember(table: string): string[] {
  const name = literal(table);
  return [
    'create table brackish_probe (id integer primary key autoincrement); drop table brackish_probe;',
    `insert into temp.brackish_had select ${name}, type, name, null from sqlite_master`,
    `  where type in ('index', 'trigger') and tbl_name = ${name} collate nocase and sql is not null`,
    `  union all select ${name}, 'column', name, null from pragma_table_xinfo(${name})`,
    `  union all select ${name}, 'counter', name, seq from sqlite_sequence where name = ${name} collate nocase;`,
  ];
}

export function forget(type: string, name: string): string {
  return `delete from temp.brackish_had where type = ${literal(type)} and name = ${literal(name)};`;
}

/** So that the id of a deleted row is not given out again. */
export const RAISE_COUNTERS = [
  "insert into sqlite_sequence (name, seq) select name, 0 from sqlite_master where type = 'table' and sql like '%autoincrement%'",
  "  and name collate nocase in (select owner from temp.brackish_had where type = 'counter' except select name from sqlite_sequence);",
  'update sqlite_sequence set seq = max(seq, coalesce((select max(h.seq) from temp.brackish_had h where h.owner = sqlite_sequence.name), 0));',
];

export const LOST_ATTACHMENTS = `select distinct 'The rebuild of ' || owner || ' would lose the ' || type || ' ' || name || '. ${USE_RUNNER}, which keeps it.'
  from temp.brackish_had h where type in ('index', 'trigger') and owner in ${TABLES}
  and not exists (select 1 from sqlite_master m where m.type = h.type and h.name = m.name)`;

export function lostColumns({ name, columns }: Table): string {
  return `select 'The rebuild of ' || owner || ' would lose the column ' || name || ', which the model has. After a merge, run migration:rebase on the migration that is not released.'
  from temp.brackish_had where type = 'column' and owner = ${literal(name)} and owner in ${TABLES}
  and name in (${columns.map((column) => literal(column.name)).join(', ')})
  and name not in (select name from pragma_table_xinfo(${literal(name)}))`;
}

/** Any rename makes SQLite compile every view and trigger, and fail on one that no longer fits. */
export const COMPILE_DEPENDENTS = [
  'pragma legacy_alter_table = off;',
  'create table brackish_probe (id); alter table brackish_probe rename to brackish_probed; drop table brackish_probed;',
];

/** For `alter table … drop column`. */
export function rememberColumns(table: string): string {
  const name = literal(table);
  return `insert into temp.brackish_had select ${name}, 'column', name, null from pragma_table_xinfo(${name});`;
}

const mentions = (name: string): string => `lower(m.sql) glob '*[^a-z0-9_]' || lower(${name}) || '[^a-z0-9_]*'`;

/** That compiling passes over the columns that a trigger writes to, so here its words must do. */
export const STRANDED_TRIGGERS = `select distinct 'The trigger ' || m.name || ' seems to use ' || h.owner || '.' || h.name || ', which is gone. ${USE_RUNNER}.'
  from temp.brackish_had h, sqlite_master m where h.type = 'column' and m.type = 'trigger' and h.owner in ${TABLES}
  and h.name not in (select name from pragma_table_xinfo(h.owner))
  and ${mentions('h.owner')} and ${mentions('h.name')}`;
