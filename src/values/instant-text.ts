// The usual text of an instant, written and read by hand: `toISOString` and a regular expression are several times slower.

const DAY = 86_400_000;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
const DAYS_BEFORE_1970 = 719_162;
const USUAL = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,3})?(?:Z|\+00)?$/;
const [DASH, DOT, COLON, T, Z] = [45, 46, 58, 84, 90];

const leapDaysIn = (year: number): number => (year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0);
const digit = (number: number, worth: number, base = 10): number => 48 + (((number / worth) | 0) % base);

/** What `toISOString` gives. */
export function instantText(instant: Date): string {
  const year = instant.getUTCFullYear();
  if (!(year >= 0 && year <= 9999)) return instant.toISOString();
  const time = (instant.getTime() - Math.floor(instant.getTime() / DAY) * DAY) | 0;
  const month = instant.getUTCMonth() + 1;
  const day = instant.getUTCDate();
  const hours = (time / 3_600_000) | 0;
  // One call makes a flat string. Joined pieces would have to be flattened by whoever reads them.
  // prettier-ignore
  return String.fromCharCode(
    digit(year, 1000), digit(year, 100), digit(year, 10), digit(year, 1), DASH,
    digit(month, 10), digit(month, 1), DASH,
    digit(day, 10), digit(day, 1), T,
    digit(hours, 10), digit(hours, 1), COLON,
    digit(time, 600_000, 6), digit(time, 60_000), COLON,
    digit(time, 10_000, 6), digit(time, 1000), DOT,
    digit(time, 100), digit(time, 10), digit(time, 1), Z,
  );
}

/** Milliseconds since 1970 for a real instant in UTC, as Postgres or `toISOString` writes it. Otherwise undefined. */
export function usualMilliseconds(text: string): number | undefined {
  if (!USUAL.test(text)) return undefined;
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const month = pairAt(text, 5);
  const day = pairAt(text, 8);
  const hours = pairAt(text, 11);
  const minutes = pairAt(text, 14);
  const seconds = pairAt(text, 17);
  if (year < 1 || month < 1 || month > 12 || day < 1 || hours > 23 || minutes > 59 || seconds > 59) return undefined;
  const dayOfYear = daysBefore(year, month) + day - 1;
  if (dayOfYear >= daysBefore(year, month + 1)) return undefined;

  const past = year - 1;
  const days = past * 365 + Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400) + dayOfYear;
  return (days - DAYS_BEFORE_1970) * DAY + ((hours * 60 + minutes) * 60 + seconds) * 1000 + fractionOf(text);
}

function daysBefore(year: number, month: number): number {
  return (DAYS_BEFORE_MONTH[month - 1] as number) + (month > 2 ? leapDaysIn(year) : 0);
}

function pairAt(text: string, at: number): number {
  return (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
}

function fractionOf(text: string): number {
  if (text[19] !== '.') return 0;
  let milliseconds = 0;
  for (let at = 20, worth = 100; at < text.length; at++, worth /= 10) {
    const value = text.charCodeAt(at) - 48;
    if (value < 0 || value > 9) break;
    milliseconds += value * worth;
  }
  return milliseconds;
}
