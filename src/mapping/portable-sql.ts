import { isRaw, type EntityMetadata } from '@mikro-orm/core';
import { formatQuery } from '../execution/format-query.ts';
import type { Provider } from '../providers/provider.ts';
import { tokenize, type Token } from '../sql/tokens.ts';
import { parsePattern } from '../values/pattern.ts';
import { notPortable, type Subject } from './context.ts';
import type { Field } from './field.ts';
import type { FieldBuilder } from './fields.ts';
import type { TableNames } from './table-names.ts';

const words = (list: string): Set<string> => new Set(list.split(' '));

/** Functions that both engines have, with the same meaning. */
const FUNCTIONS = words(
  'abs avg coalesce count length lower ltrim max min nullif replace round rtrim substr sum trim upper',
);
const RENAMED = new Map([
  ['char_length', 'length'],
  ['character_length', 'length'],
  ['ifnull', 'coalesce'],
]);
const KEYWORDS = words(
  'all and as asc between by case cross desc distinct else end except exists false from full group having in inner ' +
    'intersect is join left like limit not null offset on or order outer right select then true union using when where',
);
/** Words that only one engine has, or that mean something else on the other. */
const UNPORTABLE = words(
  'collate current_date current_time current_timestamp current_user escape exclude glob ilike lateral localtime ' +
    'localtimestamp regexp similar',
);
const SYMBOLS = words('( ) , . = <> != < <= > >= + - * / % ||');
const ARITHMETIC = words('+ - * / %');

/** Fits the SQL that entities hold (checks, formulas, index expressions, views) to a provider, or says why it cannot. */
export class PortableSql {
  /** Whether any SQL has had values, which each provider writes in its own way. */
  hasMetValues = false;
  readonly #provider: Provider;
  readonly #names: TableNames;
  readonly #fields: FieldBuilder;

  constructor(provider: Provider, names: TableNames, fields: FieldBuilder) {
    this.#provider = provider;
    this.#names = names;
    this.#fields = fields;
  }

