// Outside a flush, MikroORM turns any entity into its primary key. That is another row's value for a relation with a
// `targetKey`, and half of the value for a polymorphic one.
import {
  helper,
  PolymorphicRef,
  QueryHelper,
  Reference,
  ReferenceKind,
  Utils,
  type EntityMetadata,
  type EntityProperty,
} from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import { isToOneOwner } from '../mapping/fields.ts';

type Values = Record<string, unknown>;

export function needsSpelling(prop: EntityProperty): boolean {
  return Boolean(prop.targetKey ?? prop.polymorphic) && isToOneOwner(prop);
}

/** The values of a write, or a list of them, with each such entity as what the relation's columns hold. */
export function spellOutLinks<T>(meta: EntityMetadata | undefined, data: T): T {
  if (!meta?.root.relations.some(needsSpelling) && !meta?.relations.some(needsSpelling)) return data;
  if (Array.isArray(data)) return data.map((row: unknown) => spellOutLinks(meta, row)) as T;
  if (!Utils.isPlainObject(data)) return data;
  const spelled: Values = { ...data };
  for (const name of Object.keys(spelled)) {
    const prop = meta.properties[name] ?? meta.root.properties[name];
    if (prop && needsSpelling(prop)) spelled[name] = linkValue(prop, spelled[name]);
  }
  return spelled as T;
}

/** In a filter, MikroORM also looks for a collection's item by the key columns of its owner, if those are several. */
export function conditionNeedsSpelling(prop: EntityProperty): boolean {
  return (
    needsSpelling(prop) ||
    (prop.kind === ReferenceKind.MANY_TO_MANY && !prop.polymorphic && prop.joinColumns.length > 1)
  );
}

/** The same for a condition on the relation. */
export function spellOutCondition(prop: EntityProperty, condition: unknown): unknown {
  const one = (given: unknown): unknown => {
    const value = linkValue(prop, given);
    return value instanceof PolymorphicRef ? value.toTuple() : value;
  };
  if (!Utils.isPlainObject(condition)) return Array.isArray(condition) ? condition.map(one) : one(condition);
  const spelled: Values = { ...condition };
  for (const key of Object.keys(spelled))
    if (Utils.isOperator(key, false)) spelled[key] = spellOutCondition(prop, spelled[key]);
  return spelled;
}

export function linkValue(prop: EntityProperty, given: unknown): unknown {
  if (!Utils.isEntity(given, true)) return given;
  const entity: object = Reference.unwrapReference(given);
  const { targetKey, discriminatorMap } = prop;
  const key: unknown = targetKey ? (entity as Values)[targetKey] : QueryHelper.processParams(entity);
  if (key === undefined) {
    const { className } = helper(entity).__meta;
    throw new BrackishError('INVALID_VALUE', `${prop.name} refers to ${className}.${targetKey}, which is not loaded.`, {
      properties: [prop.name],
    });
  }
  if (!prop.polymorphic) return key;
  const discriminator = QueryHelper.findDiscriminatorValue(discriminatorMap ?? {}, entity.constructor as never);
  return new PolymorphicRef(discriminator ?? helper(entity).__meta.className, Array.isArray(key) ? key.flat(9) : key);
}
