import { strictCodec, type Codec } from './codec.ts';
import { Refusal, refuse } from './refusal.ts';
import { MAX_VALUE_BYTES, refuseSize, withinSize } from './size.ts';
import { checkText, fitsInBytes } from './text.ts';

export type Json = null | string | number | boolean | Json[] | { [key: string]: Json };

// SQLite reads 1,000 levels. This leaves room for the levels that a query adds.
const MAX_DEPTH = 200;

/** JSON text with sorted keys, so that equal documents are equal text. What JSON would drop or bend is refused. */
export function writeJson(document: unknown): string {
  const text = withinSize(() => write(document, 0));
  return fitsInBytes(text, MAX_VALUE_BYTES) ? text : refuseSize();
}

function write(document: unknown, depth: number): string {
  const value: unknown = hasToJson(document) ? toJson(document) : document;
  if (value === null || value === undefined) return 'null';
  if (typeof value === 'string') return JSON.stringify(checkText(value));
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isFinite(value))) return String(value);
  if (typeof value !== 'object' || value instanceof Map || value instanceof Set) {
    refuse(`must not hold ${typeof value === 'number' ? value : `a ${kindOf(value)}`}, which JSON cannot`);
  }
  if (depth >= MAX_DEPTH) refuse(`must not hold itself, or be nested more than ${MAX_DEPTH} levels deep`);
  const parts: string[] = [];
  if (Array.isArray(value)) {
    // Bytes in a document are a list of numbers, which native calls write far sooner where there is no JIT.
    if (value.every(Number.isFinite) && !hasToJson(value)) return JSON.stringify(value);
    for (let at = 0; at < value.length; at++) parts.push(write(value[at], depth + 1));
    return `[${parts.join(',')}]`;
  }
  for (const key of Object.keys(value).sort()) {
    const member = (value as Record<string, unknown>)[key];
    if (member === undefined || typeof member === 'function') continue;
    parts.push(`${JSON.stringify(checkText(key))}:${write(member, depth + 1)}`);
  }
  return `{${parts.join(',')}}`;
}

function kindOf(value: unknown): string {
  return value instanceof Map ? 'Map' : value instanceof Set ? 'Set' : typeof value;
}

function hasToJson(value: unknown): value is { toJSON(): unknown } {
  return typeof (value as { toJSON?: unknown } | null | undefined)?.toJSON === 'function';
}

function toJson(value: { toJSON(): unknown }): unknown {
  if (value instanceof Date && Number.isNaN(value.getTime())) refuse('must not hold an invalid Date');
  return value.toJSON();
}

/** Reads the text that MikroORM makes of a document or an array before it is stored. */
export function readJson(text: string): Json {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return refuse('must be valid JSON');
  }
}

/**
 * Stands for a document that could not be written. MikroORM turns documents into text where the property is not
 * known, so the refusal travels in the value's place to where it is.
 */
export class UnwritableJson {
  readonly rule: string;

  constructor(rule: string) {
    this.rule = rule;
  }
}

export function tryWriteJson(document: unknown): string | UnwritableJson {
  try {
    return writeJson(document);
  } catch (error) {
    if (error instanceof Refusal) return new UnwritableJson(error.message);
    throw error;
  }
}

/** The document behind a value on its way to the database: JSON text, or a document that was never made text. */
export function documentOf(value: unknown): unknown {
  if (value instanceof UnwritableJson) refuse(value.rule);
  return typeof value === 'string' ? readJson(value) : value;
}

export const jsonCodec: Codec = strictCodec((value) => writeJson(documentOf(value)));
