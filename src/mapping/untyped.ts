// TypeScript reflects every union as `Object`, so `Date | null` and `string | null` look alike. MikroORM gives both a
// column for text.
import { ReferenceKind, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { invalidModel } from '../model/check-options.ts';
import { refuse } from '../values/refusal.ts';
import type { Overrides } from './overrides.ts';

const ADVICE = `Give it a type, as in @Property({ type: 'datetime', nullable: true }), or type: 'string' for text.`;

const reported = new WeakSet<object>();

export function isUntyped(prop: EntityProperty): boolean {
  return prop.kind === ReferenceKind.SCALAR && prop.type === 'any' && !prop.customType && !prop.formula && !prop.items;
}

/** Refuses the properties whose default is an instant, and warns of the others, which may well hold text. */
export function reportUntyped(meta: EntityMetadata, overrides: Overrides): void {
  const { getMetadata } = Reflect as { getMetadata?: (key: string, target: object, property: string) => unknown };
  const props = meta.props.filter(
    (prop) =>
      isUntyped(prop) &&
      prop.persist !== false &&
      getMetadata?.('design:type', meta.prototype as object, prop.name) === Object &&
      !overrides.choose(meta, (entity) => entity.properties?.[prop.name]?.columnType).isDecided,
  );
  if (props.length === 0) return;
  const said = (prop: EntityProperty): string =>
    `${meta.className}.${prop.name} has no type, since TypeScript reflects none for a union such as Date | null`;
  for (const prop of props) {
    const given: unknown = prop.default;
    const isInstant = given instanceof Date || /^(now\(|current_timestamp)/i.test(prop.defaultRaw ?? '');
    if (isInstant) invalidModel(`${said(prop)}. ${ADVICE}`);
  }
  // Each provider's mapping comes here.
  if (reported.has(meta.class)) return;
  reported.add(meta.class);
  for (const prop of props) console.warn(`Brackish: ${said(prop)}, so it can hold only text. ${ADVICE}`);
}

/** What such a property is given at a flush. */
export function requireText(value: unknown): unknown {
  return typeof value === 'string' ? value : refuse(`has no type, so it can hold only text. ${ADVICE.slice(0, -1)}`);
}
