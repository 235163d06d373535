import { documentOf } from '../values/json.ts';
import { refuseType } from '../values/refusal.ts';
import type { Field } from './field.ts';

type Embedded = NonNullable<Field['embedded']>;

/** Holds each member of an embeddable that is stored as JSON to its type, as a column would be. */
export function checkMembers(embedded: Embedded, value: unknown): unknown {
  const document = documentOf(value);
  if (!embedded.isList) return checkObject(embedded, document);
  if (!Array.isArray(document)) refuseType('an array', document);
  return document.map((item: unknown) => (item === null ? null : checkObject(embedded, item)));
}

function checkObject({ members }: Embedded, object: unknown): unknown {
  if (typeof object !== 'object' || object === null || Array.isArray(object)) refuseType('an object', object);
  const checked: Record<string, unknown> = { ...object };
  for (const member of members.values()) {
    const value = checked[member.column];
    if (value !== null && value !== undefined) checked[member.column] = checkMember(member, value);
  }
  return checked;
}

function checkMember(member: Field, value: unknown): unknown {
  const { embedded, type } = member;
  if (embedded) return member.naming(() => checkMembers(embedded, value));
  // A document inside a document is checked with the whole.
  return type.kind === 'json' ? value : member.check(value);
}
