// With foreign keys off, SQLite would not cascade where Postgres does. Temporary triggers do it instead: they fire for
// `delete` and `update`, but not for the `drop table` of a rebuild. What they miss, the check before commit refuses.
import { type ParsedStatement, tableOf } from '../../../sql/statements.ts';
import type { Session } from '../../migration-dialect.ts';
import { fold, foreignKeysOf, type LiveForeignKey, quote, rowsOf } from './catalog.ts';
import { addCircleNotes, removeCircleNotes } from './key-circles.ts';

const PREFIX = 'brackish_key_action_';

/** Spares the triggers, of which a schema can need hundreds, for writes that surely delete or change no parent row. */
export async function mayCascade(session: Session, statement: ParsedStatement): Promise<boolean> {
  const table = tableOf(statement);
  if (table === 'sqlite_sequence') return false;
  if (table === undefined || statement.words[0] !== 'insert' || statement.words.includes('update')) return true;
  const sql = "select 1 from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase";
  return (await rowsOf(session, sql, [table])).length > 0;
}

/** `tables` are the children to act on. It only ever grows, so its size tells whether the triggers are up to date. */
export async function addKeyActions(session: Session, tables: ReadonlySet<string>): Promise<void> {
  const prefix = `${PREFIX}${tables.size}_`;
  const present = await installed(session);
  if (present[0]?.name.startsWith(prefix)) return;
  if (present.length > 0) await removeKeyActions(session);
  const keys = await foreignKeysOf(session, tables);
  const triggers = keys
    .filter(({ parentExists, columns }) => parentExists && columns.every(({ to }) => to !== null))
    .flatMap((key) => [onDelete(key), onUpdate(key)])
    .filter((trigger) => trigger !== undefined);
  triggers.push(...(await addCircleNotes(session, keys)));
  for (const [i, trigger] of triggers.entries()) await session.run(`create temp trigger ${prefix}${i} ${trigger}`);
}

/** They must go before the schema changes, since they name its tables and columns. */
export async function removeKeyActions(session: Session): Promise<void> {
  for (const { name } of await installed(session)) await session.run(`drop trigger temp.${name}`);
  await removeCircleNotes(session);
}

// Asked each time, since rolling back to a savepoint can add or remove them.
function installed(session: Session): Promise<{ name: string }[]> {
  return rowsOf(session, `select name from sqlite_temp_master where type = 'trigger' and name glob '${PREFIX}*'`);
}

function onDelete(key: LiveForeignKey): string | undefined {
  const action = key.onDelete === 'CASCADE' ? deleteChildren(key) : updateChildren(key, key.onDelete);
  return action && `after delete on main.${quote(key.parent)} begin ${action}; end`;
}

function onUpdate(key: LiveForeignKey): string | undefined {
  const action = updateChildren(key, key.onUpdate);
  const changed = `(${parentColumns(key, 'old.')}) is not (${parentColumns(key, 'new.')})`;
  return (
    action && `after update of ${parentColumns(key)} on main.${quote(key.parent)} when ${changed} begin ${action}; end`
  );
}

function deleteChildren(key: LiveForeignKey): string {
  const table = quote(key.table);
  if (fold(key.table) !== fold(key.parent)) return `delete from ${table} where ${isChild(key)}`;
  // A trigger does not fire itself, so in a tree it must reach all descendants at once.
  const names = key.columns.map((_, i) => `k${i}`);
  return `delete from ${table} where (${childColumns(key)}) in (
    with recursive brackish_gone (${names.join(', ')}) as (
      select ${parentColumns(key, 'old.')}
      union select ${parentColumns(key, 'c.')} from ${table} c
      join brackish_gone g on (${childColumns(key, 'c.')}) = (${names.map((name) => `g.${name}`).join(', ')})
    ) select * from brackish_gone)`;
}

function updateChildren(key: LiveForeignKey, action: string): string | undefined {
  if (!['CASCADE', 'SET NULL', 'SET DEFAULT'].includes(action)) return undefined;
  const assignments = key.columns.map(({ from, to, fallback }) => {
    if (action === 'CASCADE') return `${quote(from)} = new.${quote(to ?? '')}`;
    return `${quote(from)} = (${action === 'SET DEFAULT' ? (fallback ?? 'null') : 'null'})`;
  });
  return `update ${quote(key.table)} set ${assignments.join(', ')} where ${isChild(key)}`;
}

function isChild(key: LiveForeignKey): string {
  return `(${parentColumns(key, 'old.')}) = (${childColumns(key)})`;
}

function childColumns({ columns }: LiveForeignKey, prefix = ''): string {
  return columns.map(({ from }) => prefix + quote(from)).join(', ');
}

function parentColumns({ columns }: LiveForeignKey, prefix = ''): string {
  return columns.map(({ to }) => prefix + quote(to ?? '')).join(', ');
}
