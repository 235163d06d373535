// A migration may break no foreign key. What was broken before it is not its fault, and must not stop an upgrade.
import { BrackishError } from '../../../errors.ts';
import type { Session } from '../../migration-dialect.ts';
import { faultIn, fold, foreignKeysOf, type LiveForeignKey, quote, rowsOf } from './catalog.ts';

export interface KeyFault {
  table: string;
  parent: string;
  /** Tells one fault of a key from another. For orphans it holds the key's value, since a rebuild changes row ids. */
  identity: string;
  count: number;
  reason: string;
}

export async function findKeyFaults(session: Session, tables: Iterable<string>): Promise<KeyFault[]> {
  const keys = await foreignKeysOf(session, tables);
  let faults: KeyFault[] = keys
    .filter(({ parentExists }) => !parentExists)
    .map(({ table, parent }) => {
      const reason = `its foreign key refers to the table "${parent}", which is not there`;
      return { table, parent, identity: 'no parent', count: 1, reason };
    });
  for (const table of new Set(keys.map((key) => key.table))) {
    const error = await faultIn(session, async (on) => {
      // One statement settles the usual case, in which all is well.
      if ((await rowsOf(on, 'select 1 from pragma_foreign_key_check(?) limit 1', [table])).length === 0) return;
      for (const key of keys) if (key.table === table) faults = faults.concat(await orphansOf(on, key));
    });
    if (error) faults.push({ table, parent: table, identity: 'mismatch', count: 1, reason: error.message });
  }
  return faults;
}

/** Throws for the first fault that was not there before. `nameNow` follows a table through the migration's renames. */
export async function checkKeys(
  session: Session,
  tables: Iterable<string>,
  before: KeyFault[],
  nameNow: (table: string) => string,
): Promise<void> {
  const excused = new Map<string, number>();
  for (const { table, parent, identity, count } of before) {
    const id = JSON.stringify([nameNow(table), nameNow(parent), identity]);
    excused.set(id, (excused.get(id) ?? 0) + count);
  }
  for (const { table, parent, identity, count, reason } of await findKeyFaults(session, tables)) {
    const id = JSON.stringify([fold(table), fold(parent), identity]);
    const left = (excused.get(id) ?? 0) - count;
    if (left < 0) throw new BrackishError('FOREIGN_KEY_VIOLATION', reason, { table });
    excused.set(id, left);
  }
}

async function orphansOf(session: Session, { table, parent, id, columns }: LiveForeignKey): Promise<KeyFault[]> {
  const orphans = `select rowid as id from pragma_foreign_key_check(?) where fkid = ${id}`;
  const [first] = await rowsOf<{ id: unknown }>(session, `${orphans} limit 1`, [table]);
  if (!first) return [];
  const value = columns.map(({ from }) => `hex(${quote(from)})`).join(" || ' ' || ");
  // The orphans of a table without row ids can only be counted.
  const sql =
    first.id === null
      ? `select '' as value, count(*) as count from (${orphans})`
      : `select ${value} as value, count(*) as count from ${quote(table)} where _rowid_ in (${orphans}) group by 1`;
  const reason = `its foreign key (${columns.map(({ from }) => from).join(', ')}) would refer to rows that "${parent}" does not have`;
  const groups = await rowsOf<{ value: string; count: unknown }>(session, sql, [table]);
  return groups.map((group) => ({
    table,
    parent,
    identity: `orphan ${group.value}`,
    count: Number(group.count),
    reason,
  }));
}
