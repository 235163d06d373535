// Finds the places in a statement that a phone's SQLite would read more leniently than Node's.
import { BrackishError } from '../../errors.ts';
import { backticked } from '../../providers/sqlite/migrations/strict-copy.ts';
import { syntax } from '../../providers/sqlite/syntax.ts';
import { Scanner } from '../../sql/scanner.ts';
import { splitStatements } from '../../sql/statements.ts';

/** A name in double quotes, with the text that stands for it, or a placeholder. */
export type Mark = { readonly start: number; readonly end: number } & (
  | { readonly name: string }
  | {
      readonly name?: undefined;
      /** Counts from 1. */
      readonly position: number;
      /** An integer written here might be read as the position of a column. */
      readonly mayBeTerm: boolean;
    }
);

export interface Marks {
  readonly marks: readonly Mark[];
  /** How many values the statement takes. */
  readonly count: number;
  readonly hasNames: boolean;
}

/** Text with no mark. Hermes runs a pattern natively, and needs stack for each repeat of a group, so they are limited. */
const PLAIN = /(?:[^"'`[?:@$#;/-]+|'[^']*'|`[^`]*`){0,200}/y;
const IN_WORD = /[\w$\u0080-\uffff]/;
const BEFORE_OPERAND = /(?:[=<>]|\blimit|\boffset) *$/i;

const MOST_CHARACTERS = 200_000;
const cache = new Map<string, Marks>();
let characters = 0;

/** `marksOf`, for a text that is likely to come again. */
export function cachedMarksOf(sql: string): Marks {
  let marks = cache.get(sql);
  if (marks) return marks;
  marks = marksOf(sql);
  if (sql.length > MOST_CHARACTERS) return marks;
  if ((characters += sql.length) > MOST_CHARACTERS) {
    cache.clear();
    characters = sql.length;
  }
  cache.set(sql, marks);
  return marks;
}

/** Refuses a second statement, which the drivers would drop, and a named parameter, for which they would bind NULL. */
export function marksOf(sql: string): Marks {
  const marks: Mark[] = [];
  const scanner = new Scanner(sql, syntax);
  let [count, hasNames, isOne] = [0, false, false];
  let firstBy: number | undefined;
  for (;;) {
    PLAIN.lastIndex = scanner.end;
    if (PLAIN.test(sql)) scanner.end = PLAIN.lastIndex;
    if (!scanner.next()) return { marks, count, hasNames };
    const { start } = scanner;
    const sign = sql.charAt(start);
    if (sign === '?') {
      const digits = /^\d+/.exec(sql.slice(start + 1, start + 12))?.[0] ?? '';
      const position = digits ? Number(digits) : count + 1;
      if (position === 0) throw new BrackishError('QUERY_INVALID', 'Parameters count from ?1.');
      count = Math.max(count, position);
      firstBy ??= sql.search(/\bby\b/i);
      const mayBeTerm =
        firstBy >= 0 && firstBy < start && !BEFORE_OPERAND.test(sql.slice(Math.max(0, start - 8), start));
      marks.push({ start, end: (scanner.end += digits.length), position, mayBeTerm });
    } else if (sign === '"' && scanner.kind === 'quoted') {
      // Two backticks in a row would join it to its neighbour.
      const [before, after] = [sql[start - 1] === '`' ? ' ' : '', sql[scanner.end] === '`' ? ' ' : ''];
      marks.push({ start, end: scanner.end, name: before + backticked(scanner.text) + after });
      hasNames = true;
    } else if (sign === ';' && !isOne) {
      isOne = splitStatements(sql, syntax).length <= 1;
      if (!isOne) throw new BrackishError('QUERY_INVALID', 'This SQL must be one statement. Run each by itself.');
    } else if (':@$#'.includes(sign)) refuseNamed(sql, start);
  }
}

function refuseNamed(sql: string, at: number): void {
  if (!IN_WORD.test(sql.charAt(at + 1)) || (sql[at] === '$' && IN_WORD.test(sql.charAt(at - 1)))) return;
  // A module's arguments are only text.
  if (splitStatements(sql, syntax)[0]?.words[1] === 'virtual') return;
  const name = /^.[\w$\u0080-\uffff]+/.exec(sql.slice(at))?.[0] ?? '';
  throw new BrackishError(
    'QUERY_INVALID',
    `The parameter ${name} has no value. Write ? for each value, or use em.sql.`,
  );
}
