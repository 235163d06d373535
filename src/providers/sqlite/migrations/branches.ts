// A generated rebuild spells out the whole table as its author knew it, so it would undo what another branch changed.
// That shows as a trait in which the table agreed with the model before, and does not afterwards.
import { BrackishError, isBrackishError, messageOf } from '../../../errors.ts';
import { type ParsedStatement, kindOf, tableOf } from '../../../sql/statements.ts';
import { unquoted } from '../../../sql/tokens.ts';
import type { Session, SupervisionOptions } from '../../migration-dialect.ts';
import { columnsOf, fold } from './catalog.ts';
import { differingTraits, type Traits, traitsOfModel, traitsOfTable } from './traits.ts';

/** Opens the `select` in which a generated rebuild lists the traits that it means to change. Files hold these words. */
export const CHANGES_ONLY = 'This rebuild changes only:';
/** Opens the rest of that `select`: the indexes and checks that it keeps and that could be taken for hand-made. */
export const KEEPS = 'It keeps:';
/** Ends the name of the check with which every generated rebuild starts. Files hold these words too. */
export const NO_OTHER_COLUMN = 'must have no column that the model lacks';

export const REBASE =
  'If it comes from a merged branch, run brackish migration:rebase <name> on whichever of the two migrations is not released yet';

/** What a generated rebuild says of itself. */
export interface Declaration {
  changes: string[];
  keeps: string[];
}

interface Rebuilt extends Declaration {
  before: Traits;
  /** How many of its rebuilds have no declaration, as none of older versions has. */
  silent: number;
}

export function declarationIn({ words }: ParsedStatement): Declaration | undefined {
  if (words[0] !== 'select' || unquoted(words[1] ?? '') !== CHANGES_ONLY) return undefined;
  const texts = words.filter((word) => word.startsWith("'")).map(unquoted);
  const split = texts.includes(KEEPS) ? texts.indexOf(KEEPS) : texts.length;
  return { changes: texts.slice(1, split), keeps: texts.slice(split + 1) };
}

/** Whether a check or an index has a name that Brackish could have given it. */
export function hasGeneratedName(trait: string, table: string): boolean {
  const [, name = ''] = /^(?:check|index|label .* of) (.*)$/s.exec(trait) ?? [];
  return name.startsWith(`${fold(table)}_`) && (!trait.startsWith('index ') || /_(index|unique)$/.test(name));
}

export class Branches {
  readonly #options: SupervisionOptions;
  readonly #tables = new Map<string, Rebuilt>();
  #last: Rebuilt | undefined;

  constructor(options: SupervisionOptions) {
    this.#options = options;
  }

  /** Call it before each statement. */
  async see(session: Session, statement: ParsedStatement): Promise<void> {
    if (this.#options.isSquash) return;
    const declaration = declarationIn(statement);
    if (this.#last && declaration) {
      this.#last.silent--;
      this.#last.changes.push(...declaration.changes);
      this.#last.keeps.push(...declaration.keeps);
    }
    if (kindOf(statement) !== 'create table') return;
    if (!statement.words.some((word) => unquoted(word).endsWith(NO_OTHER_COLUMN))) return;
    const table = fold(tableOf(statement) ?? '').replace(/__rebuild$/, '');
    this.#last = this.#tables.get(table) ?? {
      before: await traitsOfTable(session, table),
      silent: 0,
      changes: [],
      keeps: [],
    };
    this.#last.silent++;
    this.#tables.set(table, this.#last);
  }

  async check(session: Session): Promise<void> {
    const { model, mustKeep } = this.#options;
    if (!model || this.#tables.size === 0) return;
    for (const table of model.schema.tables) {
      const rebuilt = this.#tables.get(fold(table.name));
      if (!rebuilt || (await columnsOf(session, table.name)).length === 0) continue;
      const { before, silent, changes } = rebuilt;
      const [after, wanted] = [await traitsOfTable(session, table.name), traitsOfModel(table, model.typeSql)];
      const undone = differingTraits(before, after).find((trait) => {
        if (before.get(trait) !== wanted.get(trait) || !isOfKeptColumn(trait, before, after)) return false;
        if (!wanted.has(trait) && mayBeHandMade(trait, table.name, rebuilt)) return false;
        // A change that may be meant is wrong only if no later migration can take it back.
        return mustKeep !== undefined || (silent === 0 && !changes.includes(trait));
      });
      if (undone === undefined) continue;
      throw new BrackishError(
        'DATA_LOSS_REFUSED',
        `its rebuild would undo a change that the database and the model both have: the ${undone}. ${REBASE}`,
        { table: table.name },
      );
    }
  }
}

/** A rebuild fails by itself on a column that another branch added or dropped, but cannot say what to do. */
export function withBranchAdvice(error: unknown, statement: ParsedStatement): unknown {
  if (!isBrackishError(error)) return error;
  const reason = messageOf(error.cause ?? error);
  const [, copied] = /^(.*)__rebuild$/s.exec(tableOf(statement) ?? '') ?? [];
  const [, checked] = new RegExp(`failed: (.*) ${NO_OTHER_COLUMN}`).exec(reason) ?? [];
  const table = checked ?? (reason.includes('no such column') ? copied : undefined);
  return table === undefined ? error : new BrackishError(error.code, `${reason}. ${REBASE}`, { table, cause: error });
}

/** Whole columns have a check of their own. */
function isOfKeptColumn(trait: string, before: Traits, after: Traits): boolean {
  const column = /^(?:type|nullability|default|formula) of (.*)$/s.exec(trait)?.[1];
  return column === undefined || (before.has(`type of ${column}`) && after.has(`type of ${column}`));
}

/** A check or an index that was added to the file by hand is not in the model either. */
function mayBeHandMade(trait: string, table: string, { silent, keeps }: Rebuilt): boolean {
  if (!/^(check|index|label) /.test(trait) || keeps.includes(trait)) return false;
  return (silent === 0 && trait.startsWith('index ')) || !hasGeneratedName(trait, table);
}
