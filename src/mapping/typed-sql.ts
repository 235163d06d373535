import type { EntityMetadata } from '@mikro-orm/core';
import { signOf, type Expression } from '../sql/expressions.ts';
import { armsOf, type Arm } from '../sql/select-arms.ts';
import type { Token } from '../sql/tokens.ts';
import type { ColumnType } from '../values/column-type.ts';
import { parseFixedPoint } from '../values/fixed-point.ts';
import { constant, isScaled } from './exact-numbers.ts';
import { arithmeticValue, callValue, pickedValue, type Write } from './sql-functions.ts';
import { keptAs, type Finish } from './sql-results.ts';
import {
  BIGINT,
  BOOLEAN,
  described,
  FLOAT,
  isDecimal,
  NEEDS_ROUNDING,
  NUMERIC,
  TEXT,
  Unportable,
  type Conversions,
  type SqlValue,
} from './sql-values.ts';

/** What the names in a piece of SQL stand for. */
export interface SqlNames {
  /** The entity that holds the SQL, whose columns need no table. */
  meta: EntityMetadata;
  /** The entity whose table is named at a token. */
  tableAt(index: number): EntityMetadata | undefined;
  /** Whether the name at a token is that of a decimal column in any table that the SQL names. */
  mayBeDecimal(index: number): boolean;
  typeOf(meta: EntityMetadata, column: string): ColumnType | undefined;
}

/** A table or a subquery of a `from`, by its alias. */
type Sources = { alias: string | undefined; column: (name: string, sql: string) => SqlValue | undefined }[];

const COMPARISONS = ['=', '<>', '!=', '<', '<=', '>', '>=', 'between', 'is'];

/** Works out the type of every expression in a piece of SQL, and writes it so that it means the same on each provider. */
export class TypedSql {
  readonly #tokens: readonly Token[];
  readonly #convert: Conversions;
  readonly #names: SqlNames;

  /** The tokens are those of the expressions, already in the provider's quotes and with its names of tables. */
  constructor(tokens: readonly Token[], convert: Conversions, names: SqlNames) {
    this.#tokens = tokens;
    this.#convert = convert;
    this.#names = names;
  }

