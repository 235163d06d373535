// Fits what a model's SQL computes to the property that holds it.
import { DecimalType, type EntityProperty } from '@mikro-orm/core';
import type { ColumnType } from '../values/column-type.ts';
import { isDecimal, NEEDS_ROUNDING, Unportable, type Conversions, type SqlValue } from './sql-values.ts';

/** Gives the SQL of each arm's value for one column of a result. */
export type Finish = (name: string | undefined, values: SqlValue[]) => { sql: string[]; type?: ColumnType };

/** The value of a generated column, if it is a number that has to be converted. */
export function generatedSql(convert: Conversions, value: SqlValue, type: ColumnType): string | undefined {
  if (type.kind === 'numeric' && value.type?.kind === 'numeric' && value.stored) return value.stored;
  if (type.kind === 'numeric') return convert.stored(value, 'numeric');
  if (type.kind === 'decimal' && convert.exactOf(value)) return convert.stored(value, type);
  if (!isDecimal(value)) return undefined;
  if (type.kind === 'integer') return convert.dialect.narrowed(convert.stored(value, 'integer'), type.bits);
  return type.kind === 'text' ? convert.text(value) : undefined;
}

/**
 * A formula, or a column of a view, whose property was `declared` with a type. It is rounded in SQL, so that filters
 * and orders see the value that is read. A property that names no scale takes that of its SQL, as on Postgres.
 */
export function resultSql(
  convert: Conversions,
  prop: EntityProperty | undefined,
  declared: ColumnType | undefined,
  values: SqlValue[],
): ReturnType<Finish> {
  if (!prop || !declared || !values.some(isDecimal)) return keptAs(convert, values);
  if (declared.kind === 'decimal') return keptAs(convert, values, declared.scale);
  if (declared.kind === 'integer' && values.every((value) => convert.exactOf(value)?.scale === 0))
    return { sql: values.map((value) => convert.stored(value, 'integer')) };
  // A decimal with no precision is declared as a float.
  const isDigits = prop.customType instanceof DecimalType && prop.customType.compareAsType() !== 'number';
  const isNumber = declared.kind === 'integer' || declared.kind === 'float';
  if (isNumber && !(isDigits && convert.isStrict)) return { sql: values.map(({ sql }) => sql) };
  const kept = keptAs(convert, values);
  if (kept.type || isNumber || values.some(({ type }) => type?.kind === 'float')) return kept;
  throw new Unportable(NEEDS_ROUNDING);
}

/**
 * Writes decimals in the form that a column would keep them in, and gives its type, which holds all that they can come
 * to. It gives none for other values, and for a quotient with no scale to be rounded to.
 */
export function keptAs(convert: Conversions, values: SqlValue[], wantedScale?: number): ReturnType<Finish> {
  const asWritten = { sql: values.map(({ sql, stored }) => stored ?? sql) };
  const type = values[0]?.type;
  if (!values.some(isDecimal) || values.some((value) => value.type?.kind === 'float')) return asWritten;
  const isAsStored = values.every((value) => value.stored && JSON.stringify(value.type) === JSON.stringify(type));
  const keepsScale = type?.kind !== 'decimal' || (wantedScale ?? type.scale) === type.scale;
  if (isAsStored && keepsScale) return { ...asWritten, type };
  const numbers = values.map((value) => convert.requireExact(value));
  const scale = wantedScale ?? Math.max(...numbers.map((number) => number.scale ?? Infinity));
  if (scale === Infinity) return asWritten;
  // Rounding can carry into one more digit.
  const whole = Math.max(...numbers.map((number) => number.whole + Number(scale < (number.scale ?? Infinity))), 1);
  const kept = { kind: 'decimal', precision: whole + scale, scale } as const;
  return { sql: values.map((value) => convert.stored(value, kept)), type: kept };
}
