// `drop table` takes the table's indexes, triggers and autoincrement counter with it. When a table of that name comes
// back in the same migration, it was a rebuild, and they are put back. Only an explicit `drop` removes one.
import { BrackishError, isBrackishError, messageOf } from '../../../errors.ts';
import type { Schema } from '../../../model/schema.ts';
import type { Session } from '../../migration-dialect.ts';
import { columnsOf, definitionOf, fold, quote, rowsOf } from './catalog.ts';

interface Attachment {
  type: string;
  name: string;
  sql: string;
  /** The columns that an index names. */
  columns: string[];
}

interface Departed {
  attachments: Attachment[];
  /** As text, since a counter can be beyond what a number holds. */
  counter: string | undefined;
}

export class Rebuilds {
  /** Tables that were dropped or renamed away, and have not got their attachments back. */
  readonly #departed = new Map<string, Departed>();
  readonly #columns = new Map<string, string[]>();
  readonly #restored = new Set<string>();

  isAway(table: string): boolean {
    return this.#departed.has(fold(table));
  }

  /** Call it before a table is dropped or renamed. */
  async remember(session: Session, table: string): Promise<void> {
    if ((await definitionOf(session, 'table', table)) === undefined) return;
    await this.restore(session, table);
    const rows = await rowsOf<Omit<Attachment, 'columns'>>(
      session,
      `select type, name, sql from sqlite_master
       where type in ('index', 'trigger') and tbl_name = ? collate nocase and sql is not null order by rowid`,
      [table],
    );
    const attachments: Attachment[] = [];
    for (const row of rows) {
      const sql = 'select name from pragma_index_info(?) where name is not null';
      const keys = row.type === 'index' ? await rowsOf<{ name: string }>(session, sql, [row.name]) : [];
      attachments.push({ ...row, columns: keys.map(({ name }) => fold(name)) });
    }
    this.#departed.set(fold(table), { attachments, counter: await counterOf(session, table) });
    if (!this.#columns.has(fold(table))) this.#columns.set(fold(table), await columnsOf(session, table));
  }

  /** Leaves an index or trigger to the migration, which is about to drop or create it. Tells whether it had vanished. */
  async forget(session: Session, type: string, name: string): Promise<boolean> {
    let remembered = false;
    for (const departed of this.#departed.values()) {
      const others = departed.attachments.filter((other) => other.type !== type || fold(other.name) !== fold(name));
      remembered ||= others.length < departed.attachments.length;
      departed.attachments = others;
    }
    return remembered && (await definitionOf(session, type, name)) === undefined;
  }

  /** Call it before an index or trigger is created: the migration does not expect to find one that was put back. */
  async makeWayFor(session: Session, type: string, name: string): Promise<void> {
    await this.forget(session, type, name);
    if (this.#restored.delete(`${type} ${fold(name)}`)) await session.run(`drop ${type} if exists ${quote(name)}`);
  }

  /** Gives a table what it lost, if it is back. */
  async restore(session: Session, table: string): Promise<void> {
    const departed = this.#departed.get(fold(table));
    const definition = departed && (await definitionOf(session, 'table', table));
    if (!departed || definition === undefined) return;
    this.#departed.delete(fold(table));

    if (departed.counter !== undefined && /\bautoincrement\b/i.test(definition)) {
      await raiseCounter(session, table, departed.counter);
    }
    const columns = await columnsOf(session, table);
    for (const { type, name, sql, columns: needed } of departed.attachments) {
      if ((await definitionOf(session, type, name)) !== undefined) continue;
      // Some builds of SQLite would take a missing column's quoted name for a string, and index that.
      const missing = needed.find((column) => !columns.includes(column));
      if (missing !== undefined) throw misfit(table, type, name, new Error(`no such column: ${missing}`));
      await session.run(sql).catch((error: unknown) => {
        if (!isBrackishError(error, 'SCHEMA_MISMATCH') && !isBrackishError(error, 'UNIQUE_VIOLATION')) throw error;
        throw misfit(table, type, name, error.cause ?? error);
      });
      this.#restored.add(`${type} ${fold(name)}`);
    }
  }

  async restoreAll(session: Session): Promise<void> {
    for (const table of [...this.#departed.keys()]) await this.restore(session, table);
  }

  /** A rebuild lists the columns that its author knew. One from another branch would drop the rest without a word. */
  async checkColumns(session: Session, model: Schema): Promise<void> {
    for (const { name: table, columns } of model.tables) {
      const before = this.#columns.get(fold(table));
      const now = before ? await columnsOf(session, table) : [];
      const lost = columns.find(({ name }) => before?.includes(fold(name)) && !now.includes(fold(name)));
      if (!lost || now.length === 0) continue;
      throw new BrackishError(
        'DATA_LOSS_REFUSED',
        `it rebuilds the table without the column "${lost.name}", which the model has. ` +
          'If two branches were merged, run migration:rebase on the migration that is not released',
        { table },
      );
    }
  }
}

function misfit(table: string, type: string, name: string, cause: unknown): BrackishError {
  const reason = `the ${type} "${name}" does not fit the rebuilt table (${messageOf(cause)}). Drop or replace it in the migration`;
  return new BrackishError('SCHEMA_MISMATCH', reason, { table, cause });
}

async function counterOf(session: Session, table: string): Promise<string | undefined> {
  if ((await definitionOf(session, 'table', 'sqlite_sequence')) === undefined) return undefined;
  const sql = 'select cast(seq as text) as counter from sqlite_sequence where name = ? collate nocase';
  return (await rowsOf<{ counter: string }>(session, sql, [table]))[0]?.counter;
}

async function raiseCounter(session: Session, table: string, counter: string): Promise<void> {
  const update = 'update sqlite_sequence set seq = max(seq, cast(? as integer)) where name = ? collate nocase';
  if ((await session.run(update, [counter, table])).affected > 0) return;
  await session.run(
    `insert into sqlite_sequence (name, seq)
     select name, cast(? as integer) from sqlite_master where type = 'table' and name = ? collate nocase`,
    [counter, table],
  );
}
