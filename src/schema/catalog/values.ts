// Reads values as plain MikroORM stored them. Nothing here rounds or cuts: what a type cannot hold is refused.
import type { Column } from '../../model/schema.ts';
import { codecOf } from '../../values/codecs.ts';
import type { ArrayType, ColumnType, Value } from '../../values/column-type.ts';
import { withEndZeros } from '../../values/fixed-point.ts';
import { foldText } from '../../values/fold.ts';
import { readJson, writeJson } from '../../values/json.ts';
import { Refusal, refuse } from '../../values/refusal.ts';
import { millisecondsOf } from '../../values/temporal.ts';
import type { Embedded } from '../ddl/ddl.ts';

export interface ValueCount {
  column: string;
  rows: number;
  /** What happens to the values, or the rule that they break. It never holds one. */
  what: string;
}

export interface ValueReport {
  rewrites: ValueCount[];
  misfits: ValueCount[];
}

export interface Reading {
  /** The elements of an array that was stored as text. */
  split(text: string, type: ArrayType): unknown[];
  embedded?: Embedded;
  /** For a sort key, the text that it is made from. */
  source?: unknown;
}

/** Counts what `convert` does to one value. It tells whether the value changes, and may throw a `Refusal`. */
export function tally(report: ValueReport, column: Column, convert: () => boolean): void {
  const count = (counts: ValueCount[], what: string): void => {
    const known = counts.find((one) => one.column === column.name);
    if (known) known.rows++;
    else counts.push({ column: column.name, rows: 1, what });
  };
  try {
    if (convert()) count(report.rewrites, rewriteOf(column));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    count(report.misfits, error.message);
  }
}

const REWRITES: Partial<Record<ColumnType['kind'], string>> = {
  array: 'become JSON arrays',
  json: 'get sorted keys, and members in the form of their types',
  decimal: 'get exactly the digits of their scale',
  numeric: 'become text',
  uuid: 'become lower case, with hyphens',
  instant: 'become milliseconds since 1970',
  time: 'are written as 09:05:00',
};

function rewriteOf({ type, sortKeyOf }: Column): string {
  if (sortKeyOf !== undefined) return `are made again from ${sortKeyOf}`;
  if (type.kind === 'text' && type.padded) return 'are padded with spaces';
  return REWRITES[type.kind] ?? 'are written in the form of their type';
}

/** The checked value that a stored one stands for. */
export function adoptValue(type: ColumnType, found: unknown, reading: Reading): Value {
  if (typeof reading.source === 'string') return foldText(reading.source);
  const codec = codecOf(type);
  const isNumber = typeof found === 'number' || typeof found === 'bigint';
  switch (type.kind) {
    case 'text':
      return codec.check(isNumber ? String(found) : found);
    case 'boolean':
      return codec.check(BOOLEANS.get(String(found)) ?? found);
    case 'numeric':
      return codec.check(typeof found === 'string' ? withEndZeros(found) : found);
    case 'decimal':
    case 'time': {
      // The digits of a double past the fifteenth are the noise of binary arithmetic.
      const value = typeof found === 'number' && !isExact(type, found) ? found.toPrecision(15) : found;
      const checked = codec.check(value);
      const digits = type.kind === 'time' ? type.precision : type.scale;
      return isExact(type, value) ? checked : refuse(`must have at most ${digits} digits after the point`);
    }
    case 'instant': {
      const time = isNumber ? Number(found) : instantOf(found);
      const checked = codec.check(new Date(time));
      return Number(checked) === time
        ? checked
        : refuse(`must have at most ${type.precision} digits after the seconds`);
    }
    case 'array': {
      const elements: unknown = typeof found === 'string' ? reading.split(found, type) : found;
      if (!Array.isArray(elements) || elements.includes(null)) refuse('must be an array without null');
      return elements.map((element) => adoptValue(type.of, element, reading));
    }
    case 'json': {
      if (!isNumber && typeof found !== 'string') refuse('must be valid JSON');
      const document = readDocument(String(found));
      return writeJson(reading.embedded ? adoptMembers(reading.embedded, document, reading) : document);
    }
    default:
      return codec.check(found);
  }
}

const BOOLEANS = new Map([
  ['0', false],
  ['1', true],
  ['false', false],
  ['true', true],
]);

function isExact(type: ColumnType, value: unknown): boolean {
  const { below, above } = codecOf(type).bracket(value);
  return below === above && below === codecOf(type).check(value);
}

/** In an array, MikroORM leaves a Date to `toString`. */
function instantOf(found: unknown): number {
  const isSpelledOut = typeof found === 'string' && /^\w{3} \w{3} \d\d \d{4} [\d:]{8} GMT[+-]\d{4}/.test(found);
  return isSpelledOut ? Date.parse(found) : millisecondsOf(found);
}

/** Refuses a number that would lose digits on its way through JavaScript. */
function readDocument(text: string): unknown {
  const document = readJson(text);
  const digitsOf = (number: string): string => number.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  for (const [token] of text.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|\d[\d.eE+-]*/g)) {
    if (token.startsWith('"') || digitsOf(token) === digitsOf(String(Number(token)))) continue;
    refuse('must not hold a number with more digits than JavaScript keeps');
  }
  return document;
}

function adoptMembers({ isList, members }: Embedded, document: unknown, reading: Reading): unknown {
  if (document === null) return null;
  if (typeof document !== 'object' || Array.isArray(document) !== isList)
    refuse(`must be ${isList ? 'an array' : 'an object'}`);
  if (Array.isArray(document)) return document.map((item) => adoptMembers({ isList: false, members }, item, reading));
  const adopted: Record<string, unknown> = { ...document };
  for (const { key, type, embedded } of members) {
    const value = adopted[key];
    if (value === null || value === undefined) continue;
    try {
      if (embedded) adopted[key] = adoptMembers(embedded, value, reading);
      else if (!['json', 'bytes', 'raw'].includes(type.kind)) adopted[key] = adoptValue(type, value, reading);
    } catch (error) {
      if (error instanceof Refusal) refuse(`at ${key} ${error.message}`);
      throw error;
    }
  }
  return adopted;
}
