// SQLite looks at the body of a view or trigger only when it is used, so a migration could break one unseen.
import { BrackishError } from '../../../errors.ts';
import type { Session } from '../../migration-dialect.ts';
import { faultIn, quote, rowsOf } from './catalog.ts';

/** By a description of what is broken. */
export type BrokenDependents = Map<string, { table: string; error: Error }>;

/** Compiles every view and every table's triggers, with statements that touch no row. */
export async function findBrokenDependents(session: Session): Promise<BrokenDependents> {
  const broken: BrokenDependents = new Map();
  const probe = async (what: string, table: string, sql: string): Promise<void> => {
    const error = await faultIn(session, (on) => on.run(sql));
    if (error) broken.set(what, { table, error });
  };

  for (const { name } of await rowsOf<{ name: string }>(
    session,
    "select name from sqlite_master where type = 'view'",
  )) {
    await probe(`the view "${name}"`, name, `select * from ${quote(name)} where 0`);
  }
  const tables = await rowsOf<{ name: string }>(
    session,
    `select name from sqlite_master where type = 'table'
     and name collate nocase in (select tbl_name from sqlite_master where type = 'trigger')`,
  );
  for (const { name } of tables) {
    const table = quote(name);
    const rows = await rowsOf<{ name: string }>(session, 'select name from pragma_table_info(?)', [name]);
    const columns = rows.map((column) => quote(column.name)).join(', ');
    await probe(
      `an insert trigger of "${name}"`,
      name,
      `insert into ${table} (${columns}) select ${columns} from ${table} where 0`,
    );
    await probe(`an update trigger of "${name}"`, name, `update ${table} set (${columns}) = (${columns}) where 0`);
    await probe(`a delete trigger of "${name}"`, name, `delete from ${table} where 0`);
  }
  return broken;
}

export async function checkDependents(session: Session, before: BrokenDependents): Promise<void> {
  for (const [what, { table, error }] of await findBrokenDependents(session)) {
    if (before.has(what)) continue;
    const reason = `${what} does not fit the new schema (${error.message}). Drop or replace it in the migration`;
    throw new BrackishError('SCHEMA_MISMATCH', reason, { table, cause: error });
  }
}
