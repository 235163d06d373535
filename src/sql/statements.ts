// Reads SQL only as far as needed to split it and to see what each statement acts on. It never rewrites any.
import { Scanner, type Syntax } from './scanner.ts';
import { unquoted } from './tokens.ts';

/** One statement of a text. */
export interface ParsedStatement {
  sql: string;
  /** Its words, quoted names, literals and signs, without comments. */
  tokens: readonly string[];
  /** The same, with unquoted words in lower case. */
  words: readonly string[];
  /** Whether it ends in a quote that is never closed. */
  isUnclosed?: boolean;
}

/** Splits text at the semicolons that end statements. Parts with nothing but comments are left out. */
export function splitStatements(sql: string, syntax: Syntax): ParsedStatement[] {
  const statements: ParsedStatement[] = [];
  const scanner = new Scanner(sql, syntax);
  let [tokens, words]: [string[], string[]] = [[], []];
  let [start, depth, isInBody] = [0, 0, false];
  const close = (end: number): void => {
    const isUnclosed = scanner.kind === 'unclosed';
    if (tokens.length > 0) statements.push({ sql: sql.slice(start, end), tokens, words, isUnclosed });
    [tokens, words, isInBody] = [[], [], false];
  };

  while (scanner.nextSolid()) {
    const token = scanner.text;
    if (token === ';' && depth <= 0) {
      isInBody ||= syntax.opensBody(words);
      // The `end` of a body follows a semicolon; the `end` of a `case` never does.
      const hasEnded = words[words.length - 1] === 'end' && [';', 'atomic'].includes(words[words.length - 2] ?? '');
      if (!isInBody || hasEnded) {
        close(scanner.start);
        continue;
      }
    }
    if (tokens.length === 0) start = scanner.start;
    if (token === '(') depth++;
    if (token === ')') depth--;
    tokens.push(token);
    words.push(scanner.kind === 'word' && /^\w+$/.test(token) ? token.toLowerCase() : token);
  }
  close(sql.length);
  return statements;
}

/** Tells whether a statement starts or ends a transaction. Savepoints do neither. */
export function controlsTransaction({ words }: ParsedStatement): boolean {
  if (words[0] === 'rollback') return !words.includes('to');
  if (words[0] === 'start' || words[0] === 'prepare') return words[1] === 'transaction';
  return ['begin', 'commit', 'end', 'abort'].includes(words[0] ?? '');
}

/** The name that follows a keyword, unquoted, past any `if exists` and without its schema. */
export function nameAfter({ words }: ParsedStatement, keyword: string): string | undefined {
  let at = words.indexOf(keyword) + 1;
  if (at === 0) return undefined;
  while (['concurrently', 'if', 'not', 'exists', 'only'].includes(words[at] ?? '')) at++;
  while (words[at + 1] === '.') at += 2;
  const word = words[at];
  return word && unquoted(word);
}

/** What a `create`, `alter` or `drop` acts on, such as `drop table`; for any other statement, its first word. */
export function kindOf({ words }: ParsedStatement): string {
  const [verb = ''] = words;
  if (!['create', 'alter', 'drop'].includes(verb)) return verb;
  const noun = words.slice(1, 5).find((word) => ['table', 'index', 'trigger', 'view'].includes(word));
  return noun ? `${verb} ${noun}` : verb;
}

/** The table that a statement changes, where its first words tell. */
export function tableOf(statement: ParsedStatement): string | undefined {
  const kind = kindOf(statement);
  if (kind.endsWith(' table')) return nameAfter(statement, 'table');
  if (kind === 'create index' || kind === 'create trigger') return nameAfter(statement, 'on');
  if (statement.words.slice(0, 4).join(' ') === 'insert into temp .') {
    // That is how a migration tests a table's rows, so the table that it reads is the one to name.
    return nameAfter(statement, 'from') === 'pragma_table_info'
      ? nameAfter(statement, '(')
      : nameAfter(statement, 'from');
  }
  if (kind === 'insert' || kind === 'replace') return nameAfter(statement, 'into');
  if (kind === 'delete') return nameAfter(statement, 'from');
  if (kind === 'update' && statement.words[1] !== 'or') return nameAfter(statement, 'update');
  return undefined;
}
