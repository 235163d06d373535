import { documentOf } from '../values/json.ts';
import { refuseType } from '../values/refusal.ts';
import type { Embedded, Field } from './field.ts';

/** Holds each member of an embeddable that is stored as JSON to its type, as a column would be. */
export function checkMembers(embedded: Embedded, value: unknown): unknown {
  const document = documentOf(value);
  if (embedded.isShared) return value;
  if (!embedded.isList) return checkObject(embedded, document);
  if (!Array.isArray(document)) refuseType('an array', document);
  return document.map((item: unknown) => (item === null ? null : checkObject(embedded, item)));
}

function checkObject({ members, discriminator }: Embedded, object: unknown): unknown {
  if (typeof object !== 'object' || object === null || Array.isArray(object)) refuseType('an object', object);
  const checked: Record<string, unknown> = { ...object };
  for (const member of members.values()) {
    const value = checked[member.column];
    if (value !== null && value !== undefined) checked[member.column] = checkMember(member, value);
  }
  // No variant could be made of it again.
  if (discriminator?.labels?.has(String(checked[discriminator.column])) === false)
    discriminator.refuse(`must be one of ${Array.from(discriminator.labels).join(', ')}`);
  return checked;
}

function checkMember(member: Field, value: unknown): unknown {
  const { embedded, type } = member;
  if (embedded) return member.naming(() => checkMembers(embedded, value));
  // A document inside a document is checked with the whole, and a variant's value was checked by its own field.
  return type.kind === 'json' || member.variants ? value : member.check(value);
}
