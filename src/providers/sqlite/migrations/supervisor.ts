import { BrackishError } from '../../../errors.ts';
import { type ParsedStatement, controlsTransaction, kindOf, nameAfter } from '../../../sql/statements.ts';
import type { Session, SupervisionOptions, Supervisor } from '../../migration-dialect.ts';
import type { Parameters, Result } from '../../pool.ts';
import { fold, foreignKeysOf, rowsOf } from './catalog.ts';
import { type BrokenDependents, checkDependents, findBrokenDependents } from './dependents.ts';
import { addKeyActions, mayCascade, removeKeyActions } from './key-actions.ts';
import { checkKeys, findKeyFaults, type KeyFault } from './key-check.ts';
import { completeCircles } from './key-circles.ts';
import { Rebuilds } from './rebuilds.ts';

const NOT_RUN: Result = { rows: [], affected: 0 };

/** Notes what is broken already, so that a migration answers only for what it breaks itself. */
export async function supervise(session: Session, options: SupervisionOptions): Promise<Supervisor> {
  return new SqliteSupervisor(options, await findKeyFaults(session), await findBrokenDependents(session));
}

class SqliteSupervisor implements Supervisor {
  readonly afterCommit: string[] = [];
  readonly #options: SupervisionOptions;
  readonly #keyFaults: KeyFault[];
  readonly #broken: BrokenDependents;
  readonly #rebuilds = new Rebuilds();
  readonly #renames: { from: string; to: string }[] = [];
  readonly #renamedBack: string[] = [];
  /** False after the migration's own `pragma foreign_keys = off`: its author then counts on nothing cascading. */
  #cascades = true;

  constructor(options: SupervisionOptions, keyFaults: KeyFault[], broken: BrokenDependents) {
    this.#options = options;
    this.#keyFaults = keyFaults;
    this.#broken = broken;
  }

  async run(session: Session, statement: ParsedStatement, parameters?: Parameters): Promise<Result> {
    if (!this.#options.asksForTransaction && this.#holdsBack(statement)) return NOT_RUN;
    const kind = kindOf(statement);
    const [verb = '', type = ''] = kind.split(' ');
    if (kind === 'pragma') this.#notePragma(statement);
    else if (['insert', 'replace', 'update', 'delete', 'with'].includes(kind))
      return this.#write(session, statement, parameters);
    else if (['create', 'alter', 'drop'].includes(verb)) await removeKeyActions(session);

    const name = (type && nameAfter(statement, type)) || '';
    if (kind === 'drop table') await this.#rebuilds.remember(session, name);
    if (kind === 'alter table') return this.#alter(session, statement, name);
    if (type === 'index' || type === 'trigger') {
      if (verb === 'create') await this.#rebuilds.makeWayFor(session, type, name);
      else if (await this.#rebuilds.forget(session, type, name)) return NOT_RUN;
    }
    return session.run(statement.sql, parameters);
  }

  async finish(session: Session): Promise<void> {
    await removeKeyActions(session);
    await this.#rebuilds.restoreAll(session);
    if (this.#options.mustKeep) await this.#rebuilds.checkColumns(session, this.#options.mustKeep);
    await checkDependents(session, this.#broken);
    const tables = await rowsOf<{ name: string }>(session, "select name from sqlite_master where type = 'table'");
    const existing = new Set(tables.map(({ name }) => fold(name)));
    await checkKeys(session, this.#keyFaults, (table) => {
      const renamed = this.#renames.reduce((name, { from, to }) => (name === from ? to : name), fold(table));
      // Some rebuilds rename the old table out of the way, and drop it afterwards.
      return existing.has(renamed) ? renamed : fold(table);
    });
  }

  /** The transaction is SQLite's only lock, so even a migration that asks for none gets one. */
  #holdsBack(statement: ParsedStatement): boolean {
    const kind = kindOf(statement);
    const pragma = kind === 'pragma' ? nameAfter(statement, 'pragma') : undefined;
    if (kind === 'vacuum' || pragma === 'journal_mode' || pragma === 'wal_checkpoint') {
      this.afterCommit.push(statement.sql);
      return true;
    }
    if (!controlsTransaction(statement)) return false;
    if (kind !== 'rollback') return true;
    throw new BrackishError('MIGRATION_INVALID', 'On SQLite a migration cannot run "rollback". Use a savepoint');
  }

  #notePragma(statement: ParsedStatement): void {
    if (nameAfter(statement, 'pragma') !== 'foreign_keys') return;
    const value = nameAfter(statement, '=') ?? nameAfter(statement, '(');
    if (value !== undefined) this.#cascades = ['on', '1', 'true', 'yes'].includes(fold(value));
  }

  async #write(session: Session, statement: ParsedStatement, parameters?: Parameters): Promise<Result> {
    // A table that came back by a rename has its rows, so from here on its triggers must fire and its counter count.
    for (const table of this.#renamedBack.splice(0)) await this.#rebuilds.restore(session, table);
    if (!this.#cascades) await removeKeyActions(session);
    const cascades = this.#cascades && (await mayCascade(session, statement));
    if (cascades) await addKeyActions(session);
    const result = await session.run(statement.sql, parameters);
    if (cascades) await completeCircles(session);
    return result;
  }

  async #alter(session: Session, statement: ParsedStatement, table: string): Promise<Result> {
    // SQLite carries indexes and triggers through an `alter` only if they are there.
    await this.#rebuilds.restore(session, table);
    const { words } = statement;
    const to = words[words.indexOf('rename') + 1] === 'to' ? nameAfter(statement, 'to') : undefined;
    if (to === undefined) return session.run(statement.sql);

    await this.#rebuilds.remember(session, table);
    this.#renames.push({ from: fold(table), to: fold(to) });
    if (!this.#rebuilds.isAway(to)) return session.run(statement.sql);
    this.#renamedBack.push(to);

    // A rename fails while any view or trigger names the dropped table, unless it is done the old way. That way does
    // not carry foreign keys along, so it is no use where one refers to the working copy.
    const [{ legacy_alter_table: legacy } = {}] = await rowsOf<Record<string, unknown>>(
      session,
      'pragma legacy_alter_table',
    );
    if (Number(legacy) === 1 || (await foreignKeysOf(session)).some(({ parent }) => fold(parent) === fold(table))) {
      return session.run(statement.sql);
    }
    await session.run('pragma legacy_alter_table = on');
    const result = await session.run(statement.sql);
    await session.run('pragma legacy_alter_table = off');
    return result;
  }
}
