// Arithmetic on decimals as arithmetic on integers. The scale of every step is known from the model, so 10.05 * 1.19 is
// 1005 * 119 with four places. An integer that overflows becomes a real and stays one, so it is enough to look at the end.
import { powerOfTen, type FixedPoint } from '../values/fixed-point.ts';

/** Every number of this many digits fits in 64 bits. */
export const INTEGER_DIGITS = 18;

export interface Exact {
  /** Missing where the digits may have no end, as in a quotient. Such a number can only be rounded. */
  scale: number | undefined;
  /** The most digits before the point. */
  whole: number;
  /** Whether a step so far can have had more than 64 bits. */
  mayOverflow: boolean;
  /** SQL for the number times ten to the `scale`, with a half rounded away from zero. */
  at(scale: number): string;
  /** For a quotient itself, and not for what is picked among quotients. */
  fraction?: [dividend: Scaled, divisor: Scaled];
  constant?: FixedPoint;
}

export type Scaled = Exact & { scale: number };

export function isScaled(number: Exact): number is Scaled {
  return number.scale !== undefined;
}

export function mayOverflowAt(number: Exact, scale: number): boolean {
  return number.mayOverflow || number.whole + Math.max(scale, (number.scale ?? 0) + 1) > INTEGER_DIGITS;
}

function shifted(units: string, places: number): string {
  return places > 0 ? `(${units} * ${powerOfTen(places)})` : units;
}

/** Division cuts towards zero, so of a count of halves, the greater half is the rounded number. */
function ofHalves(halves: string): string {
  return `(${halves} - ${halves} / 2)`;
}

export function scaled(units: string, whole: number, scale: number, mayOverflow = false): Scaled {
  return {
    scale,
    whole,
    mayOverflow: mayOverflow || whole + scale > INTEGER_DIGITS,
    at: (wanted) =>
      wanted >= scale ? shifted(units, wanted - scale) : ofHalves(`${units} / ${powerOfTen(scale - wanted) / 2n}`),
  };
}

export function constant(value: FixedPoint): Scaled {
  const { units, scale } = value;
  const whole = Math.max(String(units < 0n ? -units : units).length - scale, 0);
  const number = scaled(units < 0n ? `(${units})` : String(units), whole, scale);
  const at = (wanted: number): string =>
    wanted > scale && units >= 0n ? String(units * powerOfTen(wanted - scale)) : number.at(wanted);
  return { ...number, at, constant: value };
}

export function rounded(number: Exact, scale: number): Scaled {
  return scaled(number.at(scale), number.whole + 1, scale, mayOverflowAt(number, scale));
}

/** What `write` picks among `numbers` or takes the sign of, for which it is the same to round before or after. */
export function picked(numbers: readonly Exact[], write: (units: string[]) => string): Exact {
  const whole = Math.max(...numbers.map((number) => number.whole));
  const mayOverflow = numbers.some((number) => number.mayOverflow);
  const at = (scale: number): string => write(numbers.map((number) => number.at(scale)));
  if (!numbers.every(isScaled)) return { scale: undefined, whole, mayOverflow, at };
  const scale = Math.max(...numbers.map((number) => number.scale));
  return scaled(at(scale), whole, scale, mayOverflow);
}

/** Nothing where a quotient is an operand, and Postgres's rounding of it could show in the result. */
export function computed(operator: string, left: Exact, right: Exact): Exact | undefined {
  if (isScaled(left) && isScaled(right))
    return operator === '/' ? divided(left, right) : combined(operator, left, right);
  const [{ fraction }, other] = isScaled(left) ? [right, left] : [left, right];
  if (!fraction || !isScaled(other)) return undefined;
  const [dividend, divisor] = fraction;
  if (operator === '+' || operator === '-') {
    const term = combined('*', other, divisor);
    return quotient(other === left ? combined(operator, term, dividend) : combined(operator, dividend, term), divisor);
  }
  if (operator === '/' && other === right) return quotient(dividend, combined('*', divisor, other));
  // A power of ten only moves the point.
  const movesPoint = operator === '*' && /^10*$/.test(String(other.constant?.units));
  return movesPoint ? quotient(combined('*', dividend, other), divisor) : undefined;
}

function combined(operator: string, left: Scaled, right: Scaled): Scaled {
  const mayOverflow = left.mayOverflow || right.mayOverflow;
  if (operator === '*') {
    const units = `(${left.at(left.scale)} * ${right.at(right.scale)})`;
    return scaled(units, left.whole + right.whole, left.scale + right.scale, mayOverflow);
  }
  const scale = Math.max(left.scale, right.scale);
  const units = `(${left.at(scale)} ${operator} ${right.at(scale)})`;
  return scaled(units, Math.max(left.whole, right.whole) + 1, scale, mayOverflow);
}

/** Dividing by a constant such as 100 or 4 is multiplying by 0.01 or 0.25. */
function divided(dividend: Scaled, divisor: Scaled): Exact {
  const { units = 0n, scale = 0 } = divisor.constant ?? {};
  for (let places = 0; units !== 0n && places <= 9; places++) {
    const one = powerOfTen(places + scale);
    if (one % units === 0n) return combined('*', dividend, constant({ units: one / units, scale: places }));
  }
  return quotient(dividend, divisor);
}

function quotient(dividend: Scaled, divisor: Scaled): Exact {
  return {
    scale: undefined,
    whole: dividend.whole + divisor.scale,
    mayOverflow: true,
    fraction: [dividend, divisor],
    at(scale) {
      const places = Math.max(dividend.scale, scale + divisor.scale);
      return ofHalves(`2 * ${dividend.at(places)} / ${divisor.at(places - scale)}`);
    },
  };
}
