import { ReferenceKind, Utils, type EntityMetadata } from '@mikro-orm/core';

type Filter = Record<string | symbol, unknown>;

const LOGIC = ['$and', '$or', '$not'];

/**
 * MikroORM takes a relation's `$not` for an operator on its key, and so leaves out the join that the properties in it
 * need. It also takes a primary key just under a `$not` for the main entity's. An `$and` around each prevents that.
 */
export function groupNegations(filter: unknown, meta: EntityMetadata, isRelated = false): unknown {
  if (Array.isArray(filter)) return filter.map((item) => groupNegations(item, meta, isRelated));
  if (!Utils.isPlainObject(filter)) return filter;
  const grouped: Filter = { ...filter };
  for (const [key, inner] of Object.entries(grouped)) {
    const prop = Object.hasOwn(meta.properties, key) ? meta.properties[key] : undefined;
    if (LOGIC.includes(key)) grouped[key] = groupNegations(inner, meta, isRelated);
    else if (prop?.targetMeta && prop.kind !== ReferenceKind.EMBEDDED) {
      grouped[key] = groupOwnNegation(groupNegations(inner, prop.targetMeta, true));
    }
  }
  const { $not } = grouped;
  if (isRelated && Utils.isPlainObject($not) && meta.primaryKeys.some((key) => key in $not)) {
    grouped.$not = { $and: [$not] };
  }
  return grouped;
}

function groupOwnNegation(condition: unknown): unknown {
  if (!Utils.isPlainObject(condition) || !namesProperty(condition.$not)) return condition;
  const { $not, ...rest }: Filter = condition;
  // MikroORM gives each member of an `$and` its own join to a collection, so the conditions stay in one.
  return { $and: [{ ...rest, $not }] };
}

function namesProperty(condition: unknown): boolean {
  if (Array.isArray(condition)) return condition.some(namesProperty);
  if (!Utils.isPlainObject(condition)) return false;
  return Object.entries(condition).some(([key, inner]) =>
    LOGIC.includes(key) ? namesProperty(inner) : !Utils.isOperator(key),
  );
}
