import { isRaw, Raw } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import { MAX_PARAMETERS, type Parameters } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import type { Stored } from '../values/column-type.ts';
import { writeJson } from '../values/json.ts';
import { Refusal, refuse } from '../values/refusal.ts';
import { millisecondsOf } from '../values/temporal.ts';
import { checkText } from '../values/text.ts';

// Placeholders, and all that may hold a question mark which is not one: strings, quoted names and comments.
const PLACEHOLDER =
  /\\\?|\?\??|\b[eE]'[^'\\]*(?:\\[\s\S][^'\\]*)*'|'[^']*'|"[^"]*"|`[^`]*`|--[^\n]*|\/\*[\s\S]*?\*\/|\$([A-Za-z_]*)\$[\s\S]*?\$\1\$/g;

const INTRICATE = /['$\\]|--|\/\*|\?\?/;

/**
 * Writes values into MikroORM's SQL: `?` is a value, `??` a name and `\?` a question mark. MikroORM formats parts of a
 * statement before the whole, so a question mark inside a value that is already written must be left alone.
 */
export function formatQuery(provider: Provider, sql: string, params: readonly unknown[]): string {
  if (params.length === 0) return sql;
  if (!INTRICATE.test(sql)) return formatPlain(sql, params, (value) => quoteValue(provider, value));
  let next = 0;
  return sql.replace(PLACEHOLDER, (match) => {
    if (match === '?') return quoteValue(provider, params[next++]);
    if (match === '??') return quoteIdentifier(provider, params[next++]);
    return match === '\\?' ? '?' : match;
  });
}

/**
 * The statement with its values left to be bound, so that its text comes up again. Nothing where that is unlikely, as
 * with a list, or where the text is too intricate to tell its placeholders at a glance.
 */
export function bindQuery(
  provider: Provider,
  sql: string,
  params: readonly unknown[],
): { sql: string; parameters: Parameters } | undefined {
  if (params.length === 0) return undefined;
  const parameters: (Stored | null)[] = [];
  let isBindable = true;
  const bind = (text: string, values: readonly unknown[]): string => {
    if (INTRICATE.test(text)) {
      isBindable = false;
      return text;
    }
    return formatPlain(text, values, (value, at) => {
      if (isRaw(value)) return value.params.length > 0 ? bind(value.sql, value.params) : value.sql;
      if (Array.isArray(value)) isBindable = false;
      // SQLite plans a statement anew whenever its limit is bound.
      else if (text.endsWith(' limit ', at) || isBeyond64Bits(value)) return quoteValue(provider, value);
      else parameters.push(value === null || value === undefined ? null : storeUntyped(provider, value));
      return undefined;
    });
  };
  const bound = bind(sql, params);
  return isBindable && parameters.length <= MAX_PARAMETERS ? { sql: bound, parameters } : undefined;
}

function isBeyond64Bits(value: unknown): boolean {
  return typeof value === 'bigint' && BigInt.asIntN(64, value) !== value;
}

/**
 * Scans a text that holds only quoted names and placeholders, as a flush does, with less work than `PLACEHOLDER` takes.
 * A placeholder stays if `write` gives nothing for it.
 */
function formatPlain(
  sql: string,
  params: readonly unknown[],
  write: (value: unknown, at: number) => string | undefined,
): string {
  let [text, start, next] = ['', 0, 0];
  for (let at = 0; at < sql.length; at++) {
    const character = sql[at];
    if (character === '"' || character === '`') at = Math.max(at, sql.indexOf(character, at + 1));
    const written = character === '?' ? write(params[next++], at) : undefined;
    if (written === undefined) continue;
    text += sql.slice(start, at) + written;
    start = at + 1;
  }
  return text + sql.slice(start);
}

/** A name, with a dot between it and its qualifier. */
export function quoteIdentifier(provider: Provider, identifier: unknown): string {
  const fragment = Raw.getKnownFragment(identifier);
  if (fragment) return formatQuery(provider, fragment.sql, fragment.params);
  const name = String(identifier);
  const dot = name.indexOf('.');
  return dot < 0
    ? provider.quote(name)
    : `${provider.quote(name.slice(0, dot))}.${provider.quote(name.slice(dot + 1))}`;
}

/** Any parameter as SQL. Values of a model's columns arrive checked; those of raw SQL are taken by their own type. */
export function quoteValue(provider: Provider, value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (isRaw(value)) return formatQuery(provider, value.sql, value.params);
  if (Array.isArray(value)) return value.map((item) => quoteValue(provider, item)).join(', ');
  return provider.literal(storeUntyped(provider, value));
}

export function storeUntyped(provider: Provider, value: unknown): Stored {
  try {
    if (typeof value === 'string') return checkText(value);
    if (typeof value === 'number') return Number.isFinite(value) ? value : refuse('must be a finite number');
    if (typeof value === 'boolean' || typeof value === 'bigint') return value;
    if (value instanceof Date)
      return provider.storage({ kind: 'instant', precision: 3 }).store(new Date(millisecondsOf(value)));
    if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
    return writeJson(value);
  } catch (error) {
    throw error instanceof Refusal ? new BrackishError('INVALID_VALUE', `A value in a query ${error.message}.`) : error;
  }
}
