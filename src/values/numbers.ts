import { exactly, strictCodec, type Codec } from './codec.ts';
import type { DecimalType, IntegerType, Value } from './column-type.ts';
import { bracketAtScale, formatFixedPoint, parseFixedPoint, powerOfTen, roundToScale } from './fixed-point.ts';
import { refuse } from './refusal.ts';

/** The widest decimal that Postgres can declare. A `numeric` is held to it too, so that every value fits in an index. */
export const MAX_DIGITS = 1000;

export function integerRange(bits: IntegerType['bits']): [min: bigint, max: bigint] {
  const half = 1n << BigInt(bits - 1);
  return [-half, half - 1n];
}

export function integerCodec({ bits, items }: IntegerType): Codec {
  const [min, max] = integerRange(bits);
  const [low, high] = [Number(min), Number(max)];
  const toValue = (units: bigint): Value => (bits === 64 ? String(units) : Number(units));
  const fitsAsIs = (value: unknown): value is number =>
    bits < 64 && typeof value === 'number' && Number.isInteger(value) && value >= low && value <= high;

  const check = (value: unknown): Value => {
    if (fitsAsIs(value)) return value + 0; // -0 + 0 is 0
    const number = parseFixedPoint(value);
    const units = roundToScale(number, 0);
    if (units * powerOfTen(number.scale) !== number.units) refuse('must be a whole number');
    if (units < min || units > max) refuse(`must be from ${min} to ${max}`);
    if (typeof value === 'number' && !Number.isSafeInteger(value)) {
      refuse('must be a bigint or a string beyond 2^53, where a number has already lost digits');
    }
    return toValue(units);
  };

  const checkMember = (value: unknown): Value => {
    const member = check(value);
    return items?.includes(Number(member)) ? member : refuse(`must be one of ${items?.join(', ')}`);
  };

  return {
    check: items ? checkMember : check,
    bracket(operand) {
      if (fitsAsIs(operand)) return exactly(operand + 0);
      const [below, above] = bracketAtScale(parseFixedPoint(operand), 0, min, max).map((units) =>
        units === undefined ? undefined : toValue(units),
      );
      return { below, above };
    },
  };
}

export function decimalCodec({ precision, scale }: DecimalType): Codec {
  const max = powerOfTen(precision) - 1n;
  const whole = precision === scale ? '0' : `(?:0|[1-9]\\d{0,${precision - scale - 1}})`;
  // Most values arrive in their final form, and need no arithmetic. Minus zero is not a final form.
  const finalForm = new RegExp(`^(?:-(?=.*[1-9]))?${whole}${scale > 0 ? `\\.\\d{${scale}}` : ''}$`);
  return {
    check(value) {
      if (typeof value === 'string' && finalForm.test(value)) return value;
      const units = roundToScale(parseFixedPoint(value), scale);
      if (units > max || units < -max) refuse(`must have at most ${precision - scale} digits before the point`);
      return formatFixedPoint(units, scale);
    },
    bracket(operand) {
      const [below, above] = bracketAtScale(parseFixedPoint(operand), scale, -max, max).map((units) =>
        units === undefined ? undefined : formatFixedPoint(units, scale),
      );
      return { below, above };
    },
  };
}

/** Keeps the zeros at the end, as Postgres does: `1.10` is equal to `1.1`, and is read as it was written. */
export const numericCodec: Codec = strictCodec((value) => {
  const { units, scale } = parseFixedPoint(value);
  const text = formatFixedPoint(units, scale);
  return text.replace(/^-?0?|\./g, '').length > MAX_DIGITS ? refuse(`must have at most ${MAX_DIGITS} digits`) : text;
});

export const floatCodec: Codec = strictCodec((value) => {
  if (typeof value !== 'number') parseFixedPoint(value);
  // See `toDouble` for why a bigint goes by way of text.
  const number = Number(typeof value === 'bigint' ? String(value) : value);
  // Adding zero turns -0 into 0, which is all that SQLite would keep of it.
  return Number.isFinite(number) ? number + 0 : refuse('must be a finite number');
});