  /** A list, a condition or a whole statement, in which nothing is kept. */
  plain(whole: Expression): string {
    const values = whole.parts.map((part) => this.#value(part, []).sql);
    return this.#write(whole, whole.parts)(values);
  }

  /** The one value of a formula or a generated column. */
  single(whole: Expression): SqlValue {
    return this.#value(whole, []);
  }

  /** A view, whose columns `finish` fits to the properties that read them. */
  view(whole: Expression, finish: Finish): string {
    const select = [whole, ...(whole.parts.length === 1 ? whole.parts : [])].find(({ kind }) => kind === 'select');
    return select ? this.#select(select, [], finish).sql : this.plain(whole);
  }

  #value(node: Expression, sources: Sources): SqlValue {
    if (node.kind === 'literal') return this.#literal(node);
    if (node.kind === 'name') return this.#column(node, sources);
    if (node.kind === 'select') return this.#subquery(node, sources);
    const convert = this.#convert;
    const values = node.parts.map((part) => this.#value(part, sources));
    const [first = { sql: '' }] = values;
    const write = this.#write(node, node.parts);
    const sql = write(values.map((value) => value.sql));
    switch (node.kind) {
      case 'cast':
        return convert.cast(first, node.name);
      case 'call':
        return callValue(convert, node.name, values, write);
      case 'case':
        return this.#case(node, values);
      case 'operator':
        return this.#operator(node, values, sources);
      case 'prefix':
        if (node.name === 'all') return { sql };
        if (node.name !== '-' && node.name !== '+') return { sql: `(${sql})`, type: BOOLEAN };
        return pickedValue(convert, values, ([operand]) => `(${node.name} ${operand})`);
      default:
        return values.length === 1 && node.parts[0] && this.#fills(node.parts[0], node) ? { ...first, sql } : { sql };
    }
  }

  #fills(part: Expression, group: Expression): boolean {
    const margin = part.start - group.start;
    return margin === group.end - part.end && (margin === 0 || (margin === 1 && this.#sign(group.start) === '('));
  }

  #literal(node: Expression): SqlValue {
    const { kind, text: sql = '', value = '' } = this.#tokens[node.start] ?? {};
    if (kind === 'string') return { sql, type: TEXT, literal: value };
    if (kind === 'word') return value === 'null' ? { sql, isNull: true } : { sql, type: BOOLEAN };
    if (!/^[\d.]+(e[+-]?\d{1,3})?$/i.test(value)) return { sql };
    const type = /^\d{1,9}$/.test(value)
      ? ({ kind: 'integer', bits: 32 } as const)
      : /^\d{1,18}$/.test(value)
        ? BIGINT
        : NUMERIC;
    return { sql, type, exact: constant(parseFixedPoint(value)) };
  }

  #column(node: Expression, sources: Sources): SqlValue {
    const sql = this.#write(node, [])([]);
    const qualifier = node.end - node.start > 1 ? this.#tokens[node.end - 3]?.value : undefined;
    const named = sources.find(({ alias }) => qualifier !== undefined && alias === qualifier);
    for (const source of named ? [named] : qualifier === undefined ? sources : []) {
      const value = source.column(node.name, sql);
      if (value) return value;
    }
    const type = named ? undefined : this.#names.typeOf(this.#names.meta, node.name);
    if (type || !this.#names.mayBeDecimal(node.end - 1)) return this.#convert.column(sql, type);
    throw new Unportable(
      `reads ${node.name} through "with", "*" or a list of tables; read it from a table that follows from or join`,
    );
  }

  #operator(node: Expression, values: SqlValue[], sources: Sources): SqlValue {
    const convert = this.#convert;
    const { name } = node;
    const [left = { sql: '' }, right = { sql: '' }] = values;
    const write: Write = (operands) => `(${this.#write(node, node.parts)(operands)})`;
    const sql = write(values.map((value) => value.sql));
    if (name === '||') {
      const isOwn = ({ type }: SqlValue): boolean => !type || ['text', 'raw', 'bytes'].includes(type.kind);
      const operands = values.map((value) => (isOwn(value) ? value.sql : convert.text(value)));
      return { sql: write(operands), type: left.type?.kind === 'bytes' ? left.type : TEXT };
    }
    if (COMPARISONS.includes(name)) return { sql: write(this.#compared(values)), type: BOOLEAN };
    const list = node.parts[1];
    if (name === 'in' && list?.kind === 'group' && left.isComputed) {
      const [own = '', ...others] = this.#compared([left, ...list.parts.map((part) => this.#value(part, sources))]);
      return { sql: write([own, this.#write(list, list.parts)(others)]), type: BOOLEAN };
    }
    if (!'+-*/%'.includes(name)) return { sql, type: BOOLEAN };

    const stranger = values.find(({ type }) => type && ['instant', 'date', 'time', 'json'].includes(type.kind));
    if (stranger) throw new Unportable(`computes with ${described(stranger)}`);
    if (values.some(({ type }) => type?.kind === 'float')) return { sql, type: FLOAT };
    if (values.some(isDecimal)) return arithmeticValue(convert, name, left, right);
    return { sql, type: pickedValue(convert, values, write).type };
  }

  /** A double could not tell two long results apart. A constant in quotes is a number if it meets one. */
  #compared(values: readonly SqlValue[]): string[] {
    const convert = this.#convert;
    if (values.some(({ type }) => type?.kind === 'instant')) return values.map((value) => convert.instant(value));
    if (!convert.dialect.computesInUnits || !values.some(isDecimal)) return values.map(({ sql }) => sql);
    const numbers = values.flatMap((value) => convert.exactOf(value) ?? []).filter(isScaled);
    if (numbers.length < values.length || !values.some(({ isComputed }) => isComputed))
      return values.map(({ sql, literal }) => (literal === undefined ? sql : convert.dialect.toFloat(sql)));
    const scale = Math.max(...numbers.map((number) => number.scale));
    return numbers.map((number) => convert.comparedUnits(number, scale));
  }

  #case(node: Expression, values: SqlValue[]): SqlValue {
    const isResult = node.parts.map(({ start }) => ['then', 'else'].includes(this.#sign(start - 1)));
    const write: Write = (results) => {
      const left = [...results];
      return this.#write(node, node.parts)(values.map(({ sql }, at) => (isResult[at] ? (left.shift() ?? '') : sql)));
    };
    return pickedValue(
      this.#convert,
      values.filter((_, at) => isResult[at]),
      write,
    );
  }

  #subquery(node: Expression, sources: Sources): SqlValue {
    const { sql, columns, rewrite } = this.#select(node, sources);
    const [column] = columns;
    return column && columns.length === 1 ? pickedValue(this.#convert, column.values, rewrite) : { sql };
  }

  #select(
    node: Expression,
    outer: Sources,
    finish?: Finish,
  ): { sql: string; columns: { name: string | undefined; values: SqlValue[] }[]; rewrite: Write } {
    const arms = armsOf(node, this.#tokens);
    const written = new Map<Expression, string>();
    const scopes = arms.map((arm) => [...this.#sourcesOf(arm, outer, written), ...outer]);
    const columns = (arms[0]?.items ?? []).map(({ node: first, alias }, at) => ({
      name: (alias ?? nameIn(first))?.name,
      values: arms.flatMap(({ items }, arm) => (items[at] ? this.#value(items[at].node, scopes[arm] ?? []) : [])),
    }));
    const results = new Map<string | undefined, ColumnType>();
    for (const [at, { name, values }] of columns.entries()) {
      const { sql, type } = finish?.(name, values) ?? { sql: values.map((value) => value.sql) };
      if (type) results.set(name, type);
      for (const [arm, { items }] of arms.entries()) {
        const { node: item, alias } = items[at] ?? {};
        if (!item) continue;
        // Postgres names a cast after its column, and SQLite after its text.
        const own = !alias && nameIn(item);
        const label = own && this.#write({ ...own, start: own.end - 1 }, [])([]);
        const isNamed = !label || sql[arm]?.endsWith(label);
        written.set(item, `${sql[arm]}${isNamed ? '' : ` as ${label}`}`);
        if (alias) written.set(alias, this.#write(alias, [])([]));
      }
    }
    const ofResult: Sources[number] = {
      alias: undefined,
      column: (name, sql) => (results.has(name) ? this.#convert.column(sql, results.get(name)) : undefined),
    };
    for (const [arm, { parts }] of arms.entries()) {
      const scope = [...(scopes[arm] ?? []), ofResult];
      for (const part of parts) if (!written.has(part)) written.set(part, this.#value(part, scope).sql);
    }
    const rewrite: Write = (firsts) => {
      const own = new Map(arms.map(({ items }, arm) => [items[0]?.node, firsts[arm]]));
      return this.#write(node, node.parts)(node.parts.map((part) => own.get(part) ?? written.get(part) ?? ''));
    };
    return { sql: rewrite([]), columns, rewrite };
  }

  #sourcesOf({ parts }: Arm, outer: Sources, written: Map<Expression, string>): Sources {
    return parts.flatMap((part, at): Sources => {
      if (!['from', 'join'].includes(this.#sign(part.start - 1))) return [];
      const next = parts[at + 1];
      const isAlias = next?.kind === 'name' && next.start === part.end + (this.#sign(part.end) === 'as' ? 1 : 0);
      for (const name of isAlias ? [part, next] : [part]) written.set(name, this.#write(name, [])([]));
      const alias = isAlias ? next.name : part.name;
      if (part.kind !== 'select') {
        const meta = this.#names.tableAt(part.start);
        const column = (name: string, sql: string): SqlValue | undefined => {
          const type = meta && this.#names.typeOf(meta, name);
          return type && this.#convert.column(sql, type);
        };
        return [{ alias, column }];
      }
      const types = new Map<string | undefined, ColumnType | undefined>();
      const keep: Finish = (name, values) => {
        const kept = keptAs(this.#convert, values);
        if (!kept.type && values.some(({ exact }) => exact && !isScaled(exact))) throw new Unportable(NEEDS_ROUNDING);
        types.set(
          name,
          kept.type ?? (values.some(isDecimal) ? FLOAT : pickedValue(this.#convert, values, String).type),
        );
        return kept;
      };
      written.set(part, this.#select(part, outer, keep).sql);
      return [
        { alias, column: (name, sql) => (types.has(name) ? this.#convert.column(sql, types.get(name)) : undefined) },
      ];
    });
  }

  /** Writes a node's own tokens around the SQL that is given for `parts`. */
  #write({ start, end }: Expression, parts: readonly Expression[]): Write {
    return (operands) => {
      let sql = '';
      const add = (text: string): void => {
        const isTight = sql === '' || /[(.]$/.test(sql) || /^(?:[),]|\.$)/.test(text);
        sql += isTight ? text : ` ${text}`;
      };
      for (let [at, next] = [start, 0]; at < end;) {
        const part = parts[next];
        if (part?.start === at) add(operands[next++] ?? '');
        else if (this.#sign(at) === '(' && at === start + 1) sql += '(';
        else add(this.#tokens[at]?.text ?? '');
        at = part?.start === at ? part.end : at + 1;
      }
      return sql;
    };
  }

  #sign(index: number): string {
    return signOf(this.#tokens[index]);
  }
}

function nameIn(node: Expression): Expression | undefined {
  if (node.kind === 'cast' && node.parts[0]) return nameIn(node.parts[0]);
  return node.kind === 'name' && node.name !== '*' ? node : undefined;
}
