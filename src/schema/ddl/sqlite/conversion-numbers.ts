// Decimals are converted as digits: arithmetic would go through a double, and SQLite's own reading and printing of a
// double differs between versions.
import { isWideDecimal } from '../../../providers/sqlite/storage.ts';
import {
  FLOAT_DIGITS,
  FLOAT_PLACES,
  rounds,
  scaleOf,
  WITHIN_SAFE_INTEGERS,
  withinRange,
  type ConversionSql,
  type ExactType,
} from '../conversion.ts';

/** Gives an expression a name, so that it is written once. */
export function named(name: string, expression: string, use: (value: string) => string): string {
  return `(select ${use(`the_${name}.it`)} from (select ${expression} as it) as the_${name})`;
}

export function exactToExact(from: ExactType, to: ExactType, x: string): ConversionSql {
  if (from.kind === 'integer' && to.kind === 'integer') return { fits: `${x} ${withinRange(to)}` };
  const digits = digitsOf(from, x);
  return intoExact(to, rounds(from, to) ? roundDigits(digits, scaleOf(to)) : fillDigits(digits, scaleOf(to)));
}

export function numericToExact(to: ExactType, x: string): ConversionSql {
  return intoExact(to, roundDigits(`rtrim(${x})`, scaleOf(to)));
}

/** Rounds a float as it prints, 1.005 to 1.01, by comparing it with the float that is nearest to the half. */
export function floatToExact(to: ExactType, x: string): ConversionSql {
  if (to.kind === 'integer') {
    const value = `(cast(${x} as integer) + cast(2 * (${x} - cast(${x} as integer)) as integer))`;
    return { value, fits: `${x} ${WITHIN_SAFE_INTEGERS} and ${value} ${withinRange(to)}` };
  }
  const { scale } = to;
  const exact = roundDigits(floatDigits(x), scale);
  const unit = 10n ** BigInt(scale);
  const below = `cast(abs(${x}) * ${unit} as integer)`;
  const units = `printf('%0${scale + 1}d', ${below} + (abs(${x}) >= (${below} + 0.5) / ${unit}))`;
  const limit = FLOAT_DIGITS - 1 - scale;
  const isSmall = `abs(${x}) < ${limit < 0 ? `1.0 / ${10 ** -limit}` : 10 ** limit}`;
  const canRound = scale <= FLOAT_PLACES;
  const { value, fits } = intoExact(
    to,
    canRound ? `case when ${isSmall} then ${withPoint(units, `${x} < 0`, scale)} else ${exact} end` : exact,
  );
  return { value, fits: `(${canRound ? `${isSmall} or ` : ''}${isShortFloat(x)}) and ${fits}` };
}

/** `digits` has just as many places as the type. */
export function intoExact(to: ExactType, digits: string): ConversionSql {
  const holds = (d: string): string =>
    to.kind === 'integer'
      ? `cast(cast(${d} as integer) as text) = ${d} and cast(${d} as integer) ${withinRange(to)}`
      : `length(ltrim(replace(${d}, '.', ''), '-0')) <= ${to.precision}`;
  return { value: storeDigits(to, digits), fits: named('digits', digits, holds) };
}

export function storeDigits(type: ExactType, digits: string): string {
  if (isWideDecimal(type)) return digits;
  const scale = scaleOf(type);
  return scale === 0
    ? `cast(${digits} as integer)`
    : `(cast(replace(${digits}, '.', '') as integer) * 1.0 / ${10 ** scale})`;
}

export function digitsOf(type: ExactType, x: string): string {
  if (isWideDecimal(type)) return x;
  return scaleOf(type) === 0 ? `cast(cast(${x} as integer) as text)` : `printf('%.${scaleOf(type)}f', ${x})`;
}

/** The first 15 digits of a float below 10^15, with no exponent and no zeros at the end of the fraction. */
export function floatDigits(x: string): string {
  const exponent = `cast(substr(printf('%.${FLOAT_DIGITS - 1}e', abs(${x})), ${FLOAT_DIGITS + 3}) as integer)`;
  const places = `min(max(${FLOAT_DIGITS - 1} - ${exponent}, 0), ${FLOAT_PLACES})`;
  return `rtrim(rtrim(printf('%#.*f', ${places}, ${x} + 0.0), '0'), '.')`;
}

export function isShortFloat(x: string): string {
  return `(abs(${x}) < ${10 ** FLOAT_DIGITS} and ${digitsToFloat(floatDigits(x)).value} = ${x})`;
}

export function digitsToFloat(digits: string): Required<ConversionSql> {
  const units = (d: string): string => `${wholeOf(d)} || ${placesOf(d)}`;
  const unit = (d: string): string => `substr('1${'0'.repeat(FLOAT_PLACES)}', 1, length(${placesOf(d)}) + 1)`;
  return {
    value: named('digits', digits, (d) => `cast(${units(d)} as integer) * 1.0 / cast(${unit(d)} as integer)`),
    fits: `length(${placesOf(digits)}) <= ${FLOAT_PLACES} and length(ltrim(${units(digits)}, '-0')) <= ${FLOAT_DIGITS}`,
  };
}

function wholeOf(digits: string): string {
  return `substr(${digits}, 1, instr(${digits} || '.', '.') - 1)`;
}

/** The digits after the point, less the zeros at their end. */
export function placesOf(digits: string): string {
  return `rtrim(substr(${digits}, instr(${digits} || '.', '.') + 1), '0')`;
}

/** The digits with no sign and no point, cut or filled to `scale` places. */
function unitsOf(digits: string, scale: number): string {
  return `ltrim(${wholeOf(digits)}, '-') || substr(${placesOf(digits)} || '${'0'.repeat(scale)}', 1, ${scale})`;
}

export function fillDigits(digits: string, scale: number): string {
  return named('digits', digits, (d) => withPoint(unitsOf(d, scale), `${d} glob '-*'`, scale));
}

/** Adds the half as on paper: the nines at the end become zeros, and the digit before them goes up. */
function roundDigits(digits: string, scale: number): string {
  const raise = (units: string): string => {
    const head = `rtrim(${units}, '9')`;
    const zeros = `replace(substr(${units}, length(${head}) + 1), '9', '0')`;
    return `substr(${head}, 1, length(${head}) - 1) || (substr(${head}, -1) + 1) || ${zeros}`;
  };
  return named('digits', digits, (d) => {
    const goesUp = `substr(${placesOf(d)}, ${scale + 1}, 1) >= '5'`;
    const units = `case when ${goesUp} then ${named('cut', `'0' || ${unitsOf(d, scale)}`, raise)} else ${unitsOf(d, scale)} end`;
    return withPoint(units, `${d} glob '-*'`, scale);
  });
}

/** The one way to write a decimal: no zeros in front, and no minus zero. */
function withPoint(units: string, isNegative: string, scale: number): string {
  return named('units', units, (u) => {
    const sign = `case when ${isNegative} and ${u} glob '*[1-9]*' then '-' else '' end`;
    const whole = `coalesce(nullif(ltrim(substr(${u}, 1, length(${u}) - ${scale}), '0'), ''), '0')`;
    return `${sign} || ${whole}${scale > 0 ? ` || '.' || substr(${u}, -${scale})` : ''}`;
  });
}
