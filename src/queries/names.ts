// The names in a query that its entity does not have.
import { Utils, ValidationError, type EntityMetadata, type EntityProperty } from '@mikro-orm/core';
import { isBrackishError, withCode } from '../errors.ts';
import { unescapeKey } from './filter-input.ts';

/** MikroORM's words for a query that it cannot read. Most come in a plain `Error`, as may those of a user's own type. */
const UNREADABLE =
  /^(?:Trying to (?:query by|order by|join) |Invalid query|Invalid order direction|Using (?:group )?operators|(?:Mixing c|C)ollection operators)/;

/** Gives MikroORM's refusal of a filter, an order or a join its code. The error keeps its class. */
export function codingRefusals<T>(build: () => T): T {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof Error) || isBrackishError(error) || !UNREADABLE.test(error.message)) throw error;
    error.stack = error.stack && unescapeKey(error.stack);
    error.message = unescapeKey(error.message);
    throw withCode(error, 'QUERY_INVALID');
  }
}

/** Checks the paths of `fields`, `exclude` or `populate`. MikroORM passes over some unknown ones, and trips on others. */
export function checkPaths(owners: readonly EntityMetadata[], paths: unknown): void {
  for (const path of Utils.asArray(paths)) {
    if (typeof path === 'string') checkPath(owners, path);
    // `{ reef: ['name'] }` in `fields`.
    else if (Utils.isPlainObject(path) && typeof path.field !== 'string') {
      for (const [name, inner] of Object.entries(path)) checkPaths(checkPath(owners, name), inner);
    }
  }
}

/** Checks the plain names of a `groupBy`, which may also be those of columns. */
export function checkGroups(meta: EntityMetadata, groups: unknown): void {
  for (const name of Utils.asArray(groups)) {
    if (typeof name !== 'string' || !/^\w+$/.test(name)) continue;
    const isColumn = ({ fieldNames }: EntityProperty): boolean => Utils.asArray(fieldNames).includes(name);
    if (!meta.props.some(isColumn)) checkPath([meta], name);
  }
}

/** Gives the entities that the path leads to. */
function checkPath(start: readonly EntityMetadata[], path: string): readonly EntityMetadata[] {
  let owners = start;
  for (const step of path.split('.')) {
    const [name = ''] = step.split(':');
    if (name === '*' || name === '$infer') return [];
    const props = owners.flatMap((meta) => propertiesNamed(meta, name));
    if (props.length === 0) {
      const entity = start[0]?.className;
      if (entity === undefined) return [];
      throw withCode(ValidationError.invalidPropertyName(entity as never, path), 'QUERY_INVALID', { entity });
    }
    // The keys of a document are not known.
    if (props.some(({ targetMeta, columnTypes }) => !targetMeta && /^json/.test(columnTypes?.[0] ?? ''))) return [];
    owners = props.flatMap(({ polymorphTargets, targetMeta }) => polymorphTargets ?? targetMeta ?? []);
  }
  return owners;
}

/** A query on an entity may name the properties of those that extend it. */
function propertiesNamed(meta: EntityMetadata, name: string): EntityProperty[] {
  if (Object.hasOwn(meta.properties, name)) return [meta.properties[name] as EntityProperty];
  const others = [...(meta.root === meta ? [] : [meta.root]), ...(meta.allTPTDescendants ?? [])];
  return others.flatMap(({ properties }) => (Object.hasOwn(properties, name) ? (properties[name] ?? []) : []));
}
