// The one reader of SQL text. Its time is linear and it does not recurse, so no input is slow or too long.

/** Enough of a provider's grammar to tell what is quoted, and where a statement ends. */
export interface Syntax {
  /** The characters that open a quoted name. */
  readonly nameQuotes: string;
  /** The letters that are part of a string when they stand right before it. After `e`, a backslash escapes. */
  readonly stringPrefixes: string;
  readonly hasDollarQuotes: boolean;
  readonly nestsComments: boolean;
  /** Finds what ends a `--` comment. It has the `g` flag. */
  readonly lineEnd: RegExp;
  /** Tells, from the words before a semicolon, whether it stands in a body that lasts until `; end`. */
  opensBody(words: readonly string[]): boolean;
  /** Tells whether a statement may fail, or mean something else, inside a transaction. */
  standsAlone(words: readonly string[]): boolean;
}

/** `unclosed` is a quote that never ends, with all that follows it. */
export type TokenKind = 'space' | 'comment' | 'string' | 'quoted' | 'unclosed' | 'number' | 'word' | 'symbol';

const NUMBER = /\d*\.?\d*(?:e[+-]?\d+)?\w*/iy;
const DOLLAR = /\$(?:\d+|(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$)/y;
const OPERATOR = /<=|>=|<>|!=|\|\||::|==|->>?|<<|>>/y;
const ESCAPE_OR_QUOTE = /['\\]/g;
const COMMENT_MARK = /\/\*|\*\//g;
const MAY_QUOTE_OR_MARK = Uint8Array.from({ length: 128 }, (_, code) =>
  Number('?\\\'"`[$-/'.includes(String.fromCharCode(code))),
);

/** Steps through a text one token at a time, and copies nothing unless it is asked for `text`. */
export class Scanner {
  kind: TokenKind = 'space';
  start = 0;
  end = 0;
  readonly #sql: string;
  readonly #syntax: Syntax;

  constructor(sql: string, syntax: Syntax) {
    this.#sql = sql;
    this.#syntax = syntax;
  }

  get text(): string {
    return this.#sql.slice(this.start, this.end);
  }

  /** Moves to the next token. False at the end of the text. */
  next(): boolean {
    const sql = this.#sql;
    const start = (this.start = this.end);
    if (start >= sql.length) return false;
    const code = sql.charCodeAt(start);
    if (isSpace(code)) {
      let end = start + 1;
      while (isSpace(sql.charCodeAt(end))) end++;
      this.#take('space', end);
    } else if (isLetter(code)) this.#word(start);
    else if (isDigit(code) || (code === 46 && isDigit(sql.charCodeAt(start + 1)))) {
      this.#take('number', this.#endOfMatch(NUMBER, start));
    } else this.#sign(start, sql.charAt(start));
    return true;
  }

  /** Moves to the next token that is neither white space nor a comment. */
  nextSolid(): boolean {
    while (this.next()) if (this.kind !== 'space' && this.kind !== 'comment') return true;
    return false;
  }

  /** Moves to the next `?` or backslash outside quotes and comments, without cutting what comes before it into tokens. */
  nextMark(): boolean {
    const sql = this.#sql;
    for (;;) {
      const from = this.end;
      let at = from;
      let code = sql.charCodeAt(at);
      while (at < sql.length && !MAY_QUOTE_OR_MARK[code]) code = sql.charCodeAt(++at);
      if (code === 63 || code === 92) {
        this.start = at;
        this.#take('symbol', at + 1);
        return true;
      }
      // A word may be the prefix of a string, or have a dollar sign in it.
      if (code === 39 || code === 36) while (at > from && isInWord(sql.charCodeAt(at - 1))) at--;
      this.end = at;
      if (!this.next()) return false;
    }
  }

  #word(start: number): void {
    const sql = this.#sql;
    let end = start + 1;
    while (isInWord(sql.charCodeAt(end))) end++;
    const prefix = end === start + 1 && sql[end] === "'" ? sql.charAt(start).toLowerCase() : undefined;
    if (prefix === undefined || !this.#syntax.stringPrefixes.includes(prefix)) this.#take('word', end);
    else this.#take('string', prefix === 'e' ? this.#endOfEscaped(end) : this.#endOfQuoted(end, "'"));
  }

  #sign(start: number, sign: string): void {
    const [sql, syntax] = [this.#sql, this.#syntax];
    switch (sign) {
      case '?':
      case ',':
      case '(':
      case ')':
        return this.#take('symbol', start + 1);
      case "'":
        return this.#take('string', this.#endOfQuoted(start, sign));
      case '$':
        return this.#dollar(start);
    }
    if (syntax.nameQuotes.includes(sign)) {
      this.#take('quoted', sign === '[' ? sql.indexOf(']', start) + 1 : this.#endOfQuoted(start, sign));
    } else if (sql.startsWith('--', start)) {
      this.#take('comment', (this.#endOfMatch(syntax.lineEnd, start) || sql.length + 1) - 1);
    } else if (sql.startsWith('/*', start)) this.#take('comment', this.#endOfComment(start));
    else this.#take('symbol', this.#endOfMatch(OPERATOR, start) || start + 1);
  }

  /** A placeholder such as `$1`, or a string between two `$tag$`. */
  #dollar(start: number): void {
    const sql = this.#sql;
    const end = this.#syntax.hasDollarQuotes ? this.#endOfMatch(DOLLAR, start) : 0;
    if (sql[end - 1] !== '$') return this.#take('symbol', end || start + 1);
    const closing = sql.indexOf(sql.slice(start, end), end);
    this.#take('string', closing < 0 ? 0 : closing + end - start);
  }

  /** An `end` of 0 means that none was found. */
  #take(kind: TokenKind, end: number): void {
    this.kind = end === 0 ? 'unclosed' : kind;
    this.end = end || this.#sql.length;
  }

  #endOfMatch(pattern: RegExp, from: number): number {
    pattern.lastIndex = from;
    return pattern.test(this.#sql) ? pattern.lastIndex : 0;
  }

  #endOfQuoted(opening: number, quote: string): number {
    for (let end = opening; ;) {
      end = this.#sql.indexOf(quote, end + 1) + 1;
      if (end === 0 || this.#sql[end] !== quote) return end;
    }
  }

  #endOfEscaped(opening: number): number {
    for (let end = opening; ;) {
      end = this.#endOfMatch(ESCAPE_OR_QUOTE, end + 1);
      if (end === 0 || (this.#sql[end - 1] === "'" && this.#sql[end] !== "'")) return end;
    }
  }

  #endOfComment(start: number): number {
    const sql = this.#sql;
    if (!this.#syntax.nestsComments) {
      const closing = sql.indexOf('*/', start + 2);
      return closing < 0 ? sql.length : closing + 2;
    }
    let end = start + 2;
    for (let depth = 1; depth > 0 && end > 0; depth += sql[end - 1] === '*' ? 1 : -1)
      end = this.#endOfMatch(COMMENT_MARK, end);
    return end;
  }
}

/** A statement's first word, in lower case. */
export function firstWord(sql: string, syntax: Syntax): string {
  const scanner = new Scanner(sql, syntax);
  while (scanner.nextSolid()) if (scanner.kind === 'word') return scanner.text.toLowerCase();
  return '';
}

function isSpace(code: number): boolean {
  return code === 32 || (code >= 9 && code <= 13) || (code > 127 && /\s/.test(String.fromCharCode(code)));
}

function isLetter(code: number): boolean {
  return (code >= 97 && code <= 122) || (code >= 65 && code <= 90) || code === 95 || code > 127;
}

function isInWord(code: number): boolean {
  return isLetter(code) || isDigit(code) || code === 36;
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}
