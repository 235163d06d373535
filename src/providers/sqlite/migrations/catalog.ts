// What a live SQLite database says of itself.
import { isBrackishError } from '../../../errors.ts';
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

export async function foreignKeysOf(session: Session): Promise<LiveForeignKey[]> {
  type Part = Omit<LiveForeignKey, 'columns'> & LiveForeignKey['columns'][number];
  const parts = await rowsOf<Part>(
    session,
    `select t.name as "table", k.id, k."table" as parent, k."from", k.on_delete as onDelete, k.on_update as onUpdate,
       k."table" collate nocase in (select name from sqlite_master where type = 'table') as parentExists,
       coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1)) as "to",
       (select dflt_value from pragma_table_info(t.name) where name = k."from" collate nocase) as fallback
     from sqlite_master t, pragma_foreign_key_list(t.name) k where t.type = 'table' order by t.name, k.id, k.seq`,
  );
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
