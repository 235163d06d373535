import type { ExpressionDialect } from '../providers/expression-dialect.ts';
import type { Provider } from '../providers/provider.ts';
import { codecOf } from '../values/codecs.ts';
import type { ColumnType, DecimalType } from '../values/column-type.ts';
import { parseFixedPoint } from '../values/fixed-point.ts';
import { parseColumnType } from '../values/parse-column-type.ts';
import { Refusal } from '../values/refusal.ts';
import { constant, INTEGER_DIGITS, isScaled, mayOverflowAt, rounded, scaled, type Exact } from './exact-numbers.ts';

/** An expression of a model's SQL, written for one provider. */
export interface SqlValue {
  /** It can stand as an operand. A decimal is a number here, however it is stored. */
  sql: string;
  /** Missing for null, and where the model does not tell. A decimal that is computed is `numeric`. */
  type?: ColumnType | undefined;
  /** Set for a decimal that has a scale or can be rounded to one. */
  exact?: Exact | undefined;
  /** Whether `exact` is more than a column or a constant. */
  isComputed?: boolean | undefined;
  /** The SQL of a column as it is stored. */
  stored?: string | undefined;
  /** The content of a string literal, which takes the type of what it meets. */
  literal?: string;
  isNull?: boolean;
}

/** What SQLite cannot compute as Postgres does. The message goes on from the name of the part that holds the SQL. */
export class Unportable extends Error {}

export const TEXT: ColumnType = { kind: 'text' };
export const NUMERIC: ColumnType = { kind: 'numeric' };
export const FLOAT: ColumnType = { kind: 'float' };
export const BOOLEAN: ColumnType = { kind: 'boolean' };
export const BIGINT: ColumnType = { kind: 'integer', bits: 64 };

const INSTANT = { kind: 'instant', precision: 3 } as const;
const INTEGER_WHOLE = { 16: 5, 32: 10, 64: 19 };
/** More places would leave 64 bits too few digits before the point. */
const MAX_SCALE = 12;
const NUMBER = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?\s*$/i;

export function isDecimal({ type }: SqlValue): boolean {
  return type?.kind === 'decimal' || type?.kind === 'numeric';
}

/** Converts values from one type to another with the same result on every provider, or throws `Unportable`. */
export class Conversions {
  readonly dialect: ExpressionDialect;
  readonly #provider: Provider;
  /** Whether the SQL is to be exact or refused. Otherwise it is improved where it can be, and may go on in doubles. */
  readonly isStrict: boolean;
  readonly #mayNest: boolean;

  /** `mayNest` tells whether the SQL may be put in a subquery, which a check or an aggregate may not. */
  constructor(provider: Provider, { isStrict, mayNest }: { isStrict: boolean; mayNest: boolean }) {
    this.dialect = provider.columns.expressions;
    this.#provider = provider;
    this.isStrict = isStrict;
    this.#mayNest = mayNest;
  }

  column(stored: string, type: ColumnType | undefined): SqlValue {
    const sql = type ? this.#provider.columns.asNumber(stored, type) : stored;
    if (type?.kind !== 'decimal') return { sql, type, stored };
    return {
      sql,
      type,
      stored,
      exact: scaled(this.dialect.unitsOf(stored, type), type.precision - type.scale, type.scale),
    };
  }

