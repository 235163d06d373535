// Subtypes of one table, and variants of an embeddable, may give one column several types. The column has one of them.
// A value of another type is stored in it if it reads back as it was, and is refused otherwise.
import { Type, Utils, type Platform, type TransformContext } from '@mikro-orm/core';
import { isBrackishError } from '../errors.ts';
import { codecOf } from '../values/codecs.ts';
import type { ColumnType, Value } from '../values/column-type.ts';
import { readJson, writeJson } from '../values/json.ts';
import { refuseType } from '../values/refusal.ts';
import type { Field } from './field.ts';

export function isNumeric({ kind }: ColumnType): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'float';
}

/** Whether a value that both types take has one form in both. They may still differ in what they take. */
export function isAlike(a: ColumnType, b: ColumnType): boolean {
  if (a.kind === 'text' && b.kind === 'text') return a.padded === b.padded && (!a.padded || a.length === b.length);
  if (a.kind === 'integer' && b.kind === 'integer') return (a.bits === 64) === (b.bits === 64);
  if (a.kind === 'array' && b.kind === 'array') return isAlike(a.of, b.of);
  return a.kind === 'raw' || b.kind === 'raw' || Utils.equals(a, b);
}

/** Whether a column sorts the values of another type as that type does. */
export function keepsOrder(own: ColumnType, column: ColumnType): boolean {
  if (own.kind === column.kind || (isNumeric(own) && isNumeric(column))) return true;
  return column.kind === 'text' ? !isNumeric(own) : own.kind !== 'text';
}

export function sharingNote(column: Field, advice: string): string {
  return `The column "${column.column}" holds properties of several types, and has the type of one. ${advice}`;
}

/** A property's value as the column's own type takes it. */
export function toShared(own: Field, column: Field, value: unknown, platform: Platform): unknown {
  const checked = own.check(own.toDatabase(value, platform));
  if (isAlike(own.type, column.type)) return checked;
  try {
    const shared = column.check(carry(checked, own.type, column.type));
    const back = fromShared(own.type, column.type.kind === 'json' ? readJson(shared as string) : shared);
    if (Utils.equals(own.type.kind === 'json' ? writeJson(back) : back, checked)) return shared;
  } catch {
    // The column's own rule would not name the cause.
  }
  return own.refuse(`would not read back as it is. ${column.note?.slice(0, -1)}`);
}

/** An operand of a filter, which need not fit the property. */
export function sharedOperand(own: Field, column: Field, operand: unknown, platform: Platform): unknown {
  const converted = own.toDatabase(operand, platform, true);
  if (own.type.kind === column.type.kind || (isNumeric(own.type) && isNumeric(column.type))) return converted;
  try {
    const shared = toShared(own, column, operand, platform);
    return column.type.kind === 'json' ? readJson(shared as string) : shared;
  } catch (error) {
    // Text may be a pattern.
    if (isBrackishError(error) && typeof converted === 'string' && column.type.kind === 'text') return converted;
    throw error;
  }
}

function carry(value: Value, from: ColumnType, to: ColumnType): unknown {
  if (to.kind === 'json') return from.kind === 'json' ? value : writeJson(value);
  if (to.kind === 'text') return textOf(value);
  if (to.kind === 'boolean') return booleanOf(value);
  return isNumeric(to) && (typeof value === 'boolean' || value instanceof Date) ? Number(value) : value;
}

function textOf(value: unknown): string {
  if (value instanceof Date) return value.toISOString();
  if (ArrayBuffer.isView(value)) refuseType('text', value);
  return typeof value === 'string' ? value : typeof value === 'bigint' ? String(value) : writeJson(value);
}

function booleanOf(value: unknown): unknown {
  const text = String(value);
  return /^(true|1(\.0*)?)$/.test(text) ? true : /^(false|0(\.0*)?)$/.test(text) ? false : value;
}

/** A value of a column or a document as a checked value of `type`, or for JSON as the document. */
export function fromShared(type: ColumnType, value: unknown): unknown {
  switch (type.kind) {
    case 'raw':
      return value;
    case 'json':
      return typeof value === 'string' ? readJson(value) : value;
    case 'text':
      return textOf(value);
    case 'boolean':
      return codecOf(type).check(booleanOf(value));
    case 'instant':
      return codecOf(type).check(/^-?\d+(\.0*)?$/.test(String(value)) ? new Date(Number(value)) : value);
    default:
      return codecOf(type).check(typeof value === 'boolean' ? Number(value) : value);
  }
}

/** What a column holds, as the property holds it. */
export function sharedToJs(own: Field, column: Field, value: unknown, platform: Platform): unknown {
  try {
    const checked = isAlike(own.type, column.type) ? value : fromShared(own.type, value);
    return own.customType ? own.customType.convertToJSValue(checked, platform) : checked;
  } catch (error) {
    throw own.unreadable(error);
  }
}

/** The type that MikroORM sees on a subtype's property whose column has another type. */
export class SharedColumnType extends Type<unknown, unknown> {
  readonly own: Field;
  readonly column: Field;

  constructor(own: Field, column: Field) {
    super();
    this.own = own;
    this.column = column;
    this.platform = own.customType?.platform;
  }

  override convertToDatabaseValue(value: unknown, platform: Platform, context?: TransformContext): unknown {
    if (value === null || value === undefined) return value;
    return (context?.mode === 'query' ? sharedOperand : toShared)(this.own, this.column, value, platform);
  }

  override convertToJSValue(value: unknown, platform: Platform): unknown {
    return value === null || value === undefined ? value : sharedToJs(this.own, this.column, value, platform);
  }

  override toJSON(value: unknown, platform: Platform): unknown {
    return this.own.customType ? this.own.customType.toJSON(value, platform) : value;
  }

  override compareAsType(): string {
    return this.own.customType?.compareAsType() ?? (isNumeric(this.own.type) ? 'number' : 'any');
  }

  override compareValues(a: unknown, b: unknown): boolean {
    return Utils.equals(a, b);
  }
}
