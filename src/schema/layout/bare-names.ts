// SQLite's names are quoted with backticks, which a template literal would bury in backslashes. A name without quotes
// is as safe: unlike one in double quotes, it is never taken for a string.
import { Scanner, type Syntax } from '../../sql/scanner.ts';

/** SQLite's keywords, and the words that mean something in some places, or to the sqlite3 shell. */
const RESERVED = new Set(
  `abort action add after all alter always analyze and as asc attach autoincrement before begin between by cascade case
  cast check collate column commit conflict constraint create cross current current_date current_time current_timestamp
  database default deferrable deferred delete desc detach distinct do drop each else end escape except exclude exclusive
  exists explain fail filter first following for foreign from full generated glob group groups having if ignore
  immediate in index indexed initially inner insert instead intersect into is isnull join key last left like limit match
  materialized natural no not nothing notnull null nulls of offset on or order others outer over partition plan pragma
  preceding primary query raise range recursive references regexp reindex release rename replace restrict returning
  right rollback row rows savepoint select set table temp temporary then ties to transaction trigger unbounded union
  unique update using vacuum values view virtual when where window with within without
  true false rowid stored strict main new old excluded only concurrently go`.split(/\s+/),
);

/** SQLite names a column that has no alias after the text of its expression, and gives a module its arguments as text. */
const KEEPS_TEXT = /^\s*create\s+(?:temp\w*\s+)?(?:view|virtual|table\s[^(]*\sas)\b/i;

/** Takes the backticks off the names that need none. */
export function withBareNames(sql: string, syntax: Syntax): string {
  if (!syntax.nameQuotes.includes('`') || KEEPS_TEXT.test(sql)) return sql;
  let result = '';
  for (const scanner = new Scanner(sql, syntax); scanner.next();) {
    const { text, start, end } = scanner;
    const name = /^`([a-z_][a-z\d_]*)`$/.exec(text)?.[1];
    const standsAlone = /^[ \t\n(),.;]*$/.test(sql.charAt(start - 1) + sql.charAt(end));
    result += name !== undefined && standsAlone && !RESERVED.has(name) ? name : text;
  }
  return result;
}