  now(): SqlValue {
    return { sql: this.#provider.columns.now(INSTANT.precision), type: INSTANT };
  }

  /** What is compared with an instant: a day stands for its start in UTC. */
  instant(value: SqlValue): string {
    if (value.literal !== undefined) return this.#constant(value.literal, INSTANT)?.sql ?? value.sql;
    return value.type?.kind === 'date' ? this.dialect.startOfDay(value.sql) : value.sql;
  }

  /** `written` is the value in the model's own words, which on an engine with no decimals come near to it. */
  decimal(written: string, exact: Exact): SqlValue {
    if (isScaled(exact) && exact.scale > MAX_SCALE && exact.whole + exact.scale > INTEGER_DIGITS) {
      throw new Unportable(
        `computes with ${exact.scale} digits after the point, and SQLite is exact up to ${MAX_SCALE}; round an operand first`,
      );
    }
    const sql = isScaled(exact)
      ? this.dialect.number({ written, units: exact.at(exact.scale), scale: exact.scale, digits: Infinity })
      : written;
    return { sql, type: NUMERIC, exact, isComputed: true };
  }

  /** Nothing for a value that is neither an integer nor a decimal with a known scale. */
  exactOf({ exact, type, sql, literal, isNull }: SqlValue): Exact | undefined {
    if (exact) return exact;
    if (isNull) return scaled('null', 0, 0);
    if (literal !== undefined && NUMBER.test(literal)) return constant(parseFixedPoint(literal));
    return type?.kind === 'integer' ? scaled(sql, INTEGER_WHOLE[type.bits], 0) : undefined;
  }

  requireExact(value: SqlValue): Exact {
    const exact = this.exactOf(value);
    if (exact) return exact;
    if (value.type?.kind === 'numeric')
      throw new Unportable('computes with a numeric that has no precision; give it a precision and a scale');
    throw new Unportable(`computes a decimal from ${described(value)}`);
  }

  comparedUnits(exact: Exact, scale: number): string {
    const units = exact.at(scale);
    return this.isStrict && mayOverflowAt(exact, scale) ? this.dialect.checkedUnits(units) : units;
  }

  /** A decimal in the form that `as` is stored in. It is rounded if `as` has a scale. */
  stored(value: SqlValue, as: DecimalType | 'text' | 'numeric' | 'integer'): string {
    const exact = this.requireExact(value);
    const scale = typeof as !== 'string' ? as.scale : as === 'integer' ? 0 : exact.scale;
    if (scale === undefined) throw new Unportable(NEEDS_ROUNDING);
    const digits = exact.whole + scale + (scale < (exact.scale ?? Infinity) ? 1 : 0);
    const write = (units: string): string => {
      const checked = mayOverflowAt(exact, scale) ? this.dialect.checkedUnits(units) : units;
      return this.dialect.decimal({ written: value.sql, units: checked, scale, digits }, as);
    };
    const units = exact.at(scale);
    // The units are written several times, and a subquery in them should run once.
    const isCostly = this.#mayNest && this.dialect.computesInUnits && /^[^']*\(select /i.test(units);
    return isCostly ? `(select ${write('computed.units')} from (select ${units} as units) as computed)` : write(units);
  }

  text(value: SqlValue): string {
    const { type, sql, stored } = value;
    if (value.exact && type?.kind !== 'integer') return this.stored(value, 'text');
    if (value.isNull) return this.dialect.toText(sql, TEXT);
    if (type?.kind === 'numeric' && stored) return this.dialect.toText(stored, type);
    if (type && ['text', 'integer', 'boolean', 'uuid', 'date', 'time'].includes(type.kind))
      return this.dialect.toText(sql, type);
    const advice = type?.kind === 'float' ? '; cast it to a decimal with a precision and a scale first' : '';
    throw new Unportable(`makes text of ${described(value)}, which each provider prints in its own way${advice}`);
  }

  cast(value: SqlValue, declared: string): SqlValue {
    const type = parseColumnType(declared);
    if (!type || (type.kind === 'text' && type.padded))
      throw new Unportable(`casts to ${declared}, which has no equivalent on both providers; for text, cast to text`);
    if (value.isNull)
      return {
        sql: this.dialect.typed('null', type),
        type,
        exact: isDecimal({ sql: '', type }) ? this.exactOf(value) : undefined,
      };
    const cast = type.kind === 'text' ? this.#toText(value, type.length) : this.#toOther(value, type);
    if (cast) return cast;
    throw new Unportable(`casts ${described(value)} to ${declared}, which does not mean the same on both providers`);
  }

  #toText(value: SqlValue, length: number | undefined): SqlValue {
    return { sql: length === undefined ? this.text(value) : `substr(${this.text(value)}, 1, ${length})`, type: TEXT };
  }

