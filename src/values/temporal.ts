import { exactly, strictCodec, type Codec } from './codec.ts';
import { usualMilliseconds } from './instant-text.ts';
import { refuse, refuseType } from './refusal.ts';

// Years 1 to 9999: what ISO text can say in four digits, and so the range in which text sorts as time does.
const FIRST_INSTANT = -62_135_596_800_000;
const LAST_INSTANT = 253_402_300_799_999;

const DATE = /^(\d{4})-(\d\d)-(\d\d)$/;
const TIME = /^(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d+))?)?$/;
const INSTANT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?)?$/i;
const MICROSECONDS_IN_A_DAY = 86_400_000_000;

function startOfDay(text: string): number {
  const [, year = NaN, month = NaN, day = NaN] = (DATE.exec(text) ?? []).map(Number);
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  const isReal = year >= 1 && date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return isReal ? date.getTime() : refuse('must be a date of the calendar, written as 2024-02-29');
}

function microsecondsOfDay(text: string): number {
  const [, hours, minutes, seconds = '0', fraction = ''] = TIME.exec(text) ?? [];
  const microseconds =
    ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1e6 +
    Math.round(Number(fraction.slice(0, 7).padEnd(7, '0')) / 10);
  const isReal = Number(minutes) < 60 && Number(seconds) < 60 && microseconds <= MICROSECONDS_IN_A_DAY;
  return isReal ? microseconds : refuse('must be a time of day, written as 09:05 or 09:05:30');
}

function formatTime(microseconds: number): string {
  const seconds = Math.floor(microseconds / 1e6);
  const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
  const fraction = String(microseconds % 1e6)
    .padStart(6, '0')
    .replace(/0+$/, '');
  return parts.map((part) => String(part).padStart(2, '0')).join(':') + (fraction && `.${fraction}`);
}

/** Milliseconds since 1970. Text without a zone is UTC, so that the process's own zone never matters. */
export function millisecondsOf(value: unknown): number {
  if (typeof value === 'string') {
    const usual = usualMilliseconds(value);
    if (usual !== undefined) return usual;
    const [, date, time = '00:00', sign, hours = '0', minutes = '0'] = INSTANT.exec(value) ?? [];
    if (date === undefined) refuse('must be a Date, or text such as 2024-02-29T09:05:00Z');
    const offset = (Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -60_000 : 60_000);
    return startOfDay(date) + Math.round(microsecondsOfDay(time) / 1000) - offset;
  }
  if (!(value instanceof Date)) refuseType('a Date', value);
  return Number.isNaN(value.getTime()) ? refuse('must be a valid Date') : value.getTime();
}

export const dateCodec: Codec = strictCodec((value) => {
  // A Date counts by its day in UTC, as it does when MikroORM hands one to Postgres.
  const text = value instanceof Date ? new Date(millisecondsOf(value)).toISOString().slice(0, -14) : value;
  if (typeof text !== 'string') refuseType('a date as a string', value);
  // Postgres takes the day as it is written, whatever time and zone follow.
  const day = text.length > 10 && INSTANT.test(text) ? text.slice(0, 10) : text;
  if (day === text) startOfDay(day);
  else millisecondsOf(text);
  return day;
});

export function timeCodec(precision: number): Codec {
  const step = 10 ** (6 - precision);
  const read = (value: unknown): number =>
    typeof value === 'string' ? microsecondsOfDay(value) : refuseType('a time as a string', value);
  return {
    check: (value) => formatTime(Math.round(read(value) / step) * step),
    bracket: (operand) => exactly(formatTime(read(operand))),
  };
}

export function instantCodec(precision: number): Codec {
  const step = 10 ** (3 - precision);
  return {
    check(value) {
      const given = millisecondsOf(value);
      const time = Math.round(given / step) * step;
      if (!(time >= FIRST_INSTANT && time <= LAST_INSTANT)) refuse('must be in the years 1 to 9999');
      return time === given && value instanceof Date ? value : new Date(time);
    },
    bracket(operand) {
      const time = millisecondsOf(operand);
      if (time < FIRST_INSTANT) return { below: undefined, above: new Date(FIRST_INSTANT) };
      if (time > LAST_INSTANT) return { below: new Date(LAST_INSTANT), above: undefined };
      return exactly(new Date(time));
    },
  };
}
