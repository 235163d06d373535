// A row's position in an order: how it is selected, kept as JSON, and compared with.
import { storeUntyped } from '../execution/format-query.ts';
import type { Field } from '../mapping/field.ts';
import type { JsonScalarKind } from '../providers/json-dialect.ts';
import type { Provider } from '../providers/provider.ts';
import type { Bind } from '../providers/query-dialect.ts';
import type { ScalarType, Value } from '../values/column-type.ts';
import { refuse } from '../values/refusal.ts';
import { toHex } from '../values/storage.ts';
import { checkText } from '../values/text.ts';
import type { Term } from './order.ts';
import { placeOf, scalarTypeOf } from './scope.ts';
import { comparableColumn, comparableMember, writeRange } from './value-conditions.ts';

/** The value of a term whose type only the engine knows, as the engine wrote it. */
export class Untyped {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

/** A value for each of the first terms of an order. With fewer than all, it stands for all the rows that tie on those. */
export type Position = readonly unknown[];

/** The field of a term whose values the model knows exactly. A formula's are read as its type says, which may round. */
function exactField({ source }: Term): Field | undefined {
  const field = source.kind === 'value' ? source.target.field : undefined;
  if (!field || field.source === 'expression') return undefined;
  return field.source === 'member' || scalarTypeOf(field) || field.type.kind === 'bytes' ? field : undefined;
}

function isUntyped(term: Term): boolean {
  return term.source.kind === 'sql' || (term.source.kind === 'value' && !exactField(term));
}

function jsonKindOf({ type }: Field): JsonScalarKind {
  if (type.kind === 'float' || (type.kind === 'integer' && type.bits < 64)) return 'number';
  return type.kind === 'boolean' ? 'boolean' : 'string';
}

/** What to select for a term, to learn a row's value. */
export function carrierOf(provider: Provider, term: Term): string {
  const { source, key } = term;
  if (isUntyped(term)) return provider.queries.untyped.select(key);
  if (source.kind !== 'value') return key;
  const { field, sql } = source.target;
  if (field.source !== 'member') return provider.queries.exact(sql, field.type) ?? sql;
  const kind = jsonKindOf(field);
  const place = placeOf(source.target);
  if (field.type.kind !== 'integer' || kind === 'number') return provider.json.scalar(place, kind);
  return `cast(${provider.json.member(place, field.type)} as text)`;
}

/** A row's value for a term, from what was selected for it. */
export function readCarrier(provider: Provider, term: Term, cell: unknown): unknown {
  if (cell === null || cell === undefined) return null;
  if (isUntyped(term)) return new Untyped(provider.queries.untyped.read(cell as string));
  const field = exactField(term);
  if (field && field.source !== 'member') return field.storage.read ? field.storage.read(cell) : cell;
  const kind = field ? jsonKindOf(field) : term.type?.kind;
  return kind === 'boolean' ? Boolean(cell) : kind === 'number' || kind === 'float' ? Number(cell) : cell;
}

/** A value as a cursor holds it. */
export function valueToJson(term: Term, value: unknown): unknown {
  if (value === null) return null;
  if (value instanceof Untyped) return [value.text];
  const checked = exactField(term)?.bracket(value).below ?? value;
  if (checked instanceof Date) return checked.toISOString();
  if (typeof checked === 'bigint') return String(checked);
  return checked instanceof Uint8Array ? { bytes: toHex(checked) } : checked;
}

/** The reverse. A cursor comes from outside, so `checkValue` must follow. */
export function valueOfJson(term: Term, json: unknown): unknown {
  if (Array.isArray(json) && isUntyped(term)) return new Untyped(checkText(json[0]));
  if (typeof json !== 'object' || json === null) return json;
  const { bytes } = json as { bytes?: unknown };
  if (typeof bytes !== 'string' || !/^[\da-f]*$/.test(bytes)) refuse('holds something that is not a value');
  return Uint8Array.from(bytes.match(/../g) ?? [], (byte) => parseInt(byte, 16));
}

export function checkValue(term: Term, value: unknown): unknown {
  const { source, type } = term;
  if (value === null || value instanceof Untyped || source.kind === 'sql') return value;
  if (source.kind === 'value') source.target.field.bracket(value);
  else if (typeof value !== (type?.kind === 'float' ? 'number' : type?.kind === 'text' ? 'string' : 'boolean'))
    refuse('holds a value of another type than its order has');
  return value;
}

/** The rows that come after a position. Empty for no position. */
export function writeBeyond(provider: Provider, terms: readonly Term[], position: Position, bind: Bind): string {
  const count = Math.min(terms.length, position.length);
  const compare = (at: number, orEqual: boolean): string =>
    writeComparison(provider, terms[at] as Term, position[at], orEqual, bind);
  // The first comparison stands alone, so that an index can serve it.
  const from = (at: number): string =>
    at === count - 1 ? compare(at, false) : `(${compare(at, true)} and (${compare(at, false)} or ${from(at + 1)}))`;
  return count === 0 ? '' : from(0);
}

function writeComparison(provider: Provider, term: Term, value: unknown, orEqual: boolean, bind: Bind): string {
  const { descending, nullsFirst, canBeNull, source } = term;
  const key = source.kind === 'sql' ? `(${term.key})` : term.key;
  if (value === null) {
    if (nullsFirst) return orEqual ? '1 = 1' : `${key} is not null`;
    return orEqual ? `${key} is null` : '1 = 0';
  }
  const sign = `${descending ? '<' : '>'}${orEqual ? '=' : ''}`;
  let sql: string;
  if (value instanceof Untyped) sql = `${key} ${sign} ${bind(provider.queries.untyped.store(value.text))}`;
  else if (source.kind === 'sql') sql = `${key} ${sign} ${bind(storeUntyped(provider, value))}`;
  else if (source.kind === 'value') {
    const { target } = source;
    const member =
      target.field.source === 'member' && comparableMember({ provider, bind }, target.field, placeOf(target));
    const comparable = member || comparableColumn({ provider, bind }, target);
    const operator = `${descending ? '$lt' : '$gt'}${orEqual ? 'e' : ''}` as const;
    sql = writeRange({ ...comparable, sql: key, orderKey: key }, operator, value);
  } else {
    const operand = provider.json.memberValue(value as Exclude<Value, object>, term.type as ScalarType, bind);
    sql = `${key} ${sign} ${operand}`;
  }
  return canBeNull && !nullsFirst ? `(${sql} or ${key} is null)` : sql;
}