  /** SQL as an entity gives it, which is text or a `raw` fragment. */
  textOf(sql: unknown): string {
    if (!isRaw(sql)) return String(sql);
    this.hasMetValues ||= sql.params.length > 0;
    return formatQuery(this.#provider, sql.sql, sql.params);
  }

  translate(sql: string, subject: Subject): string {
    const tokens = tokenize(sql);
    const solid = tokens.filter(({ kind }) => kind !== 'space');
    const metas = [subject.meta, ...solid.flatMap((_, index) => this.#tableAt(solid, index) ?? [])];
    const fieldAt = (index: number): Field | undefined =>
      isName(solid[index]) && !['(', '.'].includes(solid[index + 1]?.text ?? '') && solid[index - 1]?.value !== 'as'
        ? metas
            .map((meta) => this.#fields.of(meta).byColumn.get(solid[index]?.value ?? ''))
            .find((f) => f?.source === 'column')
        : undefined;

    solid.forEach((token, index) => {
      const problem = findProblem(solid, index, fieldAt(index));
      if (problem) notPortable(subject, `${problem}, which does not mean the same on both providers`);
      if (token.kind === 'quoted') token.text = this.#provider.quote(token.value);
    });
    solid.forEach((_, index) => {
      this.#rewrite(solid, index, fieldAt(index));
    });
    // Comments go too: the text may end up on one line with more SQL after it.
    return tokens
      .map((token) => (token.kind === 'space' ? ' ' : token.text))
      .join('')
      .trim();
  }

  #rewrite(tokens: Token[], index: number, field: Field | undefined): void {
    const [token, next] = [tokens[index], tokens[index + 1]];
    if (!token) return;
    const table = this.#tableAt(tokens, index);
    if (table) {
      const hasAlias = next?.value === 'as' || isName(next);
      const real = this.#provider.tableSql({ name: table.tableName, namespace: table.schema });
      token.text = hasAlias ? real : `${real} as ${token.text}`;
    } else if (token.kind === 'word' && next?.text === '(') {
      token.text = RENAMED.get(token.value) ?? token.text;
    } else if (token.kind === 'word' && token.value === 'like' && next) {
      const [operator, pattern] = this.#provider.queries.like(parsePattern(next.value, false));
      token.text = operator;
      next.text = this.#provider.literal(pattern);
    } else if (field && isCompared(tokens, index)) {
      const qualifier = tokens[index - 1]?.text === '.' ? tokens.slice(index - 2, index) : [];
      token.text = this.#provider.columns.asNumber(qualifier.map(({ text }) => text).join('') + token.text, field.type);
      for (const part of qualifier) part.text = '';
    }
  }

  #tableAt(tokens: Token[], index: number): EntityMetadata | undefined {
    const [previous, token, next] = [tokens[index - 1], tokens[index], tokens[index + 1]];
    const isTable = previous?.kind === 'word' && ['from', 'join'].includes(previous.value) && next?.text !== '.';
    return isTable && token && isName(token) ? this.#names.bySharedName(token.value) : undefined;
  }
}

function isName(token: Token | undefined): boolean {
  return token?.kind === 'quoted' || (token?.kind === 'word' && !KEYWORDS.has(token.value));
}

function endsOperand(token: Token | undefined): boolean {
  return token?.kind === 'number' || token?.kind === 'string' || token?.text === ')' || isName(token);
}

/** The tokens on either side of a name, which may have a qualifier, and the one before those. */
function around(tokens: Token[], index: number): [Token | undefined, Token | undefined, Token | undefined] {
  const start = tokens[index - 1]?.value === '.' ? index - 2 : index;
  return [tokens[start - 2], tokens[start - 1], tokens[index + 1]];
}

function isCompared(tokens: Token[], index: number): boolean {
  const [, before, after] = around(tokens, index);
  const isBare = ['select', ',', 'distinct', undefined].includes(before?.value);
  return !(isBare && ['from', ',', 'as', undefined].includes(after?.value));
}

function findProblem(tokens: Token[], index: number, field: Field | undefined): string | undefined {
  const [token, next] = [tokens[index], tokens[index + 1]];
  if (!token) return undefined;
  if (token.kind === 'symbol' && !SYMBOLS.has(token.text)) return `uses the operator ${token.text}`;
  if (field) return findColumnProblem(tokens, index, field);
  if (token.kind !== 'word') return undefined;
  if (UNPORTABLE.has(token.value) || (next?.kind === 'string' && isName(token))) return `uses ${token.value}`;
  if (token.value === 'like' && (next?.kind !== 'string' || tokens[index + 2]?.text === '||')) {
    return 'uses like with a pattern that is not a constant';
  }
  const isKnown = FUNCTIONS.has(token.value) || RENAMED.has(token.value) || !isName(token);
  return next?.text === '(' && !isKnown ? `uses the function ${token.value}()` : undefined;
}

/** SQLite computes decimals as doubles, and keeps times as numbers or text. */
function findColumnProblem(tokens: Token[], index: number, { type, column }: Field): string | undefined {
  if (!['decimal', 'instant', 'date', 'time', 'json', 'array'].includes(type.kind)) return undefined;
  const [earlier, before, after] = around(tokens, index);
  const isArgument = before?.text === '(' && earlier?.kind === 'word';
  const isComputed =
    ARITHMETIC.has(after?.text ?? '') ||
    (ARITHMETIC.has(before?.text ?? '') && endsOperand(earlier)) ||
    (isArgument && ['sum', 'avg', 'round'].includes(earlier.value));
  if (isComputed) return `computes with the ${type.kind} column ${column}`;
  const meetsText = tokens[index + 2]?.kind === 'string' || (earlier?.kind === 'string' && before?.kind === 'symbol');
  const isStoredAsWritten = ['decimal', 'date', 'time'].includes(type.kind);
  return meetsText && !isStoredAsWritten ? `compares the ${type.kind} column ${column} with text` : undefined;
}
