// MikroORM merges the members that variants of an embeddable give one name, and treats them all as the last. Where they
// differ, it is left to pass their values on untouched, and each value is converted here by the variant that it is in.
import { JsonType, ReferenceKind, Utils, type EntityProperty, type Platform, type Type } from '@mikro-orm/core';
import { documentOf } from '../values/json.ts';
import type { Field, Kind, Variant } from './field.ts';
import { fromShared, isNumeric, sharedToJs, toShared } from './shared-columns.ts';
import { checkMember } from './stored-values.ts';

/** A member as one variant declares it. */
export interface Declaration {
  when: Kind[];
  prop: EntityProperty;
}

/** The declarations that were merged into a property of an entity. */
export function declarationsOf(properties: Record<string, EntityProperty>, prop: EntityProperty): Declaration[] {
  const [parentName = '', name = ''] = prop.embedded ?? [];
  const parent = properties[parentName];
  if (!parent) return [{ when: [], prop }];
  return declarationsOf(properties, parent).flatMap(({ when, prop: { kind, targetMeta } }) => {
    if (kind !== ReferenceKind.EMBEDDED || !targetMeta) return [];
    const outer = when.map((own) => ({ ...own, up: own.up + 1 }));
    const discriminator = parent.embeddedProps[targetMeta.discriminatorColumn ?? ''];
    return ((discriminator && targetMeta.polymorphs) ?? [targetMeta]).flatMap((variant) => {
      const own = variant.properties[name];
      if (!own) return [];
      if (!discriminator || variant === targetMeta) return { when: outer, prop: own };
      const [member, key] = [targetMeta.discriminatorColumn ?? '', discriminator.fieldNames[0] ?? ''];
      return { when: [...outer, { up: 1, member, key, value: String(variant.discriminatorValue) }], prop: own };
    });
  });
}

/** Whether two custom types are of one class, with the same settings. */
export function isSameConversion(
  a: Type<unknown, unknown> | undefined,
  b: Type<unknown, unknown> | undefined,
): boolean {
  if (!a || !b) return a === b;
  const settings = (type: object): unknown[] =>
    Object.entries(type).filter(
      ([key, value]) => !['platform', 'meta', 'prop'].includes(key) && typeof value !== 'function',
    );
  return (
    a.constructor === b.constructor && a.compareAsType() === b.compareAsType() && Utils.equals(settings(a), settings(b))
  );
}

/** An operand or a value as a variant's own type converts it. Nothing if it is no value of that type. */
export function asValueOf({ own }: Variant, value: unknown, platform: Platform, isLoose = false): unknown {
  const { type } = own;
  if (type.kind === 'json' || type.kind === 'raw' || (type.kind === 'array' && Array.isArray(value))) return value;
  try {
    const converted = own.toDatabase(value, platform, true);
    // The codecs take digits for a number, but '007' is meant for the variant that holds text.
    const isDigits = isNumeric(type) && !own.customType && typeof value === 'string';
    const isText = own.hasUsersType && type.kind === 'text' && typeof value !== 'string' && converted === value;
    if ((isDigits || isText) && !isLoose) return undefined;
    if ('items' in type && type.items) own.check(converted);
    else own.bracket(converted);
    return converted;
  } catch {
    return undefined;
  }
}

/** The variants that a value could belong to, where nothing says which. */
export function variantsTaking(variants: readonly Variant[], value: unknown, platform: Platform): Variant[] {
  const taking = (isLoose: boolean): Variant[] =>
    variants.filter((variant) => asValueOf(variant, value, platform, isLoose) !== undefined);
  const strict = taking(false);
  return strict.length > 0 ? strict : taking(true);
}

/** A member's value in the form that the merged field takes. */
export function storeVariant(merged: Field, { own }: Variant, value: unknown, platform: Platform): unknown {
  if (merged.source !== 'member') return toShared(own, merged, value, platform);
  if (own.customType instanceof JsonType) return Utils.copy(value);
  const converted = own.toDatabase(value, platform);
  if (own.type.kind === 'json') return converted;
  const checked = own.check(converted);
  // A `number[]` is text in a column, and keeps its numbers in a document.
  return own.type.kind === 'array' && own.type.of.kind === 'text' ? documentOf(converted) : checked;
}

/** What the merged field holds, as the variant's member holds it. */
export function readVariant(merged: Field, { own }: Variant, stored: unknown, platform: Platform): unknown {
  if (merged.source !== 'member') return sharedToJs(own, merged, stored, platform);
  const { type, customType } = own;
  try {
    if (type.kind === 'array') checkMember(own, stored);
    const isAsIs =
      type.kind === 'json' || type.kind === 'array' || (type.kind === 'float' && typeof stored === 'number');
    const value = isAsIs ? Utils.copy(stored) : fromShared(type, stored);
    return customType && customType.constructor !== JsonType ? customType.convertToJSValue(value, platform) : value;
  } catch (error) {
    throw own.unreadable(error);
  }
}
