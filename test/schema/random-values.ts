// Types, awkward values for them, and what a conversion should give, worked out with the codecs and no database.
import { p } from 'brackish';
import { codecOf } from '../../src/values/codecs.ts';
import type { ColumnType, ScalarType, Value } from '../../src/values/column-type.ts';
import { parseColumnType } from '../../src/values/parse-column-type.ts';

const decimal = (precision: number, scale: number) => () => p.decimal().precision(precision).scale(scale);

const SCALARS = {
  text: () => p.text(),
  'varchar(5)': () => p.string().length(5),
  'char(3)': () => p.character().length(3),
  'char(12)': () => p.character().length(12),
  smallint: () => p.smallint(),
  integer: () => p.integer(),
  bigint: () => p.bigint(),
  'decimal(2,2)': decimal(2, 2),
  'decimal(4,1)': decimal(4, 1),
  'decimal(10,0)': decimal(10, 0),
  'decimal(15,3)': decimal(15, 3),
  'decimal(20,0)': decimal(20, 0),
  'decimal(22,2)': decimal(22, 2),
  'decimal(30,16)': decimal(30, 16),
  'decimal(45,20)': decimal(45, 20),
  double: () => p.double(),
  boolean: () => p.boolean(),
  uuid: () => p.uuid(),
  date: () => p.date(),
  'time(0)': () => p.time().length(0),
  'time(2)': () => p.time().length(2),
  'time(6)': () => p.time().length(6),
  'timestamptz(0)': () => p.datetime().length(0),
  'timestamptz(1)': () => p.datetime().length(1),
  'timestamptz(3)': () => p.datetime().length(3),
};
const LABELS = [
  ['true', '1', '0.5'],
  ['1', '0', "it's"],
];

export interface Kind {
  name: string;
  type: ColumnType;
  property: () => ReturnType<typeof p.text>;
}

const kind = (name: string, type: ColumnType | undefined, property: () => unknown): Kind =>
  ({ name, type, property }) as Kind;
const scalars = Object.entries(SCALARS).map(([name, property]) => kind(name, parseColumnType(name), property));
const enums = LABELS.map((items) => kind(`enum(${items})`, { kind: 'text', items }, () => p.enum(items)));
const arrays = [...scalars, ...enums].map(({ name, type, property }) =>
  kind(`${name}[]`, { kind: 'array', of: type as ScalarType }, () => property().array()),
);
export const KINDS = [...scalars, ...enums, kind('json', { kind: 'json' }, () => p.json()), ...arrays];

const TEXTS = [
  ...['', ' ', 'a ', ' 1', 'é😀c', "it's", 'a"\\\n\u0001', '{"a":1}', ' [1', 'true', 'FALSE', 'yes', 'null'],
  ...['0', '1', '-1', '-0', '012', '+1', '1e3', '.5', '5.', '-', '--1', '1.2.3', '1\n', '-0.00', '1.50', '100'],
  ...['0.5', '-0.5', '2.5', '-0.04', '0.995', '1.005', '-1.25', '999.95', '99.9996', '0.000001', '0.0000001234'],
  ...['32767', '32767.5', '-32768.4', '2147483648', '999999999999.9995', '123456789012.345', '999999999999999'],
  ...['0.30000000000000004', '0.49999999999999994', '1234567.891234567', '0.000000000000000005', '4503599627370495.5'],
  ...['9007199254740991', '9007199254740993', '-9223372036854775808', '9223372036854775807.5', '1e300', '5e-324'],
  ...['-99999999999999999999.995', '1000000000000000', '1.7976931348623157e308', '0.00000000000000004999'],
  ...['0B0E7A52-7F0C-4B43-9C1E-5D2F3A4B5C6D', '0b0e7a527f0c4b439c1e5d2f3a4b5c6d', 'now', 'infinity', 'NaN'],
  ...['2024-02-29', '2023-02-29', '0001-01-01', '0000-01-01', '9999-12-31', '1969-12-31', '2024-13-01', '2024-01-00'],
  ...['09:05', '9:05', '09:05:00', '09:05:60', '09:05:00.50', '23:59:59.999999', '00:00:00.005', '24:00:00', '24:01'],
  ...[
    '09:05:00.',
    '09:05:00.000',
    '09:05:00.1234567',
    '2024-02-29T09:05:00.250Z',
    '2024-02-29 09:05',
    '2024-02-30T09:05Z',
  ],
  ...['1969-12-31T23:59:58.500Z', '1969-12-31T23:59:59.949Z', '0001-01-01T00:00:00.050Z', '9999-12-31T23:59:59.999Z'],
  ...['1999-06-01T12:00:00.000000', '2024-02-29T09:05:00+01:00', '2024-02-29T09:05:00ZZ', '2024-02-29T24:00:00Z'],
];

