// Reads SQL only as far as needed to split it and to see what each statement acts on. It never rewrites any.
import type { ParsedStatement, Syntax } from './migration-dialect.ts';

const WORD = String.raw`[\w\u0080-\uffff][\w$\u0080-\uffff]*`;

/** Splits text at the semicolons that end statements. Parts with nothing but comments are left out. */
export function splitStatements(sql: string, syntax: Syntax): ParsedStatement[] {
  const statements: ParsedStatement[] = [];
  let [tokens, words]: [string[], string[]] = [[], []];
  let [start, depth] = [0, 0];
  const close = (end: number): void => {
    if (tokens.length > 0) statements.push({ sql: sql.slice(start, end), tokens, words });
    [tokens, words] = [[], []];
  };

  for (const { token, index } of tokenize(sql, syntax)) {
    const bodyEnded = words[words.length - 1] === 'end' && [';', 'atomic'].includes(words[words.length - 2] ?? '');
    if (token === ';' && depth <= 0 && (bodyEnded || !syntax.opensBody(words))) {
      close(index);
      continue;
    }
    if (tokens.length === 0) start = index;
    if (token === '(') depth++;
    if (token === ')') depth--;
    tokens.push(token);
    words.push(/^\w+$/.test(token) ? token.toLowerCase() : token);
  }
  close(sql.length);
  return statements;
}

function* tokenize(sql: string, syntax: Syntax): Generator<{ token: string; index: number }> {
  const pattern = new RegExp(String.raw`--[^\n]*|/\*|${syntax.quoted}|${WORD}|\S`, 'g');
  for (let match = pattern.exec(sql); match; match = pattern.exec(sql)) {
    const token = match[0];
    if (token === '/*') pattern.lastIndex = endOfComment(sql, pattern.lastIndex, syntax.nestsComments);
    else if (!token.startsWith('--')) yield { token, index: match.index };
  }
}

function endOfComment(sql: string, from: number, nests: boolean): number {
  const marks = nests ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(sql);
    if (!mark) return sql.length;
    depth += mark[0] === '/*' ? 1 : -1;
  }
  return marks.lastIndex;
}

/** Tells whether a statement starts or ends a transaction. Savepoints do neither. */
export function controlsTransaction({ words }: ParsedStatement): boolean {
  if (words[0] === 'rollback') return !words.includes('to');
  if (words[0] === 'start' || words[0] === 'prepare') return words[1] === 'transaction';
  return ['begin', 'commit', 'end', 'abort'].includes(words[0] ?? '');
}

/** The name that follows a keyword, unquoted, past any `if exists` and without its schema. */
export function nameAfter({ tokens, words }: ParsedStatement, keyword: string): string | undefined {
  let at = words.indexOf(keyword) + 1;
  if (at === 0) return undefined;
  while (['concurrently', 'if', 'not', 'exists', 'only'].includes(words[at] ?? '')) at++;
  while (words[at + 1] === '.') at += 2;
  const token = tokens[at];
  if (token === undefined || !/^["'`[]/.test(token)) return words[at];
  const quote = token.charAt(token.length - 1);
  return token.slice(1, -1).split(`${quote}${quote}`).join(quote);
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
