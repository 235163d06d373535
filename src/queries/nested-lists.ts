// Inside an embeddable that is stored as JSON, MikroORM reads a list of embeddables as if it were one of them. It tells such
// a list by the "~" in its property's name, so a condition on it is moved to a second name that has none.
import { Utils, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';

type Filter = Record<string, unknown>;

const ON_WHOLE = ['$contains', '$contained', '$overlap'];

/** MikroORM lets a name with "::" pass, though the entity's list of properties lacks it. */
const secondName = ({ name }: EntityProperty): string => name.split('~').join('::');

const isNestedList = ({ array, embeddable, name }: EntityProperty): boolean =>
  Boolean(array && embeddable) && name.includes('~');

/** The second names are not enumerable, so only a filter finds them. */
export function nameNestedLists({ props, properties }: EntityMetadata): void {
  for (const prop of props)
    if (isNestedList(prop)) Object.defineProperty(properties, secondName(prop), { value: prop, configurable: true });
}

/** Takes the conditions on nested lists out of the one that `filter` has on the embeddable `prop`. */
export function liftNestedLists(filter: Filter, key: string, prop: EntityProperty): void {
  const given = filter[key];
  const lift = ({ array, embeddedProps }: EntityProperty, condition: unknown): unknown => {
    if (array || !Utils.isPlainObject<Filter>(condition) || !Utils.hasObjectKeys(condition)) return condition;
    const kept = Object.entries(condition).flatMap(([name, inner]) => {
      const member = Object.hasOwn(embeddedProps, name) ? embeddedProps[name] : undefined;
      if (!member?.embeddable || inner === undefined) return [[name, inner]];
      if (isNestedList(member) && isOnMembers(inner)) {
        filter[secondName(member)] = inner ?? { $eq: null };
        return [];
      }
      const rest = lift(member, inner);
      return rest === undefined ? [] : [[name, rest]];
    });
    return kept.length > 0 ? Object.fromEntries(kept) : undefined;
  };
  const rest = lift(prop, given);
  if (rest === undefined && given !== undefined) Reflect.deleteProperty(filter, key);
  else filter[key] = rest;
}

function isOnMembers(condition: unknown): boolean {
  if (!Utils.isPlainObject<Filter>(condition)) return condition === null;
  return Object.keys(condition).some((key) => !ON_WHOLE.includes(key));
}
