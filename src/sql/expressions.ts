// Finds the expressions in the SQL that a model holds. It checks no grammar: what is not an expression is passed over.
import type { Token } from './tokens.ts';

/** The tokens from `start` up to `end`. Those that belong to none of the `parts` are its own. */
export interface Expression {
  kind: 'literal' | 'name' | 'prefix' | 'operator' | 'call' | 'cast' | 'case' | 'group' | 'select';
  /** The operator, the function, the last part of the name, or the type that is cast to. */
  name: string;
  parts: Expression[];
  start: number;
  end: number;
}

const words = (list: string): Set<string> => new Set(list.split(' '));

export const KEYWORDS = words(
  'all and as asc between by case cross desc distinct else end except exists false from full group having in inner ' +
    'intersect is join left like limit not null offset on or order outer right select then true union using when where',
);
const CONSTANTS = words('null true false');
/** The words that can follow the first in the name of a type. */
const TYPE_WORDS = words('precision varying with without time zone');

/** From the loosest to the tightest, as Postgres has them. */
const LEVELS = ['or', 'and', '', 'is', '= <> != < <= > >=', 'between in like', '||', '+ -', '* / %', '', '::'].map(
  words,
);
const [NOT, RANGE, SIGN] = [2, 5, 9];

export function isName(token: Token | undefined): boolean {
  return token?.kind === 'quoted' || (token?.kind === 'word' && !KEYWORDS.has(token.value));
}

/** A keyword or a symbol. Nothing for a string or a quoted name that only reads like one. */
export function signOf(token: Token | undefined): string {
  return token?.kind === 'word' || token?.kind === 'symbol' ? token.value : '';
}

/** `tokens` holds no spaces. Nothing is given for SQL that breaks off. */
export function parseExpressions(tokens: readonly Token[]): Expression | undefined {
  const parser = new Parser(tokens);
  const whole = parser.sequence();
  return parser.isWhole && whole.end === tokens.length ? whole : undefined;
}

class Parser {
  isWhole = true;
  readonly #tokens: readonly Token[];
  #at = 0;

  constructor(tokens: readonly Token[]) {
    this.#tokens = tokens;
  }

  /** Expressions and what stands between them, up to the closing parenthesis or word. */
  sequence(closing = ')'): Expression {
    const [start, parts] = [this.#at, [] as Expression[]];
    const kind = this.#peek() === 'select' ? 'select' : 'group';
    while (this.#at < this.#tokens.length && this.#peek() !== closing && this.#peek() !== ')') {
      if (this.#startsExpression()) parts.push(this.#expression(0));
      else this.#at++;
    }
    return this.#node(kind, '', parts, start);
  }

  #startsExpression(): boolean {
    const [token, sign] = [this.#tokens[this.#at], this.#peek()];
    if (sign === 'left' || sign === 'right') return this.#peek(1) === '(';
    if (token?.kind === 'symbol') return ['(', '-', '+'].includes(sign);
    return (
      token !== undefined && (!KEYWORDS.has(sign) || CONSTANTS.has(sign) || ['case', 'not', 'exists'].includes(sign))
    );
  }

  #expression(loosest: number): Expression {
    let left = this.#operand();
    for (;;) {
      const isNegated = this.#peek() === 'not' && LEVELS[RANGE]?.has(this.#peek(1));
      const name = this.#peek(isNegated ? 1 : 0);
      const level = LEVELS.findIndex((operators) => name !== '' && operators.has(name));
      if (level < loosest) return left;
      this.#at += isNegated ? 2 : 1;
      if (name === '::') {
        left = this.#node('cast', this.#type(), [left], left.start);
        continue;
      }
      while (name === 'is' && ['not', 'distinct', 'from'].includes(this.#peek())) this.#at++;
      const parts = [left, this.#expression(level + 1)];
      if (name === 'between') parts.push(this.#expect('and').#expression(level + 1));
      left = this.#node('operator', name, parts, left.start);
    }
  }

  #operand(): Expression {
    const [start, sign, token] = [this.#at, this.#peek(), this.#tokens[this.#at]];
    this.#at++;
    if (['-', '+', 'not', 'exists', 'all'].includes(sign))
      return this.#node('prefix', sign, [this.#expression(sign === 'not' ? NOT : SIGN)], start);
    if (sign === '(') return { ...this.#closed(')'), start };
    if (sign === 'case') return { ...this.#closed('end'), kind: 'case', start };
    if (token?.kind === 'number' || token?.kind === 'string' || CONSTANTS.has(sign))
      return this.#node('literal', sign, [], start);
    if (token?.kind === 'word' && this.#peek() === '(') {
      this.#at++;
      if (sign !== 'cast') return { ...this.#closed(')'), kind: 'call', name: sign, start };
      const [operand, type] = [this.#expression(0), this.#expect('as').#type()];
      return this.#expect(')').#node('cast', type, [operand], start);
    }
    this.isWhole &&= isName(token);
    while (this.#peek() === '.') this.#at += 2;
    return this.#node('name', this.#tokens[this.#at - 1]?.value ?? '', [], start);
  }

  #closed(closing: string): Expression {
    const inner = this.sequence(closing);
    return { ...inner, end: this.#expect(closing).#at };
  }

  #type(): string {
    const start = this.#at++;
    for (let isOpen = false; isOpen || this.#peek() === '(' || TYPE_WORDS.has(this.#peek()); this.#at++) {
      isOpen = this.#peek() === '(' || (isOpen && this.#peek() !== ')' && this.#at < this.#tokens.length);
    }
    const spelled = this.#tokens.slice(start, this.#at).map(({ value }) => value);
    return spelled.join(' ').replace(/ ?([(,]) | (\))/g, '$1$2');
  }

  #expect(sign: string): this {
    this.isWhole &&= this.#peek() === sign;
    this.#at++;
    return this;
  }

  #peek(ahead = 0): string {
    return signOf(this.#tokens[this.#at + ahead]);
  }

  #node(kind: Expression['kind'], name: string, parts: Expression[], start: number): Expression {
    return { kind, name, parts, start, end: this.#at };
  }
}
