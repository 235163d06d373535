// SQLite checks a unique index at each row, and only a foreign key can wait. So a deferrable key is a plain index, with
// triggers that keep one row in a table of clashes for each value too many. Such a row breaks a foreign key, which fails
// the statement or the commit unless the clash is gone by then. Between transactions the table is empty.
import type { Index, TableName, Trigger } from '../../model/schema.ts';
import type { Facts } from '../../sql/facts.ts';
import type { Result } from '../pool.ts';
import { classify } from './classify.ts';
import { literal, quote, tableSql } from './sql-text.ts';

export const CLASHES = 'brackish_clashes';

const CREATE_CLASHES =
  `create table if not exists ${CLASHES} (id integer primary key, subject text not null, ` +
  `at_statement integer references ${CLASHES} (id), ` +
  `at_commit integer references ${CLASHES} (id) deferrable initially deferred)`;

export function deferUnique(table: TableName, index: Index): { index: Index; trigger: Trigger } {
  const [name, columns] = [tableSql(table), index.keys.map(({ column }) => quote(column))];
  // The key as SQLite's own message names it.
  const subject = literal(index.keys.map(({ column }) => `${table.name}.${column}`).join(', '));
  const has = (rows: number, row: string): string => {
    const same = columns.map((column) => `${column} = ${row}.${column}`).join(' and ');
    return `exists (select 1 from ${name} where ${same} limit 1 offset ${rows - 1})`;
  };
  const moment = index.deferrable === 'deferred' ? 'at_commit' : 'at_statement';
  const add = `insert into ${CLASHES} (subject, ${moment}) select ${subject}, 0 where ${has(2, 'new')};`;
  const remove = (rows: number): string =>
    `delete from ${CLASHES} where id = (select max(id) from ${CLASHES} where subject = ${subject}) and ${has(rows, 'old')};`;
  const isChanged = columns.map((column) => `old.${column} is not new.${column}`).join(' or ');
  const bodies = Object.entries({
    insert: `after insert on ${name} begin ${add} end`,
    update: `after update on ${name} when ${isChanged} begin ${remove(1)} ${add} end`,
    // Before, since a cascade may take the other row away.
    delete: `before delete on ${name} begin ${remove(2)} end`,
  });
  const named = (suffix: string): string => quote(`${index.name}_${suffix}`);
  const create = [
    CREATE_CLASHES,
    // Fails if the rows that are there already clash.
    `create unique index ${named('trial')} on ${name} (${columns.join(', ')})`,
    `drop index ${named('trial')}`,
    ...bodies.map(([event, body]) => `create trigger ${named(event)} ${body}`),
  ];
  const drop = bodies.map(([event]) => `drop trigger ${named(event)}`);
  return { index: { ...index, unique: false }, trigger: { name: index.name, create, drop } };
}

interface Failed {
  facts: Facts;
  inTransaction: boolean | undefined;
  run: (sql: string) => Promise<Result>;
  runAgain: () => Promise<unknown>;
}

/** SQLite does not say which foreign key failed. If it was a clash, this gives the error that a unique index would have. */
export async function asClash(error: unknown, failed: Failed): Promise<unknown> {
  if (classify(error).code !== 'FOREIGN_KEY_VIOLATION') return error;
  const subject = await findClash(failed).catch(() => undefined);
  return subject === undefined ? error : new Error(`UNIQUE constraint failed: ${subject}`, { cause: error });
}

async function findClash({ facts, inTransaction, run, runAgain }: Failed): Promise<string | undefined> {
  const first = async (sql: string): Promise<unknown> => (await run(sql)).rows[0]?.found;
  if (!(await first(`select 1 as found from sqlite_master where name = '${CLASHES}'`))) return undefined;
  const subject = `select subject as found from ${CLASHES}`;
  // A commit that fails leaves its transaction open.
  if (['commit', 'end', 'release'].includes(facts.verb)) return (await first(subject)) as string | undefined;
  if (facts.parts && facts.parts.length > 1) return undefined;

  // A statement that fails is undone, so it runs once more with no key checked, and is undone again.
  const last = Number(await first(`select coalesce(max(id), 0) as found from ${CLASHES}`));
  await run('savepoint brackish_clash');
  try {
    await run('pragma defer_foreign_keys = on');
    await runAgain();
    return (await first(`${subject} where id > ${last}${inTransaction ? ' and at_statement = 0' : ''}`)) as
      string | undefined;
  } finally {
    for (const sql of ['rollback to brackish_clash', 'pragma defer_foreign_keys = off', 'release brackish_clash'])
      await run(sql);
  }
}
