// A trigger does not fire while it is running, so a cascade that comes round to a table again would stop there. The
// keys of deleted parents are therefore noted, and their children are deleted after the statement, round by round.
import type { Session } from '../../migration-dialect.ts';
import { fold, foreignKeysOf, type LiveForeignKey, quote, rowsOf } from './catalog.ts';

const PREFIX = 'brackish_deleted_';

/** Creates the tables for the notes, and gives the triggers that write them, each from after its name. */
export async function addCircleNotes(session: Session, keys: readonly LiveForeignKey[]): Promise<string[]> {
  const triggers: string[] = [];
  for (const [i, key] of circling(keys).entries()) {
    await session.run(`create temp table ${PREFIX}${i} (${key.columns.map((_, n) => `k${n}`).join(', ')})`);
    const values = key.columns.map(({ to }) => `old.${quote(to ?? '')}`).join(', ');
    triggers.push(`after delete on main.${quote(key.parent)} begin insert into ${PREFIX}${i} values (${values}); end`);
  }
  return triggers;
}

export async function removeCircleNotes(session: Session): Promise<void> {
  for (const { name } of await notes(session)) await session.run(`drop table temp.${name}`);
}

export async function completeCircles(session: Session, tables: Iterable<string>): Promise<void> {
  if ((await notes(session)).length === 0) return;
  const keys = circling(await foreignKeysOf(session, tables));
  for (let isDone = false; !isDone;) {
    isDone = true;
    for (const [i, { table, parent, columns }] of keys.entries()) {
      const noted = `temp.${PREFIX}${i}`;
      const [row] = await rowsOf<{ last: unknown }>(session, `select max(rowid) as last from ${noted}`);
      if (row?.last == null) continue;
      isDone = false;
      const round = `from ${noted} where rowid <= ${Number(row.last)}`;
      const child = columns.map(({ from }) => `${quote(table)}.${quote(from)}`).join(', ');
      const target = columns.map(({ to }) => `brackish_parent.${quote(to ?? '')}`).join(', ');
      // The statement may have put a parent back, and given it new children.
      await session.run(
        `delete from main.${quote(table)} where (${child}) in (select * ${round})
         and not exists (select 1 from main.${quote(parent)} brackish_parent where (${target}) = (${child}))`,
      );
      await session.run(`delete ${round}`);
    }
  }
}

function notes(session: Session): Promise<{ name: string }[]> {
  return rowsOf(session, `select name from sqlite_temp_master where type = 'table' and name glob '${PREFIX}*'`);
}

/** The cascading keys whose deletes can lead back to their own parent. */
function circling(keys: readonly LiveForeignKey[]): LiveForeignKey[] {
  const cascading = keys.filter(
    ({ onDelete, parentExists, columns }) =>
      onDelete === 'CASCADE' && parentExists && columns.every(({ to }) => to !== null),
  );
  return cascading.filter((key) => {
    const reached = new Set([fold(key.table)]);
    for (const table of reached) {
      for (const next of cascading) if (fold(next.parent) === table) reached.add(fold(next.table));
    }
    return reached.has(fold(key.parent));
  });
}
