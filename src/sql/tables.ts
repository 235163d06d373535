// Which tables a statement names, and which it writes.
import type { TableName } from '../model/schema.ts';
import type { Syntax } from './scanner.ts';
import { splitStatements, type ParsedStatement } from './statements.ts';
import { unquoted } from './tokens.ts';

/** Names are in lower case: two that differ only in case then share their changes, which costs a needless read at most. */
export interface Name {
  namespace: string | undefined;
  name: string;
}

export interface Write extends Name {
  verb: 'insert' | 'update' | 'delete' | 'unknown';
}

export const UNKNOWN_WRITE: Write = { verb: 'unknown', namespace: undefined, name: '' };

const WRITING = new Set(['insert', 'replace', 'update', 'delete', 'merge', 'with', 'explain']);
const QUIET = new Set(
  (
    'select values table show set reset pragma begin start commit end rollback savepoint release lock listen unlisten ' +
    'notify declare fetch close analyze vacuum reindex checkpoint'
  ).split(' '),
);

export function nameOfTable({ namespace, name }: TableName): Name {
  return { namespace: namespace?.toLowerCase(), name: name.toLowerCase() };
}

export function writeOf(verb: Write['verb'], table: TableName): Write {
  return { verb, ...nameOfTable(table) };
}

/** Where the text does not say, the statement may have written anything. */
export function writesOf({ words }: ParsedStatement): Write[] {
  const first = words.find((word) => word !== '(') ?? '';
  if (QUIET.has(first)) return [];
  if (!WRITING.has(first)) return [UNKNOWN_WRITE];
  // `replace` and `merge` can delete, and an insert that meets a conflict can update.
  const mayDelete = words.includes('replace') || words.includes('merge');
  const widest = mayDelete ? 'delete' : words.includes('update') ? 'update' : 'insert';
  const writes: Write[] = [];
  for (const [at, word] of words.entries()) {
    const isUpdate = word === 'update' && !['for', 'do', 'key', 'then'].includes(words[at - 1] ?? '');
    if (word !== 'into' && !isUpdate && !(word === 'from' && words[at - 1] === 'delete')) continue;
    let start = at + 1;
    if (words[start] === 'or') start += 2;
    if (words[start] === 'only') start++;
    while (words[start + 1] === '.') start += 2;
    writes.push({ verb: word === 'from' ? 'delete' : widest, ...nameAt(words, start) });
  }
  return writes;
}

/** Every name in a query. Some are columns and aliases: the caller knows which are tables. */
export function namesIn(sql: string, syntax: Syntax): Name[] {
  return splitStatements(sql, syntax).flatMap(({ words }) =>
    words.flatMap((word, at) => (/^(?!.')["`[a-z_\u0080-\uffff]|^["`[]/i.test(word) ? [nameAt(words, at)] : [])),
  );
}

function nameAt(words: readonly string[], at: number): Name {
  const nameOf = (word = ''): string => unquoted(word).toLowerCase();
  return { namespace: words[at - 1] === '.' ? nameOf(words[at - 2]) : undefined, name: nameOf(words[at]) };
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