  #toOther(value: SqlValue, type: ColumnType): SqlValue | undefined {
    const { dialect } = this;
    const [{ sql }, from] = [value, value.type?.kind];
    if (type.kind === 'decimal' || type.kind === 'numeric') return this.#toDecimal(value, type);
    if (value.literal !== undefined) return this.#constant(value.literal, type);
    if (type.kind === 'integer') {
      const isPlain = from === 'float' || from === 'text' || from === 'boolean';
      if (!isPlain && from !== 'integer' && !isDecimal(value)) return undefined;
      const whole = isPlain ? dialect.toInteger(sql, from) : from === 'integer' ? sql : this.stored(value, 'integer');
      const fits = from === 'boolean' || (value.type?.kind === 'integer' && value.type.bits <= type.bits);
      return { sql: fits ? dialect.typed(whole, type) : dialect.narrowed(whole, type.bits), type };
    }
    if (type.kind === 'float' && (from === 'integer' || from === 'float' || isDecimal(value)))
      return { sql: dialect.toFloat(sql), type };
    if (type.kind === 'boolean' && from === 'integer') return { sql: `(${sql} <> 0)`, type };
    if (type.kind === 'date' && from === 'instant') return { sql: dialect.toDate(sql), type };
    if (type.kind === 'instant' && from === 'date') return { sql: dialect.startOfDay(sql), type };
    return JSON.stringify(value.type) === JSON.stringify(type) ? value : undefined;
  }

  #toDecimal(value: SqlValue, type: DecimalType | { kind: 'numeric' }): SqlValue {
    const { dialect } = this;
    if (type.kind === 'numeric' && value.type?.kind === 'numeric') return value;
    const written = dialect.typed(value.sql, NUMERIC);
    const exact: Exact =
      value.type?.kind === 'float'
        ? { scale: undefined, whole: 15, mayOverflow: true, at: (scale) => dialect.unitsOfFloat(value.sql, scale) }
        : this.requireExact(value);
    if (type.kind === 'numeric') return this.decimal(written, exact);
    if (exact.constant) return this.decimal(dialect.typed(value.sql, type), rounded(exact, type.scale));
    const whole = type.precision - type.scale;
    // Only a cast that can fail has to go by way of the stored form.
    if (exact.whole < whole) return this.decimal(dialect.typed(value.sql, type), rounded(exact, type.scale));
    return { ...this.column(this.stored({ sql: written, exact }, type), type), isComputed: true };
  }

  #constant(text: string, type: ColumnType): SqlValue | undefined {
    if (type.kind === 'bytes' || type.kind === 'array') return undefined;
    try {
      const given = type.kind === 'boolean' ? (booleanOf(text) ?? text) : text;
      const stored = this.#provider.storage(type).store(codecOf(type).check(given));
      return { sql: this.dialect.typed(this.#provider.literal(stored), type), type };
    } catch (error) {
      if (error instanceof Refusal) throw new Unportable(`casts '${text}', which ${error.message}`);
      throw error;
    }
  }
}

export const NEEDS_ROUNDING = 'uses a quotient whose digits may have no end; round it first, as in round(a / b, 2)';

/** A boolean as SQL may spell it. */
export function booleanOf(value: unknown): boolean | undefined {
  const text = String(value).toLowerCase();
  return ['1', 't', 'true'].includes(text) ? true : ['0', 'f', 'false'].includes(text) ? false : undefined;
}

export function described({ type }: SqlValue): string {
  return type && type.kind !== 'raw'
    ? `a value of the type ${type.kind}`
    : 'a value whose type the model does not give';
}
