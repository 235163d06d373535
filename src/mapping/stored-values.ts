// SQLite lets raw SQL put anything in any column, and Postgres has values that no property can hold, such as 'infinity'.
import type { ColumnType } from '../values/column-type.ts';
import { readJson } from '../values/json.ts';
import { refuse, refuseType } from '../values/refusal.ts';
import { millisecondsOf } from '../values/temporal.ts';
import type { Embedded, Field } from './field.ts';

export type Read = (stored: unknown) => unknown;

const NUMBER = /^\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\s*$/i;
const WHOLE = /^-?\d+$/;
const DATE = /^(?:\d{4,}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])|-?infinity$)/;
const TIME = /^\d\d?:\d\d/;

const isNumber = (value: unknown): boolean =>
  typeof value === 'number' || (typeof value === 'string' && NUMBER.test(value));

/** Reads what a driver gives for a field, and throws for what is not of its type. It is never given null. */
export function strictRead(field: Field): Read | undefined {
  const { type, embedded, labels } = field;
  const { read } = field.storage;
  if (embedded) return (stored) => checkDocument(embedded, read ? read(stored) : stored);
  if (labels) return (stored) => checkLabel(labels, read ? read(stored) : stored);
  if (type.kind === 'instant' && read) return (stored) => checkInstant(read(stored));
  if (type.kind === 'array' && field.source === 'expression')
    return (stored) => readArray(type.of, read, splitList(type.of, stored));
  if (type.kind === 'array') return (stored) => readArray(type.of, read, stored);
  // The type of a formula or a view is only what its author declared, and a custom type may select an expression.
  const check =
    field.source === 'expression' || field.customType?.prop?.hasConvertToJSValueSQL ? undefined : scalarCheck(type);
  return check && read ? (stored) => read(check(stored)) : (check ?? read);
}

/** Only the form is checked. A value that is too long, or outside an enum, still reads as what it is. */
function scalarCheck(type: ColumnType): Read | undefined {
  switch (type.kind) {
    case 'integer':
      return type.bits === 64 ? checkBigint : checkNumber;
    case 'float':
      return checkNumber;
    case 'decimal':
      return (stored) => (typeof stored === 'number' && !Number.isFinite(stored) ? notNumber() : checkNumber(stored));
    case 'boolean':
      return (stored) =>
        typeof stored === 'boolean' || typeof stored === 'number' ? stored : refuseType('true or false', stored);
    case 'date':
      return (stored) => (typeof stored === 'string' && DATE.test(stored) ? stored : refuse('must be a date'));
    case 'time':
      return (stored) => (typeof stored === 'string' && TIME.test(stored) ? stored : refuse('must be a time of day'));
    case 'text':
    case 'uuid':
      return (stored) => (typeof stored === 'object' && ArrayBuffer.isView(stored) ? refuse('must be text') : stored);
    case 'bytes':
      return (stored) => (typeof stored === 'object' ? stored : refuseType('bytes', stored));
    default:
      return undefined;
  }
}

const notNumber = (): never => refuse('must be a number');
const checkNumber: Read = (stored) => (isNumber(stored) ? stored : notNumber());
const checkBigint: Read = (stored) =>
  (typeof stored === 'string' ? WHOLE.test(stored) : typeof stored === 'bigint' || Number.isInteger(stored))
    ? stored
    : refuse('must be a whole number');

function checkInstant(instant: unknown): unknown {
  return Number.isNaN((instant as Date).getTime()) ? refuse('must be an instant in the years 1 to 9999') : instant;
}

function checkLabel(labels: ReadonlySet<string>, stored: unknown): unknown {
  return labels.has(String(stored)) ? stored : refuse(`must be one of ${Array.from(labels).join(', ')}`);
}

/** A formula or a view may make a list with `group_concat` or `string_agg`, which MikroORM splits at the commas. */
function splitList(of: ColumnType, stored: unknown): unknown {
  if (typeof stored !== 'string' || /^\s*[[{]/.test(stored)) return stored;
  const items = stored === '' ? [] : stored.split(',');
  const isNumeric = of.kind === 'float' || (of.kind === 'integer' && of.bits < 64);
  return isNumeric ? items.map((item) => (NUMBER.test(item) ? Number(item) : item)) : items;
}

function readArray(of: ColumnType, read: Read | undefined, stored: unknown): unknown {
  const items = typeof stored === 'string' ? readJson(stored) : stored;
  if (!Array.isArray(items)) refuseType('an array', items);
  const values = (read ? read(items) : items) as unknown[];
  const check = of.kind === 'instant' ? checkInstant : scalarCheck(of);
  for (let at = 0; at < values.length; at++) {
    if (items[at] !== null) check?.(values[at]);
    // MikroORM would make 'null' or 0 of it.
    else if (of.kind === 'decimal') refuse('must not hold null');
    else values[at] = null;
  }
  return values;
}

function checkDocument(embedded: Embedded, stored: unknown): unknown {
  if (embedded.isShared) return stored;
  // MikroORM also reads a document that was made text twice.
  const document = typeof stored === 'string' ? readJson(stored) : stored;
  if (document === null) return null;
  if (!embedded.isList) checkObject(embedded, document);
  else if (!Array.isArray(document)) refuseType('an array', document);
  else for (const item of document) if (item !== null) checkObject(embedded, item);
  return document;
}

function checkObject({ members, discriminator }: Embedded, object: unknown): void {
  if (typeof object !== 'object' || object === null || Array.isArray(object)) refuseType('an object', object);
  const document = object as Record<string, unknown>;
  if (discriminator && (document[discriminator.column] ?? null) === null)
    refuse(`must say its kind in "${discriminator.column}"`);
  for (const member of members.values()) {
    const value = document[member.column];
    if (value === null || value === undefined || member.variants) continue;
    try {
      checkMember(member, value);
    } catch (error) {
      throw member.unreadable(error);
    }
  }
}

export function checkMember(member: Field, value: unknown): void {
  const { embedded, labels, type } = member;
  if (embedded) checkDocument(embedded, value);
  else if (labels) checkLabel(labels, value);
  else if (type.kind === 'array') readArray(type.of.kind === 'instant' ? { kind: 'json' } : type.of, undefined, value);
  else if (member.hasUsersType) return;
  else if (type.kind === 'instant')
    checkInstant(new Date(typeof value === 'string' ? instantOf(value) : Number(value)));
  else if (type.kind === 'text' && typeof value === 'object') refuseType('a string', value);
  else if (type.kind !== 'bytes') scalarCheck(type)?.(value);
}

/** MikroORM reads a document's instant with `new Date`, which takes more forms than the codec does. */
function instantOf(text: string): number {
  const time = Date.parse(text);
  return Number.isNaN(time) ? millisecondsOf(text) : time;
}
