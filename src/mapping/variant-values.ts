// Finds the members whose type depends on their variant, in an entity's data.
import { isRaw, type EntityMetadata, type EntityProperty, type Platform } from '@mikro-orm/core';
import type { Field, Variant } from './field.ts';
import { readVariant, storeVariant, variantsTaking } from './variants.ts';

type Row = Record<string, unknown>;

/** The fields of such members. The embeddables that lead to one are here too, with null. */
const varying = new WeakMap<EntityProperty, Field | null>();

/** One such value, which is not null. */
export interface VariantValue {
  field: Field;
  /** Nothing where the data does not say which variant it is of. */
  variant: Variant | undefined;
  holder: Row;
  key: string;
  /** The entity's own embeddable, if there is one, and the member's name in it. */
  object: Row | undefined;
  name: string;
}

interface Walk {
  visit: (value: VariantValue) => void;
  /** Whether each embeddable on the way is replaced by a copy, so that the caller's data stays as it is. */
  copies: boolean;
  /** For each embeddable on the way, what gives its members. */
  levels: ((name: string) => unknown)[];
}

/** Has MikroORM pass a merged member's values on untouched. */
export function leaveToVariants(meta: EntityMetadata, prop: EntityProperty, field: Field): void {
  Object.assign(prop, { customType: undefined, type: 'any', runtimeType: 'any' });
  varying.set(prop, field);
  // A filter's operands are converted by the merged embeddable's own copy of the member.
  const [parent = '', name = ''] = prop.embedded ?? [];
  const union = meta.properties[parent]?.targetMeta;
  if (union?.polymorphs) Object.assign(union.properties[name] ?? {}, { customType: undefined });
  for (let at = meta.properties[prop.embedded?.[0] ?? '']; at; at = meta.properties[at.embedded?.[0] ?? ''])
    varying.set(at, null);
}

/** An entity's own properties that hold such members. */
export function varyingProps(meta: EntityMetadata): EntityProperty[] {
  return meta.props.filter((prop) => !prop.embedded && varying.has(prop) && meta.properties[prop.name] === prop);
}

/** `data` has embeddables as objects, or under the names of their inlined members. */
export function eachVariantValue(
  props: readonly EntityProperty[],
  data: Row,
  entity: object | undefined,
  visit: Walk['visit'],
): void {
  for (const prop of props)
    walk({ visit, copies: false, levels: [] }, prop, data, prop.name, (entity as Row | undefined)?.[prop.name]);
}

function walk(how: Walk, prop: EntityProperty, holder: Row, key: string, own: unknown): void {
  const into = (item: unknown, object: unknown): unknown => {
    if (typeof item !== 'object' || item === null || isRaw(item)) return item;
    const members = how.copies ? { ...item } : item;
    walkMembers(how, prop, members as Row, false, (object ?? undefined) as Row | undefined);
    return members;
  };
  const value = holder[key];
  if (value === undefined) {
    if (!prop.object && key === prop.name) walkMembers(how, prop, holder, true, (own ?? undefined) as Row | undefined);
    return;
  }
  const walked = Array.isArray(value)
    ? value.map((item, at) => into(item, (own as unknown[] | null | undefined)?.[at]))
    : into(value, own);
  if (how.copies) holder[key] = walked;
}

function walkMembers(how: Walk, prop: EntityProperty, holder: Row, isFlat: boolean, object: Row | undefined): void {
  const keyOf = (name: string): string => (isFlat ? (prop.embeddedProps[name]?.name ?? name) : name);
  const levels = [...how.levels, (name: string): unknown => holder[keyOf(name)] ?? object?.[name]];
  for (const [name, member] of Object.entries(prop.embeddedProps)) {
    const [field, key] = [varying.get(member), keyOf(name)];
    if (field === null) walk({ ...how, levels }, member, holder, key, object?.[name]);
    if (!field) continue;
    // Every variant's member is stored under the merged key, and MikroORM looks for it under the variant's own.
    if (holder[key] === undefined && field.source === 'member' && field.column !== key && field.column in holder) {
      holder[key] = holder[field.column];
      Reflect.deleteProperty(holder, field.column);
    }
    if (holder[key] === null || holder[key] === undefined || isRaw(holder[key])) continue;
    const variant = field.variants?.find(({ when }) =>
      when.every(({ up, member: kind, value }) => String(levels[levels.length - up]?.(kind)) === value),
    );
    how.visit({ field, variant, holder, key, object, name });
  }
}

/** A value as it is stored. Without its variant, it goes by the first that takes it. */
export function storedValue({ field, variant }: VariantValue, value: unknown, platform: Platform): unknown {
  const { variants = [] } = field;
  const chosen = variant ?? variantsTaking(variants, value, platform)[0] ?? variants[0];
  return chosen ? storeVariant(field, chosen, value, platform) : value;
}

/** The values that a user gave for an entity, with those of its variants as they are stored. */
export function withStoredVariants(
  values: Row,
  properties: Record<string, EntityProperty | undefined>,
  platform: Platform,
): Row {
  let stored = values;
  for (const name in values) {
    const prop = properties[name];
    if (!prop || prop.embedded || !varying.has(prop)) continue;
    const visit = (at: VariantValue): void => void (at.holder[at.key] = storedValue(at, at.holder[at.key], platform));
    walk({ visit, copies: true, levels: [] }, prop, (stored = { ...stored }), name, undefined);
  }
  return stored;
}

/** Converts the variants' values in a plain row that was read, in place. */
export function readVariants(props: readonly EntityProperty[], row: Row, platform: Platform): void {
  eachVariantValue(props, row, undefined, ({ field, variant, holder, key }) => {
    if (variant) holder[key] = readVariant(field, variant, holder[key], platform);
  });
}
