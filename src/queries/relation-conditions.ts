import { ReferenceKind, Utils, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { conditionNeedsSpelling, spellOutCondition } from './links.ts';
import { invalidQuery } from './operators.ts';

type Filter = Record<string | symbol, unknown>;

const LOGIC = ['$and', '$or', '$not'];
const QUANTIFIERS = ['$some', '$none', '$every'];
const SUBQUERIES = [...QUANTIFIERS, '$size', '$all'];

/**
 * Puts an `$and`, which changes no meaning, around each condition on a related entity that MikroORM would misread. It
 * takes a relation's `$not` for an operator on its key, a primary key just under a `$not` for the main entity's, and
 * operators on every part of a composite key for the key's values. And a condition on a key overwrites the one that
 * it makes of a `$some` beside it.
 */
export function regroupRelated(filter: unknown, meta: EntityMetadata, isRelated = false): unknown {
  if (Array.isArray(filter)) return filter.map((item) => regroupRelated(item, meta, isRelated));
  if (!Utils.isPlainObject(filter)) return filter;
  const grouped: Filter = { ...filter };
  for (const [key, inner] of Object.entries(grouped)) {
    const prop = Object.hasOwn(meta.properties, key) ? meta.properties[key] : undefined;
    if ((key === '$and' || key === '$or') && !Array.isArray(inner))
      invalidQuery(`${key} takes an array of conditions.`);
    if (LOGIC.includes(key) || QUANTIFIERS.includes(key)) grouped[key] = regroupRelated(inner, meta, isRelated);
    else if (prop?.targetMeta && prop.kind !== ReferenceKind.EMBEDDED) {
      const own = conditionNeedsSpelling(prop) ? spellOutCondition(prop, inner) : inner;
      const related = groupOwnNegation(regroupRelated(own, prop.targetMeta, true));
      const isMisread = !prop.polymorphic && (Boolean(prop.targetKey) || namesInnerKey(related, prop));
      grouped[key] = isMisread ? forceJoin(related, prop.targetMeta.primaryKeys) : related;
    }
  }
  const { $not } = grouped;
  if (isRelated && Utils.isPlainObject($not) && meta.primaryKeys.some((key) => key in $not)) {
    grouped.$not = { $and: [$not] };
  }
  return isRelated ? groupKeyPart(grouped, meta.primaryKeys) : grouped;
}

/**
 * MikroORM compares a condition on the target's primary key with the relation's own column, which holds the `targetKey`.
 * It also sees through a lone `$and` or `$or`, but not through both.
 */
function forceJoin(condition: unknown, key: string[]): unknown {
  if (!Utils.isPlainObject(condition) || !namesProperty(condition)) return condition;
  const names = Object.keys(condition);
  const isLoneGroup = names.length === 1 && LOGIC.includes(names[0] ?? '');
  return isLoneGroup || names.every((name) => key.includes(name)) ? { $and: [condition], $or: [condition] } : condition;
}

/** Where the target's key holds a composite key, MikroORM looks for the parts of that one in the table of the relation. */
function namesInnerKey(condition: unknown, prop: EntityProperty): boolean {
  if (!prop.owner || prop.kind === ReferenceKind.MANY_TO_MANY || !Utils.isPlainObject<Filter>(condition)) return false;
  const key = prop.targetMeta?.getPrimaryProps() ?? [];
  return key.some(
    ({ name, fieldNames }) =>
      fieldNames.length > 1 && Utils.isPlainObject(condition[name]) && namesProperty(condition[name]),
  );
}

function groupKeyPart(condition: Filter, key: string[]): Filter {
  const has = (name: string, isWanted: (operator: string) => boolean): boolean => {
    const inner = condition[name];
    return Utils.isPlainObject(inner) && Object.keys(inner).some(isWanted);
  };
  const names = Object.keys(condition);
  const isWholeKey = key.length > 1 && names.length === key.length && key.every((part) => part in condition);
  const hasSubquery = names.some((name) => has(name, (operator) => SUBQUERIES.includes(operator)));
  const part = key.find((name) =>
    hasSubquery ? name in condition : isWholeKey && has(name, (operator) => Utils.isOperator(operator)),
  );
  if (part === undefined) return condition;
  const { [part]: own, $and, ...rest } = condition;
  return { ...rest, $and: [{ [part]: own, ...($and !== undefined && { $and }) }] };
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
