// What a live SQLite database says of itself.
import { isBrackishError } from '../../../errors.ts';
import type { Syntax } from '../../../sql/scanner.ts';
import { splitStatements } from '../../../sql/statements.ts';
import { unquoted } from '../../../sql/tokens.ts';
import type { Session } from '../../migration-dialect.ts';
import type { Parameters } from '../../pool.ts';

export interface LiveForeignKey {
  table: string;
  id: number;
  parent: string;
  parentExists: boolean;
  /** `to` is null where the key names no columns and its parent has no primary key. */
  columns: { from: string; to: string | null; fallback: string | null }[];
  onDelete: string;
  onUpdate: string;
}

export function quote(name: string): string {
  return `"${name.replace(/"/g, '""')}"`;
}

/** SQLite tells names apart without regard to case, for ASCII letters only. */
export function fold(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

export async function rowsOf<T>(session: Session, sql: string, parameters?: Parameters): Promise<T[]> {
  return (await session.run(sql, parameters)).rows as T[];
}

/** The statement that created a table, index, trigger or view, if there is one of that name. */
export async function definitionOf(session: Session, type: string, name: string): Promise<string | undefined> {
  const sql = 'select sql from sqlite_master where type = ? and name = ? collate nocase';
  return (await rowsOf<{ sql: string }>(session, sql, [type, name]))[0]?.sql;
}

/** A table's columns, generated ones included. */
export async function columnsOf(session: Session, table: string): Promise<string[]> {
  const rows = await rowsOf<{ name: string }>(session, 'select name from pragma_table_xinfo(?)', [table]);
  return rows.map(({ name }) => fold(name));
}

/** For text that is known to be one statement, as all in the catalog is. */
const ONE_STATEMENT: Syntax = {
  nameQuotes: '"`[',
  stringPrefixes: 'x',
  hasDollarQuotes: false,
  nestsComments: false,
  lineEnd: /\n/g,
  opensBody: () => true,
  standsAlone: () => false,
};

export function wordsOf(sql: string): readonly string[] {
  return splitStatements(sql, ONE_STATEMENT)[0]?.words ?? [];
}

/** A pattern for `like` that finds all SQL with a name in it, however that is quoted, and some more. */
function mentioning(name: string): string {
  return `%${name.replace(/["'`]/g, '%')}%`;
}

/** The views and triggers that name a table or view. `table` is the view itself, or the trigger's table. */
export async function dependentsOf(
  session: Session,
  name: string,
): Promise<{ type: string; table: string; sql: string }[]> {
  const rows = await rowsOf<{ type: string; table: string; sql: string }>(
    session,
    `select type, tbl_name as "table", sql from sqlite_master where rootpage = 0 and type <> 'table' and sql like ?`,
    [mentioning(name)],
  );
  return rows.filter(({ sql }) => wordsOf(sql).some((word) => fold(unquoted(word)) === fold(name)));
}

/** The tables that have a foreign key to this one. */
export async function childrenOf(session: Session, table: string): Promise<string[]> {
  const rows = await rowsOf<{ name: string }>(
    session,
    `select distinct t.name from sqlite_master t cross join pragma_foreign_key_list(t.name) k
     where t.type = 'table' and t.sql like ? and k."table" = ? collate nocase`,
    [mentioning(table), table],
  );
  return rows.map(({ name }) => fold(name));
}

/** The foreign keys of these tables. */
export async function foreignKeysOf(session: Session, tables: Iterable<string>): Promise<LiveForeignKey[]> {
  type Part = Omit<LiveForeignKey, 'columns'> & LiveForeignKey['columns'][number];
  const sql = `select t.name as "table", k.id, k."table" as parent, k."from", k.on_delete as onDelete, k.on_update as onUpdate,
       exists (select 1 from sqlite_master where type = 'table' and name = k."table" collate nocase) as parentExists,
       coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1)) as "to",
       (select dflt_value from pragma_table_info(t.name) where name = k."from" collate nocase) as fallback
     from sqlite_master t cross join pragma_foreign_key_list(t.name) k
     where t.type = 'table' and t.name = ? collate nocase order by k.id, k.seq`;
  const parts: Part[] = [];
  for (const table of [...tables].sort()) parts.push(...(await rowsOf<Part>(session, sql, [table])));
  const keys = new Map<string, LiveForeignKey>();
  for (const { from, to, fallback, ...part } of parts) {
    const identity = `${part.id} ${part.table}`;
    const key: LiveForeignKey = keys.get(identity) ?? {
      ...part,
      id: Number(part.id),
      parentExists: Number(part.parentExists) === 1,
      columns: [],
    };
    key.columns.push({ from, to, fallback });
    keys.set(identity, key);
  }
  return [...keys.values()];
}

/** Runs work that a faulty schema may fail, and gives SQLite's complaint. The transaction stays usable. */
export async function faultIn(
  session: Session,
  work: (session: Session) => Promise<unknown>,
): Promise<Error | undefined> {
  const savepoint = await session.begin();
  try {
    await work(savepoint);
    await savepoint.commit();
    return undefined;
  } catch (error) {
    const codes = ['SCHEMA_MISMATCH', 'QUERY_INVALID', 'DATABASE_ERROR', 'FOREIGN_KEY_VIOLATION'];
    if (!isBrackishError(error) || !codes.includes(error.code)) throw error;
    return error.cause instanceof Error ? error.cause : error;
  } finally {
    await savepoint.rollback();
  }
}
