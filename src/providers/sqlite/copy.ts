import type { Table } from '../../model/schema.ts';
import { Refusal } from '../../values/refusal.ts';
import { positional, rowsOf, type CopyDialect, type CopySession, type LiveKey } from '../copy-dialect.ts';
import type { Row } from '../pool.ts';
import { columns } from './columns.ts';
import { CLASHES } from './deferred-unique.ts';
import { rowidName } from './migrations/rowids.ts';
import { queries } from './queries.ts';
import { quote, tableSql } from './sql-text.ts';

export const copy: CopyDialect = {
  async identify(session) {
    const sql = "select file from pragma_database_list where name = 'main' and file <> ''";
    return (await rowsOf<{ file: string }>(session, sql))[0]?.file;
  },

  // A reader has its snapshot, and a writer began with the file's one write lock.
  hold: () => Promise.resolve(),

  async tables(session) {
    // Listing the columns of a virtual table takes its module, which may not be loaded.
    const rows = await rowsOf<{ name: string; names: string }>(
      session,
      `select m.name, case when m.rootpage = 0 then '[]'
         else (select json_group_array(c.name) from pragma_table_xinfo(m.name) c) end as names
       from sqlite_master m where m.type = 'table' and m.name not like 'sqlite!_%' escape '!' and m.name <> '${CLASHES}'
       order by m.name`,
    );
    return rows.map(({ name, names }) => ({ name, columns: JSON.parse(names) as string[], isVisible: true }));
  },

  select(column, type) {
    if (type.kind !== 'raw') return queries.exact(column, type) ?? column;
    const safe = Number.MAX_SAFE_INTEGER;
    return `case when typeof(${column}) = 'integer' and ${column} not between -${safe} and ${safe} then cast(${column} as text) else ${column} end`;
  },

  // By ranges of the key, since not every driver has a cursor. The bounds stay SQL text, which no driver can round.
  async *read(session, table, selected, size) {
    const keys = await storageKeyOf(session, table);
    const [key, from] = [keys.join(', '), `from ${tableSql(table)}`];
    const bound = keys.map((column) => `quote(${column})`).join(` || ', ' || `);
    for (let after = '1'; ;) {
      const [last] = await rowsOf<{ bound: string }>(
        session,
        `select ${bound} as bound ${from} where ${after} order by ${key} limit 1 offset ${size() - 1}`,
      );
      const next = last && `(${key}) > (${last.bound})`;
      const range = last && next !== after ? `${after} and (${key}) <= (${last.bound})` : after;
      const page = async (list: readonly string[]): Promise<Row[]> => {
        const sql = `select ${positional(list)} ${from} where ${range} order by ${key}`;
        return (await session.run(sql, [], { positional: true })).rows;
      };
      const rows = await page(selected);
      await markBrokenText(rows, selected, page);
      if (rows.length > 0) yield rows;
      if (next === undefined || next === after) return;
      after = next;
    }
  },

  // Foreign keys are off already: `migrations.prepare` does that, since it cannot be done in a transaction.
  async suspend(session, tables) {
    const keys: LiveKey[] = [];
    const undo: string[] = [];
    for (const table of tables) {
      keys.push(...(await keysOf(session, table)));
      const triggers = await rowsOf<{ name: string; sql: string }>(
        session,
        "select name, sql from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase order by rowid",
        [table.name],
      );
      for (const { name, sql } of triggers) {
        await session.run(`drop trigger ${quote(name)}`);
        undo.push(sql);
      }
    }
    const resume = async (): Promise<void> => {
      for (const sql of undo) await session.run(sql);
    };
    return { keys, resume };
  },

  async lastId(session, { name }) {
    if (!(await hasCounters(session))) return 0n;
    const sql = 'select cast(max(seq) as text) as id from sqlite_sequence where name = ? collate nocase';
    return BigInt((await rowsOf<{ id: string | null }>(session, sql, [name]))[0]?.id ?? 0);
  },

  async continueAfter(session, table, column, id) {
    const sql = columns.advanceIds(table, column, String(id), true);
    if (sql !== undefined && id > 0n && (await hasCounters(session))) await session.run(sql);
  },
};

/** SQLite stores any bytes as text. Drivers read those that are not UTF-8 as U+FFFD, which real text may hold too. */
async function markBrokenText(
  rows: Row[],
  selected: readonly string[],
  page: (list: readonly string[]) => Promise<Row[]>,
): Promise<void> {
  const countIn = (cell: unknown): number =>
    typeof cell === 'string' && cell.includes('\ufffd') ? cell.split('\ufffd').length - 1 : 0;
  for (const [at, column] of selected.entries()) {
    if (!rows.some((row) => countIn(row[at]) > 0)) continue;
    const real = await page([`length(${column}) - length(replace(${column}, char(65533), ''))`]);
    for (const [index, row] of rows.entries()) {
      if (countIn(row[at]) > Number(real[index]?.[0])) row[at] = new Refusal('must be valid UTF-8');
    }
  }
}

async function hasCounters(session: CopySession): Promise<boolean> {
  return (await rowsOf(session, "select 1 from sqlite_master where name = 'sqlite_sequence'")).length > 0;
}

/** What the rows are stored by: the rowid or, in a table without one, the primary key. */
async function storageKeyOf(session: CopySession, table: Table): Promise<string[]> {
  // Given a table's name, this pragma answers only for one that has no rowid.
  const sql = 'select name from pragma_index_info(?) order by seqno';
  const key = await rowsOf<{ name: string }>(session, sql, [table.name]);
  if (key.length > 0) return key.map(({ name }) => quote(name));
  const rowid = rowidName(table.columns.map(({ name }) => name));
  return rowid === undefined ? table.primaryKey.columns.map(quote) : [rowid];
}

async function keysOf(session: CopySession, table: Table): Promise<LiveKey[]> {
  const rows = await rowsOf<{ id: number; parent: string; own: string; referenced: string }>(
    session,
    `select k.id, k."table" as parent, k."from" as own,
       coalesce(k."to", (select name from pragma_table_info(k."table") where pk = k.seq + 1)) as referenced
     from pragma_foreign_key_list(?) k order by k.id, k.seq`,
    [table.name],
  );
  const keys = new Map<number, LiveKey>();
  for (const { id, parent, own, referenced } of rows) {
    const key: LiveKey = keys.get(id) ?? { table, columns: [], references: { name: parent, columns: [] } };
    key.columns.push(own);
    key.references.columns.push(referenced);
    keys.set(id, key);
  }
  return Array.from(keys.values());
}

/** Moves all that the WAL holds into the main file. */
export async function checkpoint(session: CopySession): Promise<void> {
  await session.run('pragma wal_checkpoint(truncate)');
}
