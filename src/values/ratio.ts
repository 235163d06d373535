/** An exact fraction. The denominator is positive. */
export interface Ratio {
  numerator: bigint;
  denominator: bigint;
}

/** Every double is a whole multiple of 2 to the minus this. */
const LEAST_EXPONENT = 1074n;

/** The exact sum. Adding doubles as doubles gives a result that depends on the order, and so on the engine. */
export function sumDoubles(values: readonly number[]): Ratio {
  const view = new DataView(new ArrayBuffer(8));
  let numerator = 0n;
  for (const value of values) {
    view.setFloat64(0, value);
    const high = view.getUint32(0);
    const exponent = (high >>> 20) & 0x7ff;
    const mantissa = BigInt(((high & 0xfffff) + (exponent > 0 ? 0x100000 : 0)) * 2 ** 32 + view.getUint32(4));
    numerator += (value < 0 ? -mantissa : mantissa) << BigInt(Math.max(exponent - 1, 0));
  }
  return { numerator, denominator: 1n << LEAST_EXPONENT };
}

/** The nearest double. */
export function toDouble({ numerator, denominator }: Ratio): number {
  const size = numerator < 0n ? -numerator : numerator;
  // 64 bits of the quotient, and one more that tells whether anything was left, are enough to round once.
  const shift = 64 + denominator.toString(2).length - size.toString(2).length;
  const [dividend, divisor] = shift >= 0 ? [size << BigInt(shift), denominator] : [size, denominator << BigInt(-shift)];
  // By way of text, since Hermes 0.12 gets Number(bigint) wrong from 64 bits up.
  const quotient = Number(String((dividend / divisor) * 2n + (dividend % divisor === 0n ? 0n : 1n)));
  // In two steps, since the whole power may be beyond a double when the result is not.
  const half = Math.trunc(shift / 2);
  const result = size === 0n ? 0 : quotient * 2 ** -half * 2 ** (half - shift - 1);
  return numerator < 0n ? -result + 0 : result;
}
