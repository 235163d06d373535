// A migration answers only for what it breaks itself, and can break only what its statements reach. So each table is
// looked at just before the first statement that reaches it, and again at the end. The rest cost nothing.
import { type ParsedStatement, kindOf, nameAfter, tableOf } from '../../../sql/statements.ts';
import { writesOf } from '../../../sql/tables.ts';
import type { Session } from '../../migration-dialect.ts';
import { childrenOf, definitionOf, dependentsOf, fold, rowsOf, wordsOf } from './catalog.ts';
import { type BrokenDependents, checkDependents, findBrokenDependents } from './dependents.ts';
import { checkKeys, findKeyFaults, type KeyFault } from './key-check.ts';
import { nameOf, renamedTo } from './lineage.ts';

export class Reach {
  /** The tables whose foreign keys may have been broken. */
  readonly tables = new Set<string>();
  /** The views, and the tables with triggers, that may no longer compile. */
  readonly #dependents = new Set<string>();
  /** Tables whose writes were followed through cascades and triggers, since the schema last changed. */
  readonly #followed = new Set<string>();
  readonly #parents = new Set<string>();
  readonly #broken: BrokenDependents = new Map();
  readonly #renames: { from: string; to: string }[] = [];
  #keyFaults: KeyFault[] = [];

  /** `spreads` tells whether the write may cascade or fire a trigger. */
  async beforeWrite(session: Session, statement: ParsedStatement, spreads: boolean): Promise<void> {
    const written = new Set(writtenBy(statement.words));
    if ([...written].some((name) => /^sqlite_(master|schema)$/.test(name))) return this.#reachAll(session);
    for (const table of written) {
      if (!spreads) await this.#reachKeys(session, table);
      if (!spreads || this.#followed.has(table)) continue;
      this.#followed.add(table);
      await this.#addTables(session, [table]);
      for (const child of await childrenOf(session, table)) written.add(child);
      const triggers = await rowsOf<{ sql: string }>(
        session,
        `select sql from (select * from sqlite_master union all select * from sqlite_temp_master)
         where type = 'trigger' and tbl_name = ? collate nocase`,
        [table],
      );
      for (const { sql } of triggers) for (const other of writtenBy(wordsOf(sql))) written.add(other);
    }
  }

  async beforeChange(session: Session, statement: ParsedStatement): Promise<void> {
    this.#followed.clear();
    const [verb, type = ''] = kindOf(statement).split(' ');
    let name = tableOf(statement) ?? nameAfter(statement, type);
    if (verb === 'drop' && (type === 'index' || type === 'trigger')) {
      const sql = 'select tbl_name as name from sqlite_master where type = ? and name = ? collate nocase';
      name = (await rowsOf<{ name: string }>(session, sql, [type, name ?? '']))[0]?.name;
    }
    if (name === undefined || (verb === 'create' && type === 'index')) return;
    const to = renamedTo(statement);
    for (const one of to === undefined ? [fold(name)] : [fold(name), to]) {
      // A new column takes nothing away from the table's children.
      if (verb === 'alter' && statement.words.includes('add')) await this.#addTables(session, [one]);
      else if (type === 'table' || type === 'index') await this.#reachKeys(session, one);
      await this.#reachDependents(session, one);
    }
    if (to !== undefined) this.#renames.push({ from: fold(name), to });
  }

  async check(session: Session): Promise<void> {
    await checkDependents(session, this.#dependents, this.#broken);
    const names = new Map<string, string>();
    for (const name of new Set(this.#keyFaults.flatMap(({ table, parent }) => [fold(table), fold(parent)]))) {
      const renamed = this.#renames.reduce((now, { from, to }) => (now === from ? to : now), name);
      // Some rebuilds rename the old table out of the way, and drop it afterwards.
      if ((await definitionOf(session, 'table', renamed)) !== undefined) names.set(name, renamed);
    }
    await checkKeys(session, this.tables, this.#keyFaults, (table) => names.get(fold(table)) ?? fold(table));
  }

  async #reachKeys(session: Session, table: string): Promise<void> {
    if (this.#parents.has(table)) return;
    this.#parents.add(table);
    await this.#addTables(session, [table, ...(await childrenOf(session, table))]);
  }

  async #addTables(session: Session, tables: readonly string[]): Promise<void> {
    const added = new Set(tables.filter((table) => !this.tables.has(table)));
    for (const table of added) this.tables.add(table);
    this.#keyFaults = this.#keyFaults.concat(await findKeyFaults(session, added));
  }

  async #reachDependents(session: Session, name: string): Promise<void> {
    const added = new Set(this.#dependents.has(name) ? [] : [name]);
    for (const one of added) {
      this.#dependents.add(one);
      for (const { table } of await dependentsOf(session, one)) {
        if (!this.#dependents.has(fold(table))) added.add(fold(table));
      }
    }
    for (const [what, fault] of await findBrokenDependents(session, added)) this.#broken.set(what, fault);
  }

  /** With `writable_schema`, anything can change. */
  async #reachAll(session: Session): Promise<void> {
    const sql = "select name from sqlite_master where type in ('table', 'view')";
    const names = (await rowsOf<{ name: string }>(session, sql)).map(({ name }) => fold(name));
    await this.#addTables(session, names);
    for (const name of names) await this.#reachDependents(session, name);
  }
}

/** The tables that a statement, or the body of a trigger, writes to. */
function writtenBy(words: readonly string[]): string[] {
  // `writesOf` lowers more letters than SQLite does, so its names only pick out the words.
  const names = new Set(writesOf({ sql: '', tokens: [], words: ['with', ...words] }).map(({ name }) => name));
  return words.map(nameOf).filter((name) => names.has(name.toLowerCase()));
}
