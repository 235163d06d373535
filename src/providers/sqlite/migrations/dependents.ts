// SQLite looks at the body of a view or trigger only when it is used, so a migration could break one unseen.
import { BrackishError } from '../../../errors.ts';
import type { Session } from '../../migration-dialect.ts';
import { faultIn, fold, quote, rowsOf } from './catalog.ts';
import { strictCopyOf } from './strict-copy.ts';

/** By a description of what is broken. */
export type BrokenDependents = Map<string, { what: string; table: string; error: Error }>;

const USES = {
  select: 'the view',
  insert: 'an insert trigger of',
  update: 'an update trigger of',
  delete: 'a delete trigger of',
};

/** Compiles these views and these tables' triggers, with statements that touch no row. */
export async function findBrokenDependents(session: Session, names: Iterable<string>): Promise<BrokenDependents> {
  const broken: BrokenDependents = new Map();
  const probe = async (what: string, table: string, sql: string): Promise<void> => {
    const error = await faultIn(session, (on) => on.run(sql));
    if (error) broken.set(fold(what), { what, table, error });
  };

  // A phone's SQLite passes those probes where a name in double quotes has become unknown.
  const probeCopy = async (table: string, definition: string): Promise<void> => {
    const copy = strictCopyOf(definition);
    if (!copy) return;
    const what = `${USES[copy.verb]} "${table}"`;
    if (broken.has(fold(what))) return;
    const error = await faultIn(session, (on) => copy.compile((sql, parameters) => on.run(sql, parameters)));
    if (error?.message.includes('no such column')) broken.set(fold(what), { what, table, error });
  };

  for (const one of names) {
    const found = await rowsOf<{ type: string; name: string; sql: string }>(
      session,
      "select type, tbl_name as name, sql from sqlite_master where rootpage = 0 and type <> 'table' and tbl_name = ? collate nocase",
      [one],
    );
    const name = found[0]?.name;
    if (name === undefined) continue;
    const view = found.find(({ type }) => type === 'view');
    if (view) {
      await probe(`${USES.select} "${name}"`, name, `select * from ${quote(name)} where 0`);
      await probeCopy(name, view.sql);
      continue;
    }
    const table = quote(name);
    const rows = await rowsOf<{ name: string }>(session, 'select name from pragma_table_info(?)', [name]);
    const columns = rows.map((column) => quote(column.name)).join(', ');
    await probe(
      `${USES.insert} "${name}"`,
      name,
      `insert into ${table} (${columns}) select ${columns} from ${table} where 0`,
    );
    await probe(`${USES.update} "${name}"`, name, `update ${table} set (${columns}) = (${columns}) where 0`);
    await probe(`${USES.delete} "${name}"`, name, `delete from ${table} where 0`);
    for (const { sql } of found) await probeCopy(name, sql);
  }
  return broken;
}

export async function checkDependents(
  session: Session,
  names: Iterable<string>,
  before: BrokenDependents,
): Promise<void> {
  for (const [key, { what, table, error }] of await findBrokenDependents(session, names)) {
    if (before.has(key)) continue;
    const reason = `${what} does not fit the new schema (${error.message}). Drop or replace it in the migration`;
    throw new BrackishError('SCHEMA_MISMATCH', reason, { table, cause: error });
  }
}
