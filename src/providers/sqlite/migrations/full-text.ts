// A hand-made full-text index names its table and columns in text that SQLite never checks or renames, and a rebuild
// fires none of the triggers that fill it. So it could find the wrong rows after a migration, with no error.
import { BrackishError, messageOf } from '../../../errors.ts';
import { type ParsedStatement, kindOf, tableOf } from '../../../sql/statements.ts';
import type { Session } from '../../migration-dialect.ts';
import { columnsOf, definitionOf, dependentsOf, faultIn, fold, quote, rowsOf, wordsOf } from './catalog.ts';
import { type FullTextIndex, fullTextIndexesOf, selectText } from './full-text-catalog.ts';
import { nameOf, renamedTo } from './lineage.ts';
import { type NotedRowids, noteRowids, restoreRowids } from './rowids.ts';

interface Followed extends FullTextIndex {
  wasBroken: boolean;
  /** What its content table and columns are called by now. */
  now: { content: string | undefined; columns: (string | undefined)[] };
  /** The rebuilt table that it no longer matches. */
  staleFor?: string;
}

interface Reading {
  index: Followed;
  select: string;
  /** The temporary table with what `select` gave before the rebuild. */
  notes: string;
  canRefill: boolean;
}

/** What the indexes knew of a table when it left. */
export interface Indexed {
  rowids: NotedRowids | undefined;
  readings: Reading[];
  /** Indexes that the app fills by itself, and that may be of this table. */
  unattached: Followed[];
}

export class FullText {
  readonly #indexes = new Map<string, Followed>();
  readonly #notes: string[] = [];
  #hasVirtualTables = false;
  #isLoaded = false;

  isIndex(name: string | undefined): boolean {
    return name !== undefined && this.#indexes.has(fold(name));
  }