function checked(type: ColumnType, value: unknown): Value | undefined {
  try {
    return codecOf(type).check(value);
  } catch {
    return undefined;
  }
}

export function samplesOf(type: ColumnType): Value[] {
  if (type.kind === 'array') return [[], ...samplesOf(type.of).map((item, i, all) => [item, all[i >> 2]!, item])];
  if (type.kind === 'boolean') return [true, false];
  if (type.kind === 'json')
    return ['{"a":1}', '[]', '1', 'true', ...TEXTS.slice(0, 14).map((text) => JSON.stringify(text))];
  const values = TEXTS.flatMap((text) => checked(type, text) ?? []);
  return [...new Map(values.map((value) => [JSON.stringify(value), value])).values()];
}

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;
const TIME = String.raw`([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,6})?)?`;
const placesOf = (text: string): number => /\.(\d*?)0*Z?$/.exec(text)?.[1]?.length ?? 0;
const trimmed = (text: string): string => (text.includes('.') ? text.replace(/\.?0*$/, '') : text);
const isShort = (text: string): boolean =>
  placesOf(text) <= 18 &&
  trimmed(text)
    .replace('.', '')
    .replace(/^[-0]+/, '').length <= 15;

function textOf(type: ColumnType, value: Value): string | undefined {
  if (type.kind === 'text' && type.padded) return (value as string).replace(/ +$/, '');
  if (type.kind === 'json') return (value as string).startsWith('"') ? JSON.parse(value as string) : undefined;
  if (type.kind !== 'float') return value instanceof Date ? value.toISOString() : String(value);
  const text = trimmed(checked({ kind: 'decimal', precision: 1000, scale: 400 }, value) as string);
  return isShort(text) ? text : undefined;
}

function fromText(to: ColumnType, text: string): Value | undefined {
  const where = (isValid: boolean, value: unknown = text): Value | undefined =>
    isValid ? checked(to, value) : undefined;
  switch (to.kind) {
    case 'integer':
      return where(/^(0|-?[1-9]\d*)$/.test(text));
    case 'decimal':
      return where(NUMBER.test(text) && placesOf(text) <= to.scale);
    case 'float':
      return where(NUMBER.test(text) && isShort(text));
    case 'boolean':
      return where(/^(true|false)$/i.test(text), /^t/i.test(text));
    case 'uuid':
      return where(text.length === 36);
    case 'date':
      // A write may name a day by an instant, but a migration drops no stored time.
      return where(text.length === 10);
    case 'time':
      return where(new RegExp(`^(${TIME}|24:00(:00)?)$`).test(text) && placesOf(text) <= to.precision);
    case 'instant':
      return where(new RegExp(`^.{10}[T ]${TIME}Z?$`).test(text) && placesOf(text) <= to.precision);
    case 'json':
      return where(!/^ *[[{]/.test(text), JSON.stringify(text));
    default:
      return checked(to, text);
  }
}

/** The value in its new type, or nothing if it does not fit. */
export function converted(from: ColumnType, to: ColumnType, value: Value): Value | undefined {
  if (JSON.stringify(from) === JSON.stringify(to)) return value;
  if (from.kind === 'array' && to.kind === 'array') {
    const items = (value as Value[]).map((item) => converted(from.of, to.of, item));
    return items.includes(undefined) ? undefined : (items as Value[]);
  }
  if (from.kind === 'text' || to.kind === 'text') {
    const text = textOf(from, value);
    return text === undefined ? undefined : fromText(to, text);
  }
  const number = Number(value);
  const isSafe = Math.abs(number) <= Number.MAX_SAFE_INTEGER;
  if (from.kind === 'boolean') return checked(to, number);
  if (to.kind === 'boolean') return [false, true][number];
  if (to.kind === 'float') return (from.kind === 'integer' ? isSafe : isShort(value as string)) ? number : undefined;
  if (to.kind === 'integer') {
    const whole = checked({ kind: 'decimal', precision: 400, scale: 0 }, value);
    return from.kind === 'float' && !isSafe ? undefined : checked(to, whole);
  }
  if (from.kind === 'float' && to.kind === 'decimal') {
    const isSmall = to.scale <= 18 && Math.abs(number) < Number(`1e${14 - to.scale}`);
    if (!isSmall && textOf(from, value) === undefined) return undefined;
  }
  return checked(to, value);
}
