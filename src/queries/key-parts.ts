// MikroORM reads a part of a target's key from the relation's own columns, with no join. It takes the column at the part's
// place in the key, which is another part's once an earlier one has several columns.
import { Utils, type EntityProperty } from '@mikro-orm/core';
import { isToOneOwner } from '../mapping/fields.ts';
import { hasNestedKey } from '../mapping/key-shapes.ts';

function leadsToNestedKey(prop: EntityProperty): boolean {
  return (
    Boolean(prop.targetMeta && hasNestedKey(prop.targetMeta)) &&
    isToOneOwner(prop) &&
    !prop.polymorphic &&
    !prop.targetKey
  );
}

/** Has the relation answer with the place of the right column, for a part of the key or for one of the target's columns. */
export function placeKeyParts(prop: EntityProperty): void {
  if (!leadsToNestedKey(prop)) return;
  const { referencedColumnNames, referencedPKs, targetMeta } = prop;
  const parts = targetMeta?.getPrimaryProps() ?? [];
  const indexOf = (name: string): number => {
    const columns = parts.find((part) => part.name === name)?.fieldNames;
    if (columns) return referencedColumnNames.indexOf(columns[columns.length - 1] ?? '');
    // A condition further down the key arrives as a column of the target, under the alias of the relation's owner.
    const column = name.slice(name.indexOf('.') + 1);
    const isOfRelation = parts.some((part) => part.targetMeta && part.fieldNames.includes(column));
    return isOfRelation ? referencedColumnNames.indexOf(column) : -1;
  };
  prop.referencedPKs = Object.defineProperty([...referencedPKs], 'indexOf', { value: indexOf });
}

/** Whether a condition on the relation compares a part of several columns as a whole, for which the target must be joined. */
export function comparesWidePart(prop: EntityProperty, condition: unknown): boolean {
  if (!Utils.isPlainObject(condition) || !leadsToNestedKey(prop)) return false;
  return Object.entries(condition as object).some(([name, inner]: [string, unknown]) => {
    const part = prop.targetMeta?.properties[name];
    if (!part?.primary || part.fieldNames.length < 2) return false;
    return (
      !Utils.isPlainObject(inner) ||
      Object.keys(inner).some((key) => Utils.isOperator(key)) ||
      comparesWidePart(part, inner)
    );
  });
}
