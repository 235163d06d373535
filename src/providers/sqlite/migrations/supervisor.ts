import { BrackishError } from '../../../errors.ts';
import { type ParsedStatement, controlsTransaction, kindOf, nameAfter, tableOf } from '../../../sql/statements.ts';
import type { Session, SupervisionOptions, Supervisor } from '../../migration-dialect.ts';
import type { Parameters, Result } from '../../pool.ts';
import { Branches, withBranchAdvice } from './branches.ts';
import { childrenOf, fold, rowsOf } from './catalog.ts';
import { FullText } from './full-text.ts';
import { addKeyActions, mayCascade, removeKeyActions } from './key-actions.ts';
import { completeCircles } from './key-circles.ts';
import { hasCopy, Lineage, renamedTo } from './lineage.ts';
import { Reach } from './reach.ts';
import { Rebuilds } from './rebuilds.ts';

const NOT_RUN: Result = { rows: [], affected: 0 };

export function supervise(_session: Session, options: SupervisionOptions): Promise<Supervisor> {
  return Promise.resolve(new SqliteSupervisor(options));
}

class SqliteSupervisor implements Supervisor {
  readonly afterCommit: string[] = [];
  readonly #options: SupervisionOptions;
  readonly #branches: Branches;
  readonly #reach = new Reach();
  readonly #lineage = new Lineage();
  readonly #fullText = new FullText();
  readonly #rebuilds = new Rebuilds(this.#fullText);
  readonly #renamedBack: string[] = [];
  /** False after the migration's own `pragma foreign_keys = off`: its author then counts on nothing cascading. */
  #cascades = true;

  constructor(options: SupervisionOptions) {
    this.#options = options;
    this.#branches = new Branches(options);
  }

  async run(session: Session, statement: ParsedStatement, parameters?: Parameters): Promise<Result> {
    if (!this.#options.asksForTransaction && this.#holdsBack(statement)) return NOT_RUN;
    await this.#branches.see(session, statement);
    const kind = kindOf(statement);
    if (/^(create|alter|drop)\b/.test(kind)) return this.#changeSchema(session, statement, parameters);
    this.#lineage.see(statement);
    if (kind === 'pragma') this.#notePragma(statement);
    if (!['insert', 'replace', 'update', 'delete', 'with'].includes(kind))
      return session.run(statement.sql, parameters);
    return this.#write(session, statement, parameters).catch((error: unknown) => {
      throw withBranchAdvice(error, statement);
    });
  }

  async finish(session: Session): Promise<void> {
    await removeKeyActions(session);
    await this.#rebuilds.restoreAll(session);
    if (this.#options.mustKeep) await this.#rebuilds.checkColumns(session, this.#options.mustKeep);
    await this.#branches.check(session);
    await this.#fullText.finish(session);
    await this.#reach.check(session);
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
    // A migration that fills an index itself must find the row ids that the rows will keep.
    if (this.#fullText.isIndex(tableOf(statement))) await this.#rebuilds.restoreAll(session);
    if (!this.#cascades) await removeKeyActions(session);
    const spreads = await mayCascade(session, statement);
    await this.#reach.beforeWrite(session, statement, spreads);
    const cascades = this.#cascades && spreads;
    if (cascades) await addKeyActions(session, this.#reach.tables);
    const result = await session.run(statement.sql, parameters);
    if (cascades) await completeCircles(session, this.#reach.tables);
    return result;
  }

  async #changeSchema(session: Session, statement: ParsedStatement, parameters?: Parameters): Promise<Result> {
    const [verb = '', type = ''] = kindOf(statement).split(' ');
    const name = (type && nameAfter(statement, type)) || '';
    await removeKeyActions(session);
    await this.#reach.beforeChange(session, statement);
    await this.#fullText.load(session);
    if (type === 'index' || type === 'trigger') {
      if (verb === 'create') await this.#rebuilds.makeWayFor(session, type, name);
      else if (await this.#rebuilds.forget(session, type, name)) return NOT_RUN;
    }
    // SQLite carries indexes and triggers through an `alter` only if they are there.
    if (type === 'table' && verb !== 'create') await this.#rebuilds.restore(session, name);

    const { frees, takes } = this.#lineage.see(statement);
    const isCopyBack = takes !== undefined && renamedTo(statement) !== undefined && hasCopy(takes);
    if (isCopyBack) this.#renamedBack.push(takes.name);
    else if (frees) await this.#rebuilds.remember(session, frees);
    const result = await (isCopyBack
      ? this.#renameBack(session, statement, name)
      : session.run(statement.sql, parameters));
    this.#fullText.follow(statement);
    return result;
  }

  async #renameBack(session: Session, statement: ParsedStatement, table: string): Promise<Result> {
    // A rename fails while any view or trigger names the dropped table, unless it is done the old way. That way does
    // not carry foreign keys along, so it is no use where one refers to the working copy.
    const [{ legacy_alter_table: legacy } = {}] = await rowsOf<Record<string, unknown>>(
      session,
      'pragma legacy_alter_table',
    );
    if (Number(legacy) === 1 || (await childrenOf(session, table)).length > 0) {
      return session.run(statement.sql);
    }
    await session.run('pragma legacy_alter_table = on');
    const result = await session.run(statement.sql);
    await session.run('pragma legacy_alter_table = off');
    return result;
  }
}
