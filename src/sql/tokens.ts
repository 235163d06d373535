import { Scanner, type Syntax } from './scanner.ts';

export interface Token {
  kind: 'space' | 'string' | 'number' | 'word' | 'quoted' | 'symbol';
  text: string;
  /** A string's or a quoted name's content, a word in lower case, or else the text. */
  value: string;
}

/** What every provider reads alike. */
const PORTABLE: Syntax = {
  nameQuotes: '"`',
  stringPrefixes: '',
  hasDollarQuotes: false,
  nestsComments: false,
  lineEnd: /\n/g,
  opensBody: () => false,
  standsAlone: () => false,
};

/** Splits the SQL that a model holds, so that it can be checked and fitted to a provider. */
export function tokenize(sql: string): Token[] {
  const tokens: Token[] = [];
  for (const scanner = new Scanner(sql, PORTABLE); scanner.next();) {
    const { text } = scanner;
    const kind = scanner.kind === 'comment' ? 'space' : scanner.kind === 'unclosed' ? 'symbol' : scanner.kind;
    const isQuoted = kind === 'string' || kind === 'quoted';
    tokens.push({ kind, text, value: isQuoted ? unquoted(text) : kind === 'word' ? text.toLowerCase() : text });
  }
  return tokens;
}

/** What a quoted name or a plain string holds. Any other token stays as it is. */
export function unquoted(token: string): string {
  const quote = token.charAt(token.length - 1);
  return /^["'`[]/.test(token) ? token.slice(1, -1).split(`${quote}${quote}`).join(quote) : token;
}
