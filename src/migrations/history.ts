// The history table is a storage format: every later version must read what this one writes. All writes are plain
// SQL with no parameters, so that a script for psql or sqlite3 can hold the very same statements.
import { BrackishError } from '../errors.ts';
import type { MigrationEntry } from '../model/migration-entry.ts';
import type { Session } from '../providers/migration-dialect.ts';
import type { Row } from '../providers/pool.ts';
import type { MigrationContext } from './context.ts';
import { replacedBy } from './squash.ts';

/** Raised only for rows that an older version would misread. Added columns need no new format. */
const FORMAT = 1;
const COLUMNS = ['name', 'ordinal', 'checksum', 'applied_at', 'format'];

type Place = Pick<MigrationContext, 'provider' | 'history'>;

export interface HistoryRow {
  name: string;
  ordinal: number;
  /** Null for a migration whose edits cannot be told. */
  checksum: string | null;
  appliedAt: Date;
}

/** The applied migrations, in the order in which they were applied. */
export async function readHistory({ provider, history }: Place, session: Session): Promise<HistoryRow[]> {
  if (!(await provider.migrations.hasTable(session, history))) return [];
  return rowsFrom(history, (await session.run(`select * from ${provider.tableSql(history)}`)).rows);
}

/** The rows that follow `last`, if the history still has it and `count` rows up to it. */
export async function readHistoryAfter(
  { provider, history }: Place,
  session: Session,
  last: HistoryRow,
  count: number,
): Promise<HistoryRow[] | undefined> {
  if (!(await provider.migrations.hasTable(session, history))) return undefined;
  const table = provider.tableSql(history);
  const { rows } = await session.run(
    `select *, (select count(*) from ${table}) as brackish_count from ${table} where ordinal >= ${last.ordinal}`,
  );
  const [first, ...added] = rowsFrom(history, rows);
  const isSame = JSON.stringify(first) === JSON.stringify(last);
  return isSame && Number(rows[0]?.brackish_count) === count + added.length ? added : undefined;
}

function rowsFrom(history: Place['history'], rows: Row[]): HistoryRow[] {
  if (rows.some((row) => Number(row.format) > FORMAT)) {
    throw new BrackishError(
      'DATABASE_NEWER',
      `The migration history in "${history.name}" was written by a later version of Brackish. Nothing was changed. Upgrade the app.`,
    );
  }
  if (rows.some((row) => COLUMNS.some((column) => !(column in row)))) {
    throw new BrackishError(
      'MIGRATION_INVALID',
      `The table "${history.name}" is not a migration history of Brackish. Nothing was changed. Give the model another historyTable.`,
      { table: history.name },
    );
  }
  return rows
    .sort((a, b) => Number(a.ordinal) - Number(b.ordinal))
    .map((row) => ({
      name: String(row.name),
      ordinal: Number(row.ordinal),
      checksum: typeof row.checksum === 'string' ? row.checksum : null,
      appliedAt: new Date(String(row.applied_at)),
    }));
}

/** Call it under the lock. It asks first, since even `if not exists` needs the right to create. */
export async function ensureHistory({ provider, history }: Place, session: Session): Promise<void> {
  if (await provider.migrations.hasTable(session, history)) return;
  await provider.migrations.createNamespace(session, history);
  await session.run(
    `create table ${provider.tableSql(history)} (name text not null primary key, ordinal integer not null, ` +
      'checksum text, applied_at text not null, format integer not null)',
  );
}

/** A migration's row, after one for each migration that is squashed into it. */
export function recordSql(place: Place, entry: MigrationEntry, checksum: string | null): string {
  const [{ name }, replaced] = [entry, replacedBy(entry)];
  return [...replaced.map((other) => insertSql(place, other, null)), insertSql(place, name, checksum)].join(';\n');
}

function insertSql({ provider, history }: Place, name: string, checksum: string | null): string {
  const table = provider.tableSql(history);
  const sum = checksum === null ? 'null' : provider.literal(checksum);
  return (
    `insert into ${table} (${COLUMNS.join(', ')}) ` +
    `select ${provider.literal(name)}, coalesce(max(ordinal), 0) + 1, ${sum}, ${provider.migrations.now}, ${FORMAT} from ${table}`
  );
}

export function forgetSql({ provider, history }: Place, entry: MigrationEntry): string {
  const names = [...replacedBy(entry), entry.name];
  return `delete from ${provider.tableSql(history)} where name in (${names.map((one) => provider.literal(one)).join(', ')})`;
}
