import { powerOfTen } from '../../values/fixed-point.ts';
import { integerRange } from '../../values/numbers.ts';
import type { DecimalResult, ExpressionDialect } from '../expression-dialect.ts';
import { numericDigits, storedNumeric } from './numeric.ts';
import { DOUBLE_DIGITS, isWideDecimal } from './storage.ts';

/** Outside a trigger SQLite has no `raise`. The least integer has no absolute value, and asking is `INVALID_VALUE`. */
function failingIf(condition: string, value: string): string {
  return `(${value} + 0 * abs(-9223372036854775807 - (${condition})))`;
}

/** One division of exact numbers, which gives the very double that the decimal is stored as. */
function asDouble(units: string, scale: number): string {
  return `(${units} / ${powerOfTen(scale)}.0)`;
}

function asText({ units, scale }: DecimalResult): string {
  if (scale === 0) return `cast(${units} as text)`;
  const unit = powerOfTen(scale);
  const fraction = `substr(${unit} + abs(${units}) % ${unit}, 2)`;
  return `(case when ${units} < 0 then '-' else '' end || (abs(${units}) / ${unit}) || '.' || ${fraction})`;
}

function startOfDay(sql: string): string {
  return `(cast((julianday(${sql}) - 2440587.5) * 86400000 as integer))`;
}

export const expressions: ExpressionDialect = {
  toText(sql, type) {
    if (type.kind === 'boolean') return `(case when ${sql} then 'true' when not ${sql} then 'false' end)`;
    return type.kind === 'numeric' ? numericDigits(sql) : `cast(${sql} as text)`;
  },
  toInteger(sql, from) {
    if (from === 'boolean') return sql;
    const whole = `cast(${sql} as integer)`;
    if (from === 'float') {
      const fraction = `(${sql} - ${whole})`;
      const step = `case when abs(${fraction}) = 0.5 then ${whole} % 2 else cast(2 * ${fraction} as integer) end`;
      return failingIf(`abs(${fraction}) >= 1`, `${whole} + ${step}`);
    }
    const text = `trim(${sql}, char(9, 10, 11, 12, 13, 32))`;
    const isMalformed = `${text} not glob '*[0-9]' or ${text} glob '[^0-9+-]*' or ${text} glob '?*[^0-9]*'`;
    return failingIf(`${isMalformed} or typeof(${text} + 0) = 'real'`, whole);
  },
  toFloat: (sql) => `cast(${sql} as real)`,
  toDate: (sql) => `date((${sql} - (${sql} % 1000 + 1000) % 1000) / 1000, 'unixepoch')`,
  startOfDay,
  dayAgainstInstant: startOfDay,
  position: (text, part) => `instr(${text}, ${part})`,
  hasTextEnds: false,
  typed: (sql) => sql,
  narrowed: (sql, bits) =>
    bits === 64 ? sql : failingIf(`${sql} not between ${integerRange(bits).join(' and ')}`, sql),
  extreme(which, operands) {
    if (operands.length === 1) return operands.join();
    // `max` and `min` give null if any operand is.
    const filled = operands.map(
      (first, at) => `coalesce(${[first, ...operands.filter((_, i) => i !== at)].join(', ')})`,
    );
    return `${which === 'greatest' ? 'max' : 'min'}(${filled.join(', ')})`;
  },
  roundFloat(which, sql) {
    // A phone's SQLite may lack `floor` and `ceil`. From 2^52 on, every double is whole.
    const whole = `cast(${sql} as integer)`;
    const step = which === 'floor' ? `- (${sql} < ${whole})` : `+ (${sql} > ${whole})`;
    return `(case when abs(${sql}) < ${2 ** 52} then ${whole} ${step} + 0.0 else ${sql} end)`;
  },
  dividend: (sql) => `(${sql} * 1.0)`,
  decimal(result, as) {
    if (as === 'integer') return result.units;
    if (as === 'text') return asText(result);
    if (as === 'numeric') return storedNumeric(asText(result));
    const { units, scale, digits } = result;
    // A 64-bit integer has 19 digits.
    const mayNotFit = as.precision < Math.min(digits, 19);
    const fitting = mayNotFit ? failingIf(`abs(${units}) >= ${powerOfTen(as.precision)}`, units) : units;
    return isWideDecimal(as) ? asText({ ...result, units: fitting }) : asDouble(fitting, scale);
  },
  number: ({ units, scale }) => asDouble(units, scale),
  computesInUnits: true,
  // Each gives a real where an integer would not be exact, as SQLite's own arithmetic does when it overflows.
  unitsOf(sql, type) {
    const unit = powerOfTen(type.scale);
    if (isWideDecimal(type)) return `(replace(${sql}, '.', '') + 0)`;
    return `cast(round(${sql} * ${unit}) as integer)`;
  },
  unitsOfFloat(sql, scale) {
    const scaled = `${sql} * ${powerOfTen(scale)}.0`;
    const units = `cast(round(printf('%.${DOUBLE_DIGITS - 1}e', ${scaled}) + 0) as integer)`;
    return `(case when abs(${scaled}) < 1e${DOUBLE_DIGITS} then ${units} else ${scaled} end)`;
  },
  checkedUnits: (units) => failingIf(`typeof(${units}) = 'real'`, units),
};
