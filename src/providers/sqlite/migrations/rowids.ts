// A copy numbers its rows afresh unless the key is the row id, and virtual tables know rows by those numbers.
import type { Session } from '../../migration-dialect.ts';
import { columnsOf, faultIn, fold, quote, rowsOf } from './catalog.ts';

const ROWID_NAMES = ['rowid', '_rowid_', 'oid'];

/** A temporary table with each row's id and key. */
export interface NotedRowids {
  notes: string;
  key: string[];
}

/** A name for the row id that no column hides. */
export function rowidName(columns: readonly string[]): string | undefined {
  return ROWID_NAMES.find((name) => !columns.some((column) => fold(column) === name));
}

/** It gives nothing for a table without row ids. */
export async function noteRowids(session: Session, table: string, notes: string): Promise<NotedRowids | undefined> {
  const { rowid, key } = await keyOf(session, table);
  if (rowid === undefined) return undefined;
  const values = key.map((column, i) => `${quote(column)} as k${i}`).join(', ');
  await session.run(`create temp table ${notes} as select ${rowid} as id, ${values} from ${quote(table)}`);
  return { notes, key };
}

/** Gives a rebuilt table's rows their old ids, and tells whether they have them. `filled` are the columns of its copy. */
export async function restoreRowids(
  session: Session,
  table: string,
  { notes, key }: NotedRowids,
  filled: readonly string[],
): Promise<boolean> {
  const { rowid, isKey } = await keyOf(session, table);
  if (rowid === undefined) return false;
  const columns = await columnsOf(session, table);
  if (!isKey && ROWID_NAMES.some((name) => filled.includes(name) && !columns.includes(name))) return true;
  if (!key.every((column) => columns.includes(column))) return false;

  const name = quote(table);
  const isSame = key.map((column, i) => `t.${quote(column)} is n.k${i}`).join(' and ');
  const inPlace = `select 1 from ${name} t where t.${rowid} = n.id and ${isSame}`;
  const isInPlace = async (): Promise<boolean> =>
    (await rowsOf(session, `select 1 from temp.${notes} n where not exists (${inPlace}) limit 1`)).length === 0;
  if (await isInPlace()) return true;
  if (isKey) return false;

  // Every row first moves past all ids in use, so that none lands on another's.
  const moves = `${notes}_moves`;
  const [counts] = await rowsOf<{ shift: string; isOneToOne: unknown }>(
    session,
    `select cast(max(coalesce(max(${rowid}), 0), (select max(id) from temp.${notes})) + 1 - min(coalesce(min(${rowid}), 0), 0) as text) as shift,
       (select count(*) = count(distinct n.id) and count(*) = count(distinct t.${rowid})
        from temp.${notes} n join ${name} t on ${isSame}) as isOneToOne from ${name}`,
  );
  if (!counts || Number(counts.isOneToOne) !== 1 || !/^\d{1,18}$/.test(counts.shift)) return false;
  // The migration may have made triggers again by itself, and this is no change that they should see.
  const triggers = await rowsOf<{ name: string; sql: string }>(
    session,
    "select name, sql from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase order by rowid",
    [table],
  );
  for (const trigger of triggers) await session.run(`drop trigger ${quote(trigger.name)}`);
  await session.run(`update ${name} set ${rowid} = ${rowid} + ${counts.shift}`);
  await session.run(`create temp table ${moves} (place integer primary key, id)`);
  await session.run(
    `insert into temp.${moves} select t.${rowid}, n.id from temp.${notes} n join ${name} t on ${isSame}`,
  );
  await session.run(
    `update ${name} set ${rowid} = (select m.id from temp.${moves} m where m.place = ${name}.${rowid})
     where ${rowid} in (select place from temp.${moves})`,
  );
  await session.run(`drop table temp.${moves}`);
  for (const { sql } of triggers) await session.run(sql);
  return isInPlace();
}

/** The rows of a table that has no primary key are told apart by all their values. */
async function keyOf(session: Session, table: string): Promise<{ rowid?: string; key: string[]; isKey: boolean }> {
  const rows = await rowsOf<{ name: string; pk: unknown }>(session, 'select name, pk from pragma_table_xinfo(?)', [
    table,
  ]);
  const primary = rows.filter(({ pk }) => Number(pk) > 0);
  const key = (primary.length > 0 ? primary : rows).map(({ name }) => fold(name));
  const rowid = rowidName(rows.map(({ name }) => name));
  const hasNone = !rowid || (await faultIn(session, (on) => on.run(`select ${rowid} from ${quote(table)} where 0`)));
  const indexes = await rowsOf(session, "select 1 from pragma_index_list(?) where origin = 'pk'", [table]);
  return { rowid: hasNone ? undefined : rowid, key, isKey: primary.length > 0 && indexes.length === 0 };
}
