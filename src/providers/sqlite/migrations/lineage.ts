// A table that takes another's name is either its rebuild or a different table. Only the statements can tell which.
import { type ParsedStatement, kindOf, nameAfter, tableOf } from '../../../sql/statements.ts';
import { unquoted } from '../../../sql/tokens.ts';
import { fold } from './catalog.ts';

/** One table, whatever it is called. */
interface Life {
  isNew: boolean;
  isRead: boolean;
  /** The tables that rows were copied from. */
  sources: Set<Life>;
  /** The names in the column list of the last copy. */
  filled: string[];
  /** Set once it is dropped. */
  end?: Departure;
}

/** A table gives up its name, by a drop or a rename. */
export interface Departure {
  name: string;
  table: Life;
  /** The table that took the name next. */
  heir?: Life;
}

/** Follows the tables through one migration. It needs no database, so scripts use it too. */
export class Lineage {
  readonly #tables = new Map<string, Life>();
  readonly #vacant = new Map<string, Departure>();

  /** Takes each statement in turn. It tells which name the statement frees, and which free name it takes. */
  see(statement: ParsedStatement): { frees?: Departure; takes?: Departure } {
    const [kind, name] = [kindOf(statement), fold(tableOf(statement) ?? '')];
    const isOfTable = kind.endsWith(' table') && !isTemporary(statement);
    let takes: Departure | undefined;
    if (isOfTable && kind === 'create table' && (this.#vacant.has(name) || !statement.words.includes('exists'))) {
      takes = this.#arrive(name, { isNew: true, isRead: false, sources: new Set(), filled: [] });
    }
    if (!/ (view|trigger)$/.test(kind) && statement.words.includes('select')) this.#noteCopy(statement, name);
    const to = renamedTo(statement);
    if (!isOfTable || (kind !== 'drop table' && to === undefined) || this.#vacant.has(name)) return { takes };

    const frees: Departure = { name, table: this.#lifeOf(name) };
    this.#tables.delete(name);
    this.#vacant.set(name, frees);
    if (to === undefined) frees.table.end = frees;
    else takes = this.#arrive(to, frees.table);
    // A working copy is a table like any other once it has the real name.
    if (takes && name.endsWith('__rebuild')) frees.table.sources.add(takes.table);
    return { frees, takes };
  }

  #arrive(name: string, table: Life): Departure | undefined {
    const departure = this.#vacant.get(name);
    this.#vacant.delete(name);
    this.#tables.set(name, table);
    if (departure) departure.heir = table;
    return departure;
  }

  #noteCopy({ words }: ParsedStatement, name: string): void {
    const select = words.indexOf('select');
    const addsRows = ['insert', 'replace', 'create'].includes(words[0] ?? '');
    const target = addsRows && !this.#vacant.has(name) ? this.#lifeOf(name) : undefined;
    if (target) target.filled = words.slice(0, select).map(nameOf);
    for (const [at, word] of words.entries()) {
      const isSource = at > select && ['from', 'join', '.', ','].includes(words[at - 1] ?? '');
      if (!isSource || word.startsWith("'") || this.#vacant.has(nameOf(word))) continue;
      const source = this.#lifeOf(nameOf(word));
      source.isRead = true;
      target?.sources.add(source);
    }
  }

  #lifeOf(name: string): Life {
    const life = this.#tables.get(name) ?? { isNew: false, isRead: false, sources: new Set(), filled: [] };
    this.#tables.set(name, life);
    return life;
  }
}

/** Whether the name's next table is meant to hold the rows. They may have come by way of a third table, or JavaScript. */
export function hasCopy({ table, heir }: Departure): boolean {
  return heir !== undefined && heir !== table && (heir.sources.has(table) || (heir.isNew && table.isRead));
}

/** A table that lives on under another name, rebuilt or not, keeps what it has. */
export function isRebuild(departure: Departure): boolean {
  const { end } = departure.table;
  return end !== undefined && hasCopy(departure) && (end === departure || !hasCopy(end));
}

export function renamedTo(statement: ParsedStatement): string | undefined {
  const { words } = statement;
  const isRename = kindOf(statement) === 'alter table' && words[words.indexOf('rename') + 1] === 'to';
  return isRename ? fold(nameAfter(statement, 'to') ?? '') : undefined;
}

/** A token as a name. */
export function nameOf(word = ''): string {
  return fold(unquoted(word));
}

function isTemporary({ words }: ParsedStatement): boolean {
  const dot = words.slice(0, 7).indexOf('.');
  return ['temp', 'temporary'].includes(words[1] ?? '') || (dot > 0 && nameOf(words[dot - 1]) === 'temp');
}
