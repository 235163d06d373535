import { refuse, refuseType } from './refusal.ts';

/** The exact number `units / 10 ** scale`. */
export interface FixedPoint {
  units: bigint;
  scale: number;
}

const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,4}))?$/i;
const MAX_LENGTH = 20_000;

export function powerOfTen(exponent: number): bigint {
  return BigInt('1' + '0'.repeat(exponent));
}

/** Reads a string, a bigint, or a number as it prints: 1.005 is 1.005, not the double just below it. */
export function parseFixedPoint(value: unknown): FixedPoint {
  if (typeof value === 'number' && !Number.isFinite(value)) refuse('must be a finite number');
  if (typeof value !== 'number' && typeof value !== 'string' && typeof value !== 'bigint')
    refuseType('a number', value);
  const text = String(value).trim();
  const [, sign, whole = '', fraction = '', exponent = '0'] = (text.length <= MAX_LENGTH && NUMBER.exec(text)) || [];
  if (whole + fraction === '') refuse('must be a number, written with digits and at most one point');
  const units = BigInt(whole + fraction) * (sign === '-' ? -1n : 1n);
  const scale = fraction.length - Number(exponent);
  return scale < 0 ? { units: units * powerOfTen(-scale), scale: 0 } : { units, scale };
}

/** The quotient, with a half rounded away from zero. `divisor` is positive. */
export function divideRounding(dividend: bigint, divisor: bigint): bigint {
  const half = dividend < 0n ? -divisor : divisor;
  return (2n * dividend + half) / (2n * divisor);
}

export function roundToScale(number: FixedPoint, scale: number): bigint {
  return number.scale <= scale
    ? number.units * powerOfTen(scale - number.scale)
    : divideRounding(number.units, powerOfTen(number.scale - scale));
}

/** The nearest units at `scale` from below and from above, within `min` and `max`. */
export function bracketAtScale(
  number: FixedPoint,
  scale: number,
  min: bigint,
  max: bigint,
): [below: bigint | undefined, above: bigint | undefined] {
  const nearest = roundToScale(number, scale);
  const excess = number.scale <= scale ? 0n : number.units - nearest * powerOfTen(number.scale - scale);
  const below = excess < 0n ? nearest - 1n : nearest;
  const above = excess > 0n ? nearest + 1n : nearest;
  return [below < min ? undefined : below > max ? max : below, above > max ? undefined : above < min ? min : above];
}

export function formatFixedPoint(units: bigint, scale: number): string {
  const digits = String(units < 0n ? -units : units).padStart(scale + 1, '0');
  const point = digits.length - scale;
  return `${units < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`;
}

/** Any number as a decimal with exactly `scale` digits after the point. */
export function toScale(value: unknown, scale: number): string {
  return formatFixedPoint(roundToScale(parseFixedPoint(value), scale), scale);
}

/** The exact sum, at the greatest scale of its terms. */
export function sumFixedPoints(numbers: readonly FixedPoint[]): FixedPoint {
  const scale = numbers.reduce((most, number) => Math.max(most, number.scale), 0);
  return { units: numbers.reduce((total, number) => total + roundToScale(number, scale), 0n), scale };
}

/** Reads digits in which spaces stand for the zeros at the end of the fraction, as a `numeric` may be stored. */
export function withEndZeros(stored: unknown): string {
  return String(stored)
    .replace(/^-?\d+(?= )/, '$&.')
    .replaceAll(' ', '0');
}
