// SQLite runs a cascade as a trigger inside a trigger, and gives up at 1,000 levels. A delete that fails so is run again
// with temporary triggers, which put each cascaded row in a queue and empty the queue after the statement's own last row.
// It is still one statement, so its count, its `returning` and the checks of other foreign keys hold.
import { messageOf } from '../../errors.ts';
import type { Result } from '../pool.ts';
import { TRIGGERS_TOO_DEEP } from './classify.ts';
import type { SqliteClient } from './driver.ts';
import { quote } from './sql-text.ts';

const CASCADES = `select k."table" as parent, t.name as child from sqlite_master t join pragma_foreign_key_list(t.name) k
  where t.type = 'table' and k.on_delete = 'CASCADE'`;

const STATE = 'brackish_cascade_state';
const QUEUE = 'brackish_cascade_queue';
const STEPS = 'brackish_cascade_steps';
const SAVEPOINT = 'brackish_cascade';

type Client = Pick<SqliteClient, 'run' | 'inTransaction'>;
type Trigger = [event: string, ...body: string[]];

/** Runs `statement`, which deletes from `table`, however long a chain of rows it cascades through. */
export async function deleteAtAnyDepth(
  client: Client,
  table: string,
  statement: () => Promise<Result>,
): Promise<Result> {
  const isNested = client.inTransaction === true;
  try {
    // Inside a transaction, SQLite does not take back what the statement deleted before it gave up.
    return await (isNested ? wholeOrAbsent(client, true, statement) : statement());
  } catch (error) {
    if (!TRIGGERS_TOO_DEEP.test(messageOf(error))) throw error;
    return wholeOrAbsent(client, isNested, async () => {
      const result = await deleteThroughQueue(client, table, statement);
      if (!result) throw error;
      return result;
    });
  }
}

async function wholeOrAbsent(client: Client, isNested: boolean, work: () => Promise<Result>): Promise<Result> {
  await client.run(isNested ? `savepoint ${SAVEPOINT}` : 'begin immediate', []);
  try {
    const result = await work();
    await client.run(isNested ? `release ${SAVEPOINT}` : 'commit', []);
    return result;
  } catch (error) {
    // These fail if SQLite has rolled the whole transaction back by itself.
    const undo = isNested ? [`rollback to ${SAVEPOINT}`, `release ${SAVEPOINT}`] : ['rollback'];
    for (const sql of undo) await client.run(sql, []).catch(() => undefined);
    throw error;
  }
}

/** Gives nothing if the depth has another cause, or if a trigger of the user's kept the queue from being emptied. */
async function deleteThroughQueue(
  client: Client,
  name: string,
  statement: () => Promise<Result>,
): Promise<Result | undefined> {
  const run = (sql: string): Promise<Result> => client.run(sql, []);
  const tables = (await tablesInCircles(client, name)).map(quote);
  const [target] = tables;
  if (!target) return undefined;
  const under = async (triggers: Trigger[]): Promise<Result> => {
    for (const [at, [event, ...body]] of triggers.entries())
      await run(`create temp trigger brackish_cascade_${at} ${event} begin ${body.join('; ')}; end`);
    const result = await statement();
    for (const at of triggers.keys()) await run(`drop trigger temp.brackish_cascade_${at}`);
    return result;
  };

  await run(`create temp table ${STATE} as select 0 as rows_left, 0 as is_in_row, 0 as is_draining`);
  await run(`create temp table ${QUEUE} (source, row_id, is_due)`);
  await run(`create temp view ${STEPS} as select null as step`);
  // The first run deletes nothing, and counts the rows that the statement matches.
  await under([
    [`before delete on main.${target}`, `update ${STATE} set rows_left = rows_left + 1`, 'select raise(ignore)'],
  ]);
  const result = await under(queueTriggers(target, tables));
  const { rows: left } = await run(`select 1 from ${QUEUE} limit 1`);
  for (const object of [`view ${STEPS}`, `table ${QUEUE}`, `table ${STATE}`]) await run(`drop ${object}`);
  return left.length === 0 ? result : undefined;
}

/** Cascades run between the `before` and the `after` triggers of a row, which is how `is_in_row` tells them. */
function queueTriggers(target: string, tables: readonly string[]): Trigger[] {
  const queueing = tables.flatMap((table, source): Trigger[] => [
    [
      `before delete on main.${table}`,
      `insert into ${QUEUE} select ${source}, old._rowid_, 0 from ${STATE} where is_in_row`,
      `select raise(ignore) from ${STATE} where is_in_row`,
      `update ${STATE} set is_in_row = 1, rows_left = rows_left - 1`,
    ],
    [`after delete on main.${table}`, `update ${STATE} set is_in_row = 0`],
  ]);
  const draining: Trigger = [
    `after delete on main.${target} when (select rows_left <= 0 and not is_draining from ${STATE})`,
    `update ${STATE} set is_in_row = 0, is_draining = 1`,
    // A trigger has no loop. A step for each stored row and one more is enough, since all but the last delete a row.
    `insert into ${STEPS} select null ${tables.map((table) => `union all select null from ${table}`).join(' ')}`,
    `update ${STATE} set is_draining = 0`,
  ];
  const stepping: Trigger = [
    `instead of insert on ${STEPS} when exists (select 1 from ${QUEUE})`,
    `update ${QUEUE} set is_due = 1`,
    ...tables.map(
      (table, source) =>
        `delete from ${table} where _rowid_ in (select row_id from ${QUEUE} where is_due and source = ${source})`,
    ),
    `delete from ${QUEUE} where is_due`,
  ];
  return [...queueing, draining, stepping];
}

/** The table of that name, and then each that its cascades reach and that cascades into itself. */
async function tablesInCircles(client: Client, name: string): Promise<string[]> {
  const keys = (await client.run(CASCADES, [])).rows as { parent: string; child: string }[];
  const isSame = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();
  const reachedFrom = (table: string, reached = new Set<string>()): Set<string> => {
    for (const { parent, child } of keys)
      if (isSame(parent, table) && !reached.has(child)) reachedFrom(child, reached.add(child));
    return reached;
  };
  const target = keys.find(({ parent }) => isSame(parent, name))?.parent;
  if (target === undefined) return [];
  const others = Array.from(reachedFrom(target)).filter((table) => !isSame(table, target));
  return [target, ...others.filter((table) => reachedFrom(table).has(table))];
}
