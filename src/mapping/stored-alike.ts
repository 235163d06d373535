import { isRaw, Utils } from '@mikro-orm/core';
import { isBrackishError } from '../errors.ts';
import type { Embedded, Field } from './field.ts';

/** Whether values that differ in JavaScript can be stored as one, as '09:05' and '09:05:00' are. */
export function hasSeveralForms({ type, embedded }: Field): boolean {
  if (type.kind === 'text') return type.padded === true || type.items !== undefined;
  return embedded !== undefined || (type.kind !== 'json' && type.kind !== 'bytes' && type.kind !== 'raw');
}

/** Whether two values of MikroORM's snapshots are stored as one. A value that cannot be stored is like no other. */
export function isStoredAlike(field: Field, a: unknown, b: unknown): boolean {
  if (a === null || a === undefined || b === null || b === undefined) return a === b;
  const { type, embedded } = field;
  if (typeof a === 'number' && typeof b === 'number' && type.kind !== 'decimal') return a === b;
  if (isRaw(a) || isRaw(b)) return a === b;
  if (embedded) return isSameDocument(embedded, a, b);
  if (!hasSeveralForms(field) || (field.variants && field.source === 'member')) return Utils.equals(a, b);
  try {
    return Utils.equals(field.check(a), field.check(b));
  } catch (error) {
    if (isBrackishError(error)) return false;
    throw error;
  }
}

function isSameDocument(embedded: Embedded, a: unknown, b: unknown): boolean {
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b) return a === b;
  if (Array.isArray(a) || Array.isArray(b)) {
    const isPair = Array.isArray(a) && Array.isArray(b) && a.length === b.length;
    return isPair && a.every((item, at) => isSameDocument(embedded, item, b[at]));
  }
  return Object.keys({ ...a, ...b }).every((name) => {
    const [member, first, second] = [embedded.members.get(name), Reflect.get(a, name), Reflect.get(b, name)] as [
      Field | undefined,
      unknown,
      unknown,
    ];
    return Utils.equals(first, second) || (member !== undefined && isStoredAlike(member, first, second));
  });
}
