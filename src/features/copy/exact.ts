// An app's input is rounded to fit its column. A stored value that does not fit is refused: a copy may change nothing.
import { codecOf } from '../../values/codecs.ts';
import type { ColumnType, Value } from '../../values/column-type.ts';
import { parseFixedPoint, roundToScale, withEndZeros } from '../../values/fixed-point.ts';
import { usualMilliseconds } from '../../values/instant-text.ts';
import { readJson } from '../../values/json.ts';
import { refuse, refuseType } from '../../values/refusal.ts';
import { millisecondsOf } from '../../values/temporal.ts';

/** Turns what any driver gives for a column into its checked value, or throws a `Refusal`. It is never given null. */
export type ExactReader = (stored: unknown) => Value;

const DOUBLE_DIGITS = 15;

export function exactReader(type: ColumnType): ExactReader {
  const codec = codecOf(type);
  switch (type.kind) {
    case 'boolean':
      return (stored) => codec.check(stored === 0 || stored === 1 ? stored === 1 : stored);
    case 'decimal':
      return (stored) => {
        const text = typeof stored === 'number' ? decimalText(stored, type.scale) : stored;
        const value = codec.check(text);
        return value === text || isSameNumber(value, text) ? value : rounded(type.scale, 'point');
      };
    case 'numeric':
      return (stored) => codec.check(withEndZeros(stored));
    case 'time':
      return (stored) => {
        const value = codec.check(stored);
        return digitsAfterSeconds(stored) > type.precision ? rounded(type.precision, 'seconds') : value;
      };
    case 'instant':
      return (stored) => {
        const whole =
          typeof stored === 'number' ? stored : typeof stored === 'string' ? usualMilliseconds(stored) : undefined;
        if (whole === undefined && /infinity|BC$|^\d{5}/.test(String(stored))) refuse('must be in the years 1 to 9999');
        const time = whole ?? millisecondsOf(stored);
        const value = codec.check(new Date(time)) as Date;
        const fits = value.getTime() === time && (whole !== undefined || digitsAfterSeconds(stored) <= type.precision);
        return fits ? value : rounded(type.precision, 'seconds');
      };
    case 'json':
      return (stored) => {
        const text = typeof stored === 'number' ? String(stored) : stored;
        if (typeof text !== 'string') refuseType('JSON text', text);
        const value = codec.check(text);
        if (value !== text) checkNumbers(text);
        return value;
      };
    case 'array': {
      const element = exactReader(type.of);
      return (stored) => {
        const items = typeof stored === 'string' ? readJson(stored) : stored;
        if (!Array.isArray(items)) refuseType('an array', items);
        if (typeof stored === 'string') checkNumbers(stored);
        return items.map((item: unknown) => (item === null ? refuse('must not hold null') : element(item)));
      };
    }
    default:
      return (stored) => codec.check(stored);
  }
}

function rounded(digits: number, after: string): never {
  return refuse(`must have at most ${digits} digits after the ${after}, and would be rounded`);
}

/** Digits beyond those that a double keeps are the noise of binary arithmetic, as in 0.1 + 0.2. */
function decimalText(stored: number, scale: number): string {
  const text = stored.toFixed(Math.min(scale, 100));
  return Number(text) === stored ? text : stored.toPrecision(DOUBLE_DIGITS);
}

function digitsAfterSeconds(stored: unknown): number {
  return typeof stored === 'string' ? (/\.(\d*[1-9])/.exec(stored)?.[1]?.length ?? 0) : 0;
}

function isSameNumber(first: unknown, second: unknown): boolean {
  const [a, b] = [parseFixedPoint(first), parseFixedPoint(second)];
  const scale = Math.max(a.scale, b.scale);
  return roundToScale(a, scale) === roundToScale(b, scale);
}

function checkNumbers(json: string): void {
  if (!/[\d.]{16}|\de/i.test(json)) return;
  const outsideStrings = json.replace(/\\./g, '').replace(/"[^"]*"/g, '');
  for (const number of outsideStrings.match(/\d[\d.e+-]*/gi) ?? []) {
    if (!isSameNumber(number, Number(number))) refuse('must not hold a number that JavaScript would round');
  }
}
