// MikroORM's SQL has placeholders of its own: `?` is a value, `??` a name and `\?` a question mark.
import { isRaw, Raw } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import { MAX_PARAMETERS, type Parameters } from '../providers/pool.ts';
import type { Provider } from '../providers/provider.ts';
import type { Surroundings } from '../providers/query-dialect.ts';
import { Scanner } from '../sql/scanner.ts';
import { isSameBytes } from '../values/bytes.ts';
import type { Stored } from '../values/column-type.ts';
import { writeJson } from '../values/json.ts';
import { Refusal, refuse } from '../values/refusal.ts';
import { millisecondsOf } from '../values/temporal.ts';
import { checkText } from '../values/text.ts';
import { HeldValues } from './held-values.ts';
import { SurroundingsReader } from './surroundings.ts';

/** From this many characters or bytes on, a value is bound on every driver. */
const LARGE = 8192;

export interface BoundQuery {
  sql: string;
  parameters: Parameters;
}

type Place = 'list' | 'limit' | 'other';

/** Gives the SQL for one value. `around` tells more of where its placeholder stands, at a cost. */
export type WriteValue = (value: Stored | null, place: Place, around: () => Surroundings) => string;

/** The statement with its values written into it, but for large ones that a query builder holds. */
export function formatQuery(provider: Provider, sql: string, params: readonly unknown[]): string {
  return fillQuery(
    provider,
    sql,
    params,
    (value) => (isLarge(value) && HeldValues.hold(value)) || literalOf(provider, value),
  );
}

/** The statement with its values, for a log. Of large bytes it gives only the length, since hex is slow to write. */
export function formatForLog(provider: Provider, sql: string, params: readonly unknown[]): string {
  return fillQuery(provider, sql, params, (value) =>
    value instanceof Uint8Array && isLarge(value) ? `<${value.length} bytes>` : literalOf(provider, value),
  );
}

/**
 * The statement with its large values bound, and the others written into it. With `bindsAll`, for a driver that keeps
 * statements, all are bound that would keep the same text from coming up again.
 */
export function bindQuery(provider: Provider, sql: string, params: readonly unknown[], bindsAll = false): BoundQuery {
  const parameters: (Stored | null)[] = [];
  let hasList = false;
  const text = fillQuery(provider, sql, params, (value, place, around) => {
    hasList ||= place === 'list';
    if (parameters.length === MAX_PARAMETERS) return literalOf(provider, value);
    if (isLarge(value)) return bindLarge(provider, value, parameters, around());
    // A list makes the text one of a kind anyway, and SQLite plans a statement anew whenever its limit is bound.
    const isBound = bindsAll && !hasList && place !== 'limit' && !isBeyond64Bits(value);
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
  return isSameBytes(a, b);
}

export function isLarge(value: unknown): value is string | Uint8Array {
  return (typeof value === 'string' || value instanceof Uint8Array) && value.length >= LARGE;
}

/** MikroORM formats parts of a statement before the whole, so a question mark that is quoted is left alone. */
export function fillQuery(provider: Provider, sql: string, params: readonly unknown[], write: WriteValue): string {
  if (params.length === 0) return sql;
  const scanner = new Scanner(sql, provider.syntax);
  let reader: SurroundingsReader | undefined;
  const around = (): Surroundings => (reader ??= new SurroundingsReader(sql, provider.syntax)).at(scanner.start);
  const sqlOf = (value: unknown, place: Place): string => {
    if (value === null || value === undefined) return write(null, place, around);
    if (typeof value !== 'object') return write(storeUntyped(provider, value), place, around);
    if (isRaw(value)) return fillQuery(provider, value.sql, value.params, write);
    if (Array.isArray(value)) return value.map((item) => sqlOf(item, 'list')).join(', ');
    return write(storeUntyped(provider, value), place, around);
  };

  let [text, copied, next] = ['', 0, 0];
  while (scanner.nextMark()) {
    const at = scanner.start;
    const isDouble = sql[at + 1] === '?';
    if (sql[at] === '\\' && !isDouble) continue;
    let filled = '?';
    if (!isDouble)
      filled = sqlOf(params[next++], sql[at - 2] === 't' && sql.endsWith('limit ', at) ? 'limit' : 'other');
    else {
      if (sql[at] === '?') filled = quoteIdentifier(provider, params[next++]);
      scanner.next();
    }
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
