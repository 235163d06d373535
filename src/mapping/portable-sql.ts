import { DecimalType, isRaw, type EntityMetadata } from '@mikro-orm/core';
import { formatQuery } from '../execution/format-query.ts';
import type { Provider } from '../providers/provider.ts';
import { isName, parseExpressions, signOf, type Expression } from '../sql/expressions.ts';
import { tokenize, type Token } from '../sql/tokens.ts';
import type { ColumnType } from '../values/column-type.ts';
import { parseColumnType } from '../values/parse-column-type.ts';
import { parsePattern } from '../values/pattern.ts';
import { around, isCompared, isDayAgainstInstant, storeComparedBits, wrapColumn } from './compared-operands.ts';
import { notPortable, type Subject } from './context.ts';
import type { Field } from './field.ts';
import type { FieldBuilder } from './fields.ts';
import { propertyPath } from './overrides.ts';
import { hasWindow, opensClause, placeNulls } from './select-clauses.ts';
import { generatedSql, resultSql, type Finish } from './sql-results.ts';
import { respell } from './sql-spellings.ts';
import { Conversions, Unportable, type SqlValue } from './sql-values.ts';
import type { TableNames } from './table-names.ts';
import { TypedSql } from './typed-sql.ts';

const words = (list: string): Set<string> => new Set(list.split(' '));

/** Functions that both engines have, with the same meaning. */
const FUNCTIONS = words(
  'abs avg coalesce count length lower ltrim max min nullif replace round rtrim substr sum trim upper',
);
const RENAMED = new Map([
  ['char_length', 'length'],
  ['character_length', 'length'],
  ['ifnull', 'coalesce'],
  ['btrim', 'trim'],
]);
/** Functions that are written anew for each provider. */
const TYPED_FUNCTIONS = words('cast ceil ceiling concat concat_ws floor greatest least now strpos');
/** Words that only one engine has, or that mean something else on the other. */
const UNPORTABLE = words(
  'collate current_date current_time current_timestamp current_user escape exclude glob ilike lateral localtime ' +
    'localtimestamp regexp similar',
);
const SYMBOLS = words('( ) , . = <> != < <= > >= + - * / % || ::');
const ARITHMETIC = words('+ - * / %');

/** How one kind of SQL is written once it is typed. */
interface Use {
  write(typed: TypedSql, whole: Expression, convert: Conversions): string;
  /** What becomes of SQL that is left as it is. */
  writePlain?(sql: string): string;
  /** Whether it has to be typed whatever it holds. */
  isNeeded?: boolean;
  /** A formula is in no schema, so all its arithmetic on decimals is made exact where that is possible. */
  isFormula?: boolean;
}

/** Fits the SQL that entities hold (checks, formulas, index expressions, views) to a provider, or says why it cannot. */
export class PortableSql {
  /** Whether any SQL has had values, which each provider writes in its own way. */
  hasMetValues = false;
  readonly #provider: Provider;
  readonly #names: TableNames;
  readonly #fields: FieldBuilder;
  /** The types of results before their SQL was read. A formula is read again for each alias. */
  readonly #declared = new Map<Field, ColumnType>();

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