  /** Call it before each statement that changes the schema. */
  async load(session: Session): Promise<void> {
    if (this.#isLoaded) return;
    this.#isLoaded = true;
    const indexes = await fullTextIndexesOf(session);
    this.#hasVirtualTables = indexes !== undefined;
    for (const index of indexes ?? []) {
      if (this.#indexes.has(index.name)) continue;
      const wasBroken = (await misfitOf(session, index)) !== undefined;
      this.#indexes.set(index.name, { ...index, wasBroken, now: { ...index } });
    }
  }

  /** Call it after such a statement. */
  follow(statement: ParsedStatement): void {
    const { words } = statement;
    const [kind, table, to] = [kindOf(statement), fold(tableOf(statement) ?? ''), renamedTo(statement)];
    if (words[1] === 'virtual') this.#isLoaded = false;
    const own = this.#indexes.get(table);
    if (own && (kind === 'drop table' || to !== undefined)) this.#indexes.delete(table);
    if (own && to !== undefined) this.#indexes.set(to, Object.assign(own, { name: to }));

    for (const { now, content } of this.#indexes.values()) {
      if (now.content !== table) continue;
      if (kind === 'drop table') now.content = content;
      else if (to !== undefined) now.content = to;
      else if (kind === 'alter table') {
        const at = words.findIndex((word) => ['add', 'drop', 'rename'].includes(word));
        const column = nameOf(words[at + (words[at + 1] === 'column' ? 2 : 1)]);
        const renamed = words[at] === 'rename' ? nameOf(words[words.length - 1]) : undefined;
        if (words[at] !== 'add') now.columns = now.columns.map((name) => (name === column ? renamed : name));
      }
    }
  }

  /** Call it before a table is dropped or renamed. */
  async remember(session: Session, table: string): Promise<Indexed | undefined> {
    if (!this.#hasVirtualTables || /^create\s+virtual/i.test((await definitionOf(session, 'table', table)) ?? '')) {
      return undefined;
    }
    const indexed: Indexed = {
      rowids: await noteRowids(session, table, this.#newNotes()),
      readings: [],
      unattached: [],
    };
    const columns = await columnsOf(session, table);
    const readers = new Set([table]);
    for (const name of readers) {
      for (const other of await dependentsOf(session, name)) if (other.type === 'view') readers.add(fold(other.table));
    }
    for (const index of this.#indexes.values()) {
      const triggers = (await dependentsOf(session, index.name)).filter(({ type }) => type === 'trigger');
      const own = triggers.filter((trigger) => fold(trigger.table) === table).map(({ sql }) => wordsOf(sql));
      const fed = own.flatMap((words) => words.filter((_, at) => words[at - 1] === '.' && words[at - 2] === 'new'));
      let select: string | undefined;
      if (index.content && readers.has(index.content)) select = selectText(index.content, index.columns);
      else if (fed.length > 0) select = selectText(table, [...new Set(fed.map(nameOf))]);
      else if (triggers.length === 0 && mayBeOf(index, columns)) indexed.unattached.push(index);
      if (select === undefined) continue;
      const notes = this.#newNotes();
      if (await faultIn(session, (on) => on.run(`create temp table ${notes} as ${select}`))) continue;
      indexed.readings.push({ index, select, notes, canRefill: !!index.content && !own.some(insertsOnlySome) });
    }
    return indexed;
  }

  /** Call it once a rebuilt table has its rows, before it has its triggers. */
  async restore(session: Session, table: string, indexed: Indexed, filled: readonly string[]): Promise<void> {
    if (indexed.rowids && !(await restoreRowids(session, table, indexed.rowids, filled))) {
      for (const index of indexed.unattached) index.staleFor = table;
    }
    for (const { index, select, notes, canRefill } of indexed.readings) {
      if (this.#indexes.get(index.name) !== index) continue;
      const before = `select * from temp.${notes}`;
      const fault = await faultIn(session, async (on) => {
        const sql = `select 1 where exists (${before} except ${select}) or exists (${select} except ${before})`;
        if ((await rowsOf(on, sql)).length === 0) return;
        const noIds = `select 1 from (${select}) where v0 is null or v0 <> cast(cast(v0 as integer) as text) limit 1`;
        if (canRefill && (await rowsOf(on, noIds)).length === 0)
          await on.run(`insert into ${quote(index.name)} (${quote(index.name)}) values ('rebuild')`);
        else index.staleFor = table;
      });
      if (fault) index.staleFor = table;
    }
  }

  async finish(session: Session): Promise<void> {
    for (const notes of this.#notes) await session.run(`drop table if exists temp.${notes}`);
    for (const index of this.#indexes.values()) {
      const { name, content, columns, now, staleFor } = index;
      if (index.wasBroken) continue;
      const moved = content ? columns.find((column, i) => now.columns[i] !== column) : undefined;
      let fault = await misfitOf(session, index);
      if (now.content !== content) fault = `it reads the table "${content}", which is renamed`;
      else if (moved !== undefined) fault = `it reads the column "${moved}", which is renamed or dropped`;
      if (staleFor !== undefined) fault ??= 'the rebuild changes row ids or values, and it cannot be filled again';
      if (fault === undefined) continue;
      throw new BrackishError(
        'SCHEMA_MISMATCH',
        `the full-text index "${name}" does not fit the new schema (${fault}). Drop it in the migration, then create and fill it again`,
        { table: staleFor ?? content },
      );
    }
  }

  #newNotes(): string {
    const name = `brackish_indexed_${this.#notes.length}`;
    this.#notes.push(name);
    return name;
  }
}

async function misfitOf(session: Session, { content, columns }: FullTextIndex): Promise<string | undefined> {
  const error = content ? await faultIn(session, (on) => on.run(`${selectText(content, columns)} where 0`)) : undefined;
  return error && messageOf(error);
}

function mayBeOf({ content, columns }: FullTextIndex, table: readonly string[]): boolean {
  return content === '' || (content === undefined && columns.slice(1).every((column) => table.includes(column)));
}

/** Filling such a trigger's index again would add the rows that it leaves out. */
function insertsOnlySome(words: readonly string[]): boolean {
  const head = words.slice(0, words.indexOf('begin'));
  return head.includes('insert') && (head.includes('when') || words.includes('where'));
}
