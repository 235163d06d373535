// Tells from a statement's text which tables it writes. Where the text does not say, it may have written anything.
import { NO_ROWS_CHANGE } from '../providers/change-dialect.ts';
import type { ParsedStatement, Syntax } from '../providers/migration-dialect.ts';
import { splitStatements } from '../providers/parse-sql.ts';

/** Names are in lower case: two that differ only in case then share their changes, which costs a needless read at most. */
export interface Name {
  namespace: string | undefined;
  name: string;
}

export interface Write extends Name {
  verb: 'insert' | 'update' | 'delete' | 'unknown';
}

export const UNKNOWN_WRITE: Write = { verb: 'unknown', namespace: undefined, name: '' };

const QUOTED = '["`]([^"`]+)["`]';
/** The statements that MikroORM makes, which can be long and need not be read to their end. */
const PLAIN_WRITE = new RegExp(`^(insert|update|delete)(?: into| from)? (?:${QUOTED}\\.)?${QUOTED}(?: |$)`);
const WRITING = new Set(['insert', 'replace', 'update', 'delete', 'merge', 'with', 'explain']);
const QUIET = new Set(
  (
    'select values table show set reset pragma begin start commit end rollback savepoint release lock listen unlisten ' +
    'notify declare fetch close analyze vacuum reindex checkpoint'
  ).split(' '),
);

export function writesOf(sql: string, syntax: Syntax): readonly Write[] {
  if (sql.startsWith(NO_ROWS_CHANGE)) return [];
  if (!sql.includes(';')) {
    if (sql.startsWith('select ')) return [];
    const [, verb, namespace, name] = PLAIN_WRITE.exec(sql) ?? [];
    if (name !== undefined) {
      const actual = verb === 'insert' && /\bdo\s+update\b/i.test(sql) ? 'update' : (verb as Write['verb']);
      return [{ verb: actual, namespace: namespace?.toLowerCase(), name: name.toLowerCase() }];
    }
  }
  return splitStatements(sql, syntax).flatMap(writesOfStatement);
}

/** Whether a count of no rows shows that the statement changed nothing. */
export function isPlainWrite(sql: string): boolean {
  return PLAIN_WRITE.test(sql) && !sql.includes(';');
}

function writesOfStatement({ words }: ParsedStatement): Write[] {
  const first = words.find((word) => word !== '(') ?? '';
  if (QUIET.has(first)) return [];
  if (!WRITING.has(first)) return [UNKNOWN_WRITE];
  const writes: Write[] = [];
  for (const [at, word] of words.entries()) {
    const isUpdate = word === 'update' && !['for', 'do', 'key', 'then'].includes(words[at - 1] ?? '');
    if (word !== 'into' && !isUpdate && !(word === 'from' && words[at - 1] === 'delete')) continue;
    let start = at + 1;
    if (words[start] === 'or') start += 2;
    if (words[start] === 'only') start++;
    while (words[start + 1] === '.') start += 2;
    // `replace` and `merge` can delete, and an insert that meets a conflict can update.
    const deletes = word === 'from' || words.includes('replace') || words.includes('merge');
    writes.push({ verb: deletes ? 'delete' : words.includes('update') ? 'update' : 'insert', ...nameAt(words, start) });
  }
  return writes;
}

/** Every name in a query. Some are columns and aliases: the caller knows which are tables. */
export function namesIn(sql: string, syntax: Syntax): Name[] {
  return splitStatements(sql, syntax).flatMap(({ words }) =>
    words.flatMap((word, at) => (/^["`[a-z_\u0080-\uffff]/i.test(word) ? [nameAt(words, at)] : [])),
  );
}

function nameAt(words: readonly string[], at: number): Name {
  return { namespace: words[at - 1] === '.' ? unquoted(words[at - 2]) : undefined, name: unquoted(words[at]) };
}

function unquoted(word = ''): string {
  const quote = word.charAt(word.length - 1);
  return (/^["'`[]/.test(word) ? word.slice(1, -1).split(`${quote}${quote}`).join(quote) : word).toLowerCase();
}

/** Names, each held once. */
export class NameSet<T extends Name> {
  readonly #items = new Map<string, T>();

  get size(): number {
    return this.#items.size;
  }

  add(items: Iterable<T & { verb?: string }>): void {
    for (const item of items) this.#items.set(`${item.verb}\0${item.namespace}\0${item.name}`, item);
  }

  list(): T[] {
    return Array.from(this.#items.values());
  }

  /** Lists them, and leaves the set empty. */
  take(): T[] {
    const items = this.list();
    this.#items.clear();
    return items;
  }
}
