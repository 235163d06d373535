// What the functions of a model's SQL give, and how those that the engines do not share are written.
import { computed, isScaled, picked, rounded, scaled, type Exact } from './exact-numbers.ts';
import {
  BIGINT,
  FLOAT,
  isDecimal,
  NEEDS_ROUNDING,
  TEXT,
  Unportable,
  type Conversions,
  type SqlValue,
} from './sql-values.ts';

/** Writes the call, or any other expression, around the SQL that it is given for its operands. */
export type Write = (operands: readonly string[]) => string;

/** The digits that a count of rows is taken to have, which is what a sum adds to those of its values. */
const COUNT_DIGITS = 10;

const sqlOf = (values: readonly SqlValue[]): string[] => values.map(({ sql }) => sql);

export function callValue(convert: Conversions, name: string, operands: SqlValue[], write: Write): SqlValue {
  const [first = { sql: '' }] = operands;
  const sql = write(sqlOf(operands));
  switch (name) {
    case 'concat':
      return { sql: `(${operands.map((one) => `coalesce(${piece(convert, one)}, '')`).join(' || ')})`, type: TEXT };
    case 'concat_ws': {
      const separator = convert.text(first);
      const pieces = operands.slice(1).map((one) => `coalesce(${separator} || ${piece(convert, one)}, '')`);
      return { sql: `substr(${pieces.join(' || ') || `''`}, length(${separator}) + 1)`, type: TEXT };
    }
    case 'greatest':
    case 'least':
      return pickedValue(convert, operands, (each) => convert.dialect.extreme(name, each));
    case 'abs':
    case 'coalesce':
    case 'ifnull':
    case 'max':
    case 'min':
      return pickedValue(convert, operands, write);
    case 'nullif':
      if (operands.some(({ exact }) => exact && !isScaled(exact))) throw new Unportable(NEEDS_ROUNDING);
      return pickedValue(convert, operands, write);
    case 'sum':
    case 'avg':
      return totalValue(convert, name, first, write);
    case 'round':
      return isDecimal(first) ? roundValue(convert, first, operands[1], sql) : { sql, type: first.type && FLOAT };
    case 'floor':
    case 'ceil':
    case 'ceiling':
      return wholeValue(convert, name === 'floor' ? name : 'ceil', first);
    case 'now':
      return convert.now();
    case 'strpos':
      return {
        sql: convert.dialect.position(first.sql, operands[1]?.sql ?? 'null'),
        type: { kind: 'integer', bits: 32 },
      };
    case 'count':
      return { sql, type: BIGINT };
    case 'length':
    case 'char_length':
    case 'character_length':
      return { sql, type: { kind: 'integer', bits: 32 } };
    default:
      return { sql, type: TEXT };
  }
}

/** `concat` prints a boolean as its first letter. */
function piece(convert: Conversions, value: SqlValue): string {
  return value.type?.kind === 'boolean' ? `substr(${convert.text(value)}, 1, 1)` : convert.text(value);
}

/** The value of what picks one of `operands`, or changes its sign. */
export function pickedValue(convert: Conversions, operands: readonly SqlValue[], write: Write): SqlValue {
  const sql = write(sqlOf(operands));
  const known = operands.filter(({ isNull }) => !isNull);
  if (known.length === 0) return { sql, isNull: true };
  if (known.some(({ type }) => !type)) return { sql };
  if (known.some(({ type }) => type?.kind === 'float')) return { sql, type: FLOAT };
  if (!known.some(isDecimal)) {
    const typed = known.filter(({ literal }) => literal === undefined).map(({ type }) => type);
    return { sql, type: typed.find((type) => type?.kind === 'integer' && type.bits === 64) ?? typed[0] ?? TEXT };
  }
  const exact = picked(
    operands.map((operand) => convert.requireExact(operand)),
    write,
  );
  return { ...convert.decimal(sql, exact), isComputed: operands.some(({ isComputed }) => isComputed) };
}

function totalValue(convert: Conversions, name: 'sum' | 'avg', operand: SqlValue, write: Write): SqlValue {
  const { type } = operand;
  const sql = write([operand.sql]);
  if (type?.kind !== 'integer' && !isDecimal(operand)) return { sql, type };
  // Postgres adds up bigints as a decimal.
  if (name === 'sum' && type?.kind === 'integer' && type.bits < 64) return { sql, type: BIGINT };
  const exact = requireScaled(convert, operand);
  const call = (other: string): string => write([exact.at(exact.scale)]).replace(/^\w+/, other);
  const sum = scaled(call('sum'), exact.whole + COUNT_DIGITS, exact.scale, exact.mayOverflow);
  if (name === 'sum') return convert.decimal(sql, sum);
  const count = write([operand.sql]).replace(/^\w+/, 'count');
  return arithmeticValue(convert, '/', convert.decimal(sql.replace(/^\w+/, 'sum'), sum), { sql: count, type: BIGINT });
}

/** Arithmetic in which one operand at least is a decimal, and none a float. */
export function arithmeticValue(convert: Conversions, operator: string, left: SqlValue, right: SqlValue): SqlValue {
  const exact = computed(operator, convert.requireExact(left), convert.requireExact(right));
  if (!exact) throw new Unportable(NEEDS_ROUNDING);
  const first = operator === '/' ? convert.dialect.dividend(left.sql) : left.sql;
  const written = `(${first} ${operator} ${right.sql})`;
  if (!exact.fraction || !convert.dialect.computesInUnits) return convert.decimal(written, exact);
  // One division of integers gives the double that is nearest to the quotient.
  const scale = Math.max(...exact.fraction.map((part) => part.scale));
  const [dividend = '', divisor] = exact.fraction.map((part) => part.at(scale));
  return convert.decimal(`(${convert.dialect.dividend(dividend)} / ${divisor})`, exact);
}

function requireScaled(convert: Conversions, value: SqlValue): Exact & { scale: number } {
  const exact = convert.requireExact(value);
  if (!isScaled(exact)) throw new Unportable(NEEDS_ROUNDING);
  return exact;
}

function roundValue(convert: Conversions, operand: SqlValue, places: SqlValue | undefined, sql: string): SqlValue {
  if (places && !/^\d{1,2}$/.test(places.sql))
    throw new Unportable('rounds a decimal to a number of places that is not a constant of 0 or more');
  return convert.decimal(sql, rounded(convert.requireExact(operand), Number(places?.sql ?? 0)));
}

function wholeValue(convert: Conversions, which: 'floor' | 'ceil', operand: SqlValue): SqlValue {
  const { dialect } = convert;
  if (operand.type?.kind === 'float' || operand.type?.kind === 'integer')
    return { sql: dialect.roundFloat(which, dialect.toFloat(operand.sql)), type: FLOAT };
  const exact = convert.requireExact(operand);
  const parts = exact.fraction ?? [requireScaled(convert, operand), scaled('1', 1, 0)];
  const scale = Math.max(...parts.map((part) => part.scale));
  const [dividend, divisor] = parts.map((part) => part.at(scale));
  const isCut = `${dividend} % ${divisor} * (1 - 2 * (${divisor} < 0))`;
  const units = `(${dividend} / ${divisor} ${which === 'floor' ? `- (${isCut} < 0)` : `+ (${isCut} > 0)`})`;
  return convert.decimal(`${which}(${operand.sql})`, scaled(units, exact.whole + 1, 0, exact.mayOverflow));
}
