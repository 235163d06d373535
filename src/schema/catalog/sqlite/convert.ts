import type { Session } from '../../../providers/migration-dialect.ts';
import { rowsOf } from '../../../providers/sqlite/migrations/catalog.ts';
import { sqlite } from '../../../providers/sqlite/provider.ts';
import { createIndexSql, createViewSql, nameList } from '../../ddl/sql.ts';
import { createTable } from '../../ddl/sqlite/create-table.ts';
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
    await copyRows(session, match, spare);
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
async function copyRows(session: Session, match: TableMatch, spare: string): Promise<void> {
  const columns = storedColumns(match);
  const converters = columns.map((column) => converterOf(match, column));
  const insert = `insert into ${sqlite.quote(spare)} (${nameList(
    sqlite,
    columns.map(({ name }) => name),
  )}) values `;
  const tuple = `(${columns.map(() => '?').join(', ')})`;
  for await (const rows of pagesOf(session, match)) {
    while (rows.length > 0) {
      const batch = rows.splice(0, Math.floor(MAX_PARAMETERS / columns.length));
      const values = batch.flatMap((row) => converters.map((converter) => converter(row)));
      await session.run(insert + batch.map(() => tuple).join(', '), values);
    }
  }
}
