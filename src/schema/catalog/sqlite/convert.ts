import type { Session } from '../../../providers/migration-dialect.ts';
import { rowsOf } from '../../../providers/sqlite/migrations/catalog.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import { createIndexSql, createViewSql } from '../../ddl/sql.ts';
import { createTable } from '../../ddl/sqlite/create-table.ts';
import { rowidOf } from '../../ddl/sqlite/names.ts';
import type { Adoption, TableMatch } from '../catalog.ts';
import { converterOf, pagesOf, storedColumns } from './values.ts';

/** Rebuilds each table as a migration would make it. The supervisor puts hand-made objects and the counter back. */
export async function convert(session: Session, supervised: Session, { tables, views }: Adoption): Promise<void> {
  // A view takes its `instead of` triggers with it.
  const viewTriggers: { sql: string }[] = [];
  for (const view of views) {
    const sql = "select sql from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase order by rowid";
    viewTriggers.push(...(await rowsOf<{ sql: string }>(session, sql, [view.name])));
    await supervised.run(`drop view ${sqlite.tableSql(view)}`);
  }
  for (const match of tables) {
    const { table, indexes, triggers } = match;
    const spare = `${table.name}__rebuild`;
    for (const { name, isInline } of indexes) if (!isInline) await supervised.run(`drop index ${sqlite.quote(name)}`);
    for (const { name } of triggers) await supervised.run(`drop trigger ${sqlite.quote(name)}`);
    await supervised.run([createTable(table, spare)].flat().join('\n'));
    await copyRows(session, supervised, match, spare);
    for (const sql of [
      `drop table ${sqlite.tableSql(table)}`,
      // Otherwise the rename fails on any view or trigger that names the table, which is missing just now.
      'pragma legacy_alter_table = on',
      `alter table ${sqlite.quote(spare)} rename to ${sqlite.quote(table.name)}`,
      'pragma legacy_alter_table = off',
      ...table.indexes.map((index) => createIndexSql(sqlite, table, { ...index, include: undefined })),
    ]) {
      await supervised.run(sql);
    }
  }
  for (const view of views) await supervised.run(createViewSql(sqlite, view));
  for (const { sql } of viewTriggers) await supervised.run(sql);
  for (const sql of tables.flatMap(({ table }) => table.triggers.flatMap(({ create }) => create)))
    await supervised.run(sql);
}

/** The most placeholders that SQLite takes in a statement. */
const MAX_PARAMETERS = 32_766;

/** Through JavaScript, so that each value is written by the one codec of its type. */
async function copyRows(session: Session, supervised: Session, match: TableMatch, spare: string): Promise<void> {
  const columns = storedColumns(match);
  const converters = columns.map((column) => converterOf(match, column));
  // A hand-made full-text index knows rows by their row ids. The supervisor must see that they are copied.
  const rowid = rowidOf(match.table);
  const names = [...(rowid ? [rowid] : []), ...columns.map(({ name }) => sqlite.quote(name))];
  const insert = `insert into ${sqlite.quote(spare)} (${names.join(', ')})`;
  const table = sqlite.tableSql(match.table);
  await supervised.run(`${insert} select ${names.map(() => 'null').join(', ')} from ${table} where false`);
  const tuple = `(${names.map(() => '?').join(', ')})`;
  let where = '';
  for await (const rows of pagesOf(session, match)) {
    while (rows.length > 0) {
      const batch = rows.splice(0, Math.floor(MAX_PARAMETERS / names.length));
      const sql = `select cast(${rowid} as text) as id from ${table} t ${where} order by t.${rowid} limit ${batch.length}`;
      const ids = rowid ? (await rowsOf<{ id: string }>(session, sql)).map(({ id }) => id) : [];
      where = `where ${rowid} > ${ids.at(-1)}`;
      const values = batch.flatMap((row, i) => [
        ...ids.slice(i, i + 1),
        ...converters.map((converter) => converter(row)),
      ]);
      await session.run(`${insert} values ${batch.map(() => tuple).join(', ')}`, values);
    }
  }
}
