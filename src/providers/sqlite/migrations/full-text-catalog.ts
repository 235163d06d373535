// Full-text indexes are read from their `create` statements, which works in a build of SQLite that lacks their module.
import type { Session } from '../../migration-dialect.ts';
import { fold, quote, rowsOf, wordsOf } from './catalog.ts';
import { nameOf } from './lineage.ts';

export interface FullTextIndex {
  name: string;
  /** The table or view that it reads its text from. Empty if it is contentless, and absent if it holds the text itself. */
  content: string | undefined;
  /** What it reads there: the row id, then the text. */
  columns: string[];
}

/** It gives nothing if there is no virtual table of any kind. */
export async function fullTextIndexesOf(session: Session): Promise<FullTextIndex[] | undefined> {
  const rows = await rowsOf<{ name: string; sql: string }>(
    session,
    "select name, sql from sqlite_master where rootpage = 0 and type = 'table'",
  );
  return rows.length === 0 ? undefined : rows.flatMap(({ name, sql }) => parse(fold(name), wordsOf(sql)) ?? []);
}

function parse(name: string, words: readonly string[]): FullTextIndex | undefined {
  const using = words.indexOf('using');
  if (!/^fts\d/.test(nameOf(words[using + 1]))) return undefined;
  const options = new Map<string, string>();
  const columns: string[] = [];
  for (let [at, depth] = [using + 2, 0]; at < words.length; at++) {
    if (words[at] === '(') depth++;
    if (words[at] === ')') depth--;
    if (depth !== 1 || (words[at] !== '(' && words[at] !== ',')) continue;
    const [first, sign, value = ''] = words.slice(at + 1, at + 4);
    if (sign === '=') options.set(nameOf(first), [',', ')'].includes(value) ? '' : nameOf(value));
    else if (first !== 'tokenize') columns.push(nameOf(first));
  }
  return { name, content: options.get('content'), columns: [options.get('content_rowid') ?? 'rowid', ...columns] };
}

/** As text, which is how an index sees them. With the table's name, or a missing column could pass for a string. */
export function selectText(table: string, columns: readonly string[]): string {
  const values = columns.map((column, i) => `cast(t.${quote(column)} as text) collate binary as v${i}`);
  return `select ${values.join(', ')} from ${quote(table)} t`;
}