  /** A check, an index, or the `select` of a view, whose entity's fields then learn the scales that it computes. */
  translate(sql: string, subject: Subject): string {
    return this.#translate(sql, subject, {
      write: (typed, whole, convert) =>
        typed.view(whole, (name, values) => {
          const field = this.#fields.of(subject.meta).byColumn.get(name ?? '');
          return this.#result(convert, subject.meta, field, values);
        }),
    });
  }

  /** A view may pass a `numeric` on through `*` or a query builder, and is then read as that column is. */
  passNumerics(view: EntityMetadata, tables: readonly EntityMetadata[]): void {
    for (const field of this.#fields.of(view).byColumn.values()) {
      const isOpen = !this.#declared.has(field) && (field.type.kind === 'raw' || field.type.kind === 'float');
      const isNumeric = (table: EntityMetadata): boolean =>
        this.#fields.of(table).byColumn.get(field.column)?.type.kind === 'numeric';
      if (isOpen && field.customType instanceof DecimalType && tables.some(isNumeric))
        this.#fields.retype(field, { kind: 'numeric' });
    }
  }

  formula(sql: string, subject: Subject, field: Field | undefined): string {
    const own = field?.source === 'expression' ? field : undefined;
    return this.#translate(sql, subject, {
      isFormula: true,
      write: (typed, whole, convert) => this.#result(convert, subject.meta, own, [typed.single(whole)]).sql.join(),
    });
  }

  generated(sql: string, subject: Subject, type: ColumnType): string {
    const assign = (expression: string): string => this.#provider.columns.assign(expression, type);
    return this.#translate(sql, subject, {
      isNeeded: type.kind === 'numeric',
      write(typed, whole, convert) {
        const value = typed.single(whole);
        return generatedSql(convert, value, type) ?? assign(value.sql);
      },
      writePlain: assign,
    });
  }

  #result(
    convert: Conversions,
    meta: EntityMetadata,
    field: Field | undefined,
    values: SqlValue[],
  ): ReturnType<Finish> {
    if (field && !this.#declared.has(field)) this.#declared.set(field, field.type);
    const prop = meta.props.find(({ name }) => propertyPath(meta, name) === field?.property);
    const result = resultSql(convert, prop, field && this.#declared.get(field), values);
    if (field && result.type) this.#fields.retype(field, result.type);
    return result;
  }

  /**
   * SQL that both engines read alike is left word for word, since it stands in users' migrations and snapshots. The
   * rest is taken apart, typed and written anew.
   */
  #translate(sql: string, subject: Subject, use: Use): string {
    const isQuery = use.isFormula === true || Boolean(subject.meta.view || subject.meta.virtual);
    const { hasTextEnds } = this.#provider.columns.expressions;
    const spelled = respell(sql.replace(/;\s*$/, ''), { hasTextEnds, isQuery });
    // A view with no window keeps its text, which stands in users' migrations.
    const isOpen = use.isFormula === true || (isQuery && (!subject.meta.view || hasWindow(tokenize(spelled))));
    const tokens = tokenize(isOpen ? placeNulls(spelled) : spelled);
    const solid = tokens.filter(({ kind }) => kind !== 'space');
    const metas = [subject.meta, ...solid.flatMap((_, index) => this.#tableAt(solid, index) ?? [])];
    const fields = solid.map((token, index) =>
      isName(token) && !['(', '.'].includes(solid[index + 1]?.text ?? '') && solid[index - 1]?.value !== 'as'
        ? metas.map((meta) => this.#fields.of(meta).byColumn.get(token.value)).find((f) => f?.source === 'column')
        : undefined,
    );
    const certain = this.#certain(solid, metas, fields);
    certain.forEach((field, index) => {
      if (field) storeComparedBits(this.#provider, solid, index, field);
    });
    solid.forEach((token, index) => {
      if (!isQuery && signOf(token) === 'now' && solid[index + 1]?.text === '(')
        notPortable(subject, 'uses the function now(), which SQLite allows only in a formula or a view');
      const problem = findProblem(solid, index, fields[index]);
      if (problem) notPortable(subject, `${problem}, which does not mean the same on both providers`);
      if (token.kind === 'quoted') token.text = this.#provider.quote(token.value);
    });
    solid.forEach((_, index) => {
      this.#rewrite(solid, index);
    });

    const isNeeded = use.isNeeded === true || solid.some((_, index) => needsTypes(solid, index, fields[index]));
    const mayCompute = solid.some(
      ({ kind, value }, at) => (kind === 'number' && /\D/.test(value)) || fields[at]?.type.kind === 'decimal',
    );
    try {
      if (isNeeded || (use.isFormula && mayCompute && solid.some(isArithmetic)))
        return this.#typed(solid, subject, use, isNeeded, fields);
    } catch (error) {
      if (!(error instanceof Unportable)) throw error;
      if (isNeeded) notPortable(subject, error.message);
    }
    fields.forEach((field, index) => {
      if (field) this.#asNumber(solid, index, field);
      if (isDayAgainstInstant(solid, index, certain))
        wrapColumn(solid, index, (sql) => this.#provider.columns.expressions.dayAgainstInstant(sql));
    });
    // Comments go too: the text may end up on one line with more SQL after it.
    const plain = tokens.map((token) => (token.kind === 'space' ? ' ' : token.text)).join('');
    return use.writePlain?.(plain.trim()) ?? plain.trim();
  }

  #typed(tokens: Token[], { meta }: Subject, use: Use, isNeeded: boolean, fields: (Field | undefined)[]): string {
    const whole = parseExpressions(tokens);
    if (!whole) throw new Unportable('has SQL that breaks off, or whose parentheses do not match');
    if (hasWindow(tokens)) throw new Unportable('has a window beside a cast, concat or arithmetic on decimals');
    const convert = new Conversions(this.#provider, { isStrict: isNeeded, mayNest: use.isFormula === true });
    const typed = new TypedSql(tokens, convert, {
      meta,
      tableAt: (index) => this.#tableAt(tokens, index),
      mayBeDecimal: (index) => ['decimal', 'numeric'].includes(fields[index]?.type.kind ?? ''),
      typeOf: (owner, column) => {
        const field = this.#fields.of(owner).byColumn.get(column);
        // What another view gives for a decimal need not be in the form that a column has.
        const isKnown = field?.source === 'column' || (owner !== meta && owner.view && field?.type.kind !== 'decimal');
        return isKnown && field?.type.kind !== 'raw' ? field?.type : undefined;
      },
    });
    return use.write(typed, whole, convert);
  }

  #asNumber(tokens: Token[], index: number, { type }: Field): void {
    const token = tokens[index];
    if (!token || !isCompared(tokens, index) || this.#tableAt(tokens, index)) return;
    wrapColumn(tokens, index, (sql) => this.#provider.columns.asNumber(sql, type));
  }

  /** The fields whose type is beyond doubt: no other table or alias in the SQL can have given their name another. */
  #certain(tokens: Token[], metas: EntityMetadata[], fields: (Field | undefined)[]): (Field | undefined)[] {
    const namesTable = (at: number): boolean =>
      ['from', 'join'].includes(signOf(tokens[at - 1])) && signOf(tokens[at - 2]) !== 'distinct';
    if (tokens.some((_, at) => namesTable(at) && !this.#tableAt(tokens, at))) return [];
    return fields.map((field) => {
      const kindIn = (meta: EntityMetadata): unknown =>
        this.#fields.of(meta).byColumn.get(field?.column ?? '')?.type.kind;
      return metas.every((meta) => [undefined, field?.type.kind].includes(kindIn(meta) as never)) ? field : undefined;
    });
  }

  #rewrite(tokens: Token[], index: number): void {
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
    }
  }

  #tableAt(tokens: Token[], index: number): EntityMetadata | undefined {
    const [previous, token, next] = [tokens[index - 1], tokens[index], tokens[index + 1]];
    const isTable = previous?.kind === 'word' && ['from', 'join'].includes(previous.value) && next?.text !== '.';
    return isTable && token && isName(token) ? this.#names.bySharedName(token.value) : undefined;
  }
}

function endsOperand(token: Token | undefined): boolean {
  return token?.kind === 'number' || token?.kind === 'string' || token?.text === ')' || isName(token);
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
  const follows = signOf(tokens[index - 1]);
  const isType = follows === '::' || token.value === 'varying' || (follows === 'as' && parseColumnType(token.value));
  const isKnown =
    [FUNCTIONS, TYPED_FUNCTIONS, RENAMED].some((known) => known.has(token.value)) || isType || !isName(token);
  return next?.text === '(' && !isKnown && !opensClause(tokens, index)
    ? `uses the function ${token.value}()`
    : undefined;
}

function isArithmetic(token: Token): boolean {
  return ARITHMETIC.has(signOf(token)) || signOf(token) === '||';
}

function needsTypes(tokens: Token[], index: number, field: Field | undefined): boolean {
  const sign = signOf(tokens[index]);
  if (sign === '::' || (TYPED_FUNCTIONS.has(sign) && tokens[index + 1]?.text === '(')) return true;
  return field?.type.kind === 'numeric' || (field?.type.kind === 'decimal' && isComputed(tokens, index));
}

function isComputed(tokens: Token[], index: number): boolean {
  const [earlier, before, after] = around(tokens, index);
  return (
    ARITHMETIC.has(after?.text ?? '') ||
    (ARITHMETIC.has(before?.text ?? '') && endsOperand(earlier)) ||
    (before?.text === '(' && earlier?.kind === 'word' && ['sum', 'avg', 'round'].includes(earlier.value))
  );
}

/** SQLite keeps times and documents as numbers or text. */
function findColumnProblem(tokens: Token[], index: number, { type, column }: Field): string | undefined {
  if (!['instant', 'date', 'time', 'json', 'array'].includes(type.kind)) return undefined;
  if (isComputed(tokens, index)) return `computes with the ${type.kind} column ${column}`;
  const [earlier, before] = around(tokens, index);
  const isUncast = tokens[index + 2]?.kind === 'string' && tokens[index + 3]?.text !== '::';
  const meetsText = isUncast || (earlier?.kind === 'string' && before?.kind === 'symbol');
  const isStoredAsWritten = ['date', 'time'].includes(type.kind);
  return meetsText && !isStoredAsWritten ? `compares the ${type.kind} column ${column} with text` : undefined;
}
