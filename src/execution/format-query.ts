// MikroORM's SQL has placeholders of its own: `?` is a value, `??` a name and `\?` a question mark.
import { isRaw, Raw } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import { MAX_PARAMETERS, type Parameters } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import type { Surroundings } from '../providers/query-dialect.ts';
import { Scanner } from '../sql/scanner.ts';
import type { Stored } from '../values/column-type.ts';
import { writeJson } from '../values/json.ts';
import { Refusal, refuse } from '../values/refusal.ts';
import { millisecondsOf } from '../values/temporal.ts';
import { checkText } from '../values/text.ts';
import { HeldValues } from './held-values.ts';

/** From this many characters or bytes on, a value is bound on every driver. */
const LARGE = 8192;

export interface BoundQuery {
  sql: string;
  parameters: Parameters;
}

/** Gives the SQL for one value. `around` tells where its placeholder stands. */
export type WriteValue = (value: Stored | null, isListed: boolean, around: () => Surroundings) => string;

/** The statement with its values written into it, but for large ones that a query builder holds. */
export function formatQuery(provider: Provider, sql: string, params: readonly unknown[]): string {
  return fillQuery(
    provider,
    sql,
    params,
    (value) => (isLarge(value) && HeldValues.hold(value)) || literalOf(provider, value),
  );
}

/**
 * The statement with its large values bound, and the others written into it. With `bindsAll`, for a driver that keeps
 * statements, all are bound that would keep the same text from coming up again.
 */
export function bindQuery(provider: Provider, sql: string, params: readonly unknown[], bindsAll = false): BoundQuery {
  const parameters: (Stored | null)[] = [];
  let hasList = false;
  const text = fillQuery(provider, sql, params, (value, isListed, around) => {
    hasList ||= isListed;
    if (parameters.length === MAX_PARAMETERS) return literalOf(provider, value);
    if (isLarge(value)) return bindLarge(provider, value, parameters, around());
    // A list makes the text one of a kind anyway, and SQLite plans a statement anew whenever its limit is bound.
    const isKept = bindsAll && !hasList && !isBeyond64Bits(value);
    const isBound = isKept && !(typeof value === 'number' && around().before === 'limit');
    return isBound ? provider.queries.placeholder(parameters.push(value)) : literalOf(provider, value);
  });
  return { sql: text, parameters };
}

export function bindLarge(
  provider: Provider,
  value: string | Uint8Array,
  parameters: (Stored | null)[],
  around: Surroundings,
): string {
  const { queries } = provider;
  // Postgres finds a selected expression in `group by` and `order by` only if both have the same parameter.
  const earlier =
    around.isAfterBy && queries.numbersParameters ? parameters.findIndex((own) => isSame(own, value)) : -1;
  const placeholder = queries.inPlaceOfLiteral(earlier < 0 ? parameters.length + 1 : earlier + 1, value, around);
  if (placeholder === undefined) return provider.literal(value);
  if (earlier < 0) parameters.push(value);
  return placeholder;
}

function isSame(a: Stored | null, b: string | Uint8Array): boolean {
  if (typeof b === 'string' || !(a instanceof Uint8Array)) return a === b;
  return a.length === b.length && a.every((byte, at) => byte === b[at]);
}

export function isLarge(value: unknown): value is string | Uint8Array {
  return (typeof value === 'string' || value instanceof Uint8Array) && value.length >= LARGE;
}

/** MikroORM formats parts of a statement before the whole, so a question mark that is quoted is left alone. */
export function fillQuery(provider: Provider, sql: string, params: readonly unknown[], write: WriteValue): string {
  if (params.length === 0) return sql;
  const scanner = new Scanner(sql, provider.syntax);
  /** Where the last token starts and ends, and the same for the token before each bracket that is open. */
  let [start, end] = [0, 0];
  const calls: number[] = [];
  let isAfterBy = false;
  const around = (): Surroundings => ({
    before: sql.slice(start, end).toLowerCase(),
    call: sql.slice(calls[calls.length - 2] ?? 0, calls[calls.length - 1] ?? 0).toLowerCase(),
    after: sql.slice(scanner.end, scanner.end + 20).toLowerCase(),
    isAfterBy,
  });
  const sqlOf = (value: unknown, isListed: boolean): string => {
    if (value === null || value === undefined) return write(null, isListed, around);
    if (isRaw(value)) return fillQuery(provider, value.sql, value.params, write);
    if (Array.isArray(value)) return value.map((item) => sqlOf(item, true)).join(', ');
    return write(storeUntyped(provider, value), isListed, around);
  };

  let [text, copied, next] = ['', 0, 0];
  for (; scanner.nextSolid(); start = scanner.start, end = scanner.end) {
    const at = scanner.start;
    const sign = scanner.kind === 'symbol' ? sql[at] : undefined;
    if (scanner.kind === 'word') isAfterBy ||= scanner.end === at + 2 && scanner.text.toLowerCase() === 'by';
    else if (sign === '(') calls.push(start, end);
    else if (sign === ')') calls.length = Math.max(0, calls.length - 2);
    if (sign !== '?' && (sign !== '\\' || sql[at + 1] !== '?')) continue;
    const isDouble = sql[at + 1] === '?';
    if (isDouble) scanner.next();
    const filled =
      sign === '\\' ? '?' : isDouble ? quoteIdentifier(provider, params[next++]) : sqlOf(params[next++], false);
    text += sql.slice(copied, at) + filled;
    copied = scanner.end;
  }
  return text + sql.slice(copied);
}

function isBeyond64Bits(value: unknown): boolean {
  return typeof value === 'bigint' && BigInt.asIntN(64, value) !== value;
}

export function literalOf(provider: Provider, value: Stored | null): string {
  return value === null ? 'null' : provider.literal(value);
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
