// A random model as MikroORM's entities. Each call makes new ones, since MikroORM ties a class to one database.
import { defineEntity, p } from '@mikro-orm/core';
import {
  allLinks,
  hasChildren,
  hasRows,
  isA,
  lineageOf,
  repeatsColumns,
  rootOf,
  type Link,
  type Model,
  type Shape,
} from './shapes.ts';
import { defineEmbeddables, Tagged, VALUES } from './values.ts';

const number = () => p.integer().autoincrement(false);
const KEYS = {
  generated: () => ({ id: p.integer().primary() }),
  bigint: () => ({ id: p.bigint().autoincrement(false).primary() }),
  uuid: () => ({ id: p.uuid().primary() }),
  text: () => ({ id: p.string().primary() }),
  custom: () => ({ id: p.type(Tagged).autoincrement(false).primary() }),
  pair: () => ({ zone: p.string().primary(), no: number().primary() }),
  same: () => ({}),
  child: () => ({ no: number().primary() }),
  shared: () => ({ no: number().primary() }),
};

/** The columns of a key, as the relations that share them name them. */
function sharedColumns(shape: Shape): string[] {
  const { key, name } = rootOf(shape);
  const own = Object.keys(KEYS[key.kind]()).map((property) => `${name.toLowerCase()}_${property}`);
  return 'owner' in key ? [...sharedColumns(key.owner), ...own] : own;
}

/** The same, as the entity's own table names them. */
function keyColumns(shape: Shape): string[] {
  const { key } = rootOf(shape);
  return [...('owner' in key ? sharedColumns(key.owner) : []), ...Object.keys(KEYS[key.kind]())];
}

export function entitiesOf(model: Model) {
  const embeddables = defineEmbeddables();
  const defined = new Map();

  const owning = (link: Link) => {
    const { name, kind, targets, inverse, targetKey } = link;
    let built = p[kind](
      (targets.length > 1 ? targets.map((to) => defined.get(to)) : defined.get(targets[0]!)) as never,
    );
    if (inverse && targets.length === 1) built = built.inversedBy(inverse);
    if (kind === 'manyToMany') {
      if (targets.length > 1) built = built.discriminator(`item${name}`);
      // Unnamed, a parent's would be one table for each subtype.
      if (rootOf(link.holder).tables === 'each') built = built.pivotTable(`pivot_${name}`);
      return link.isOrdered ? built.owner().fixedOrder() : built.owner();
    }
    if (kind === 'oneToOne') built = built.owner();
    if (link.isRef) built = built.ref();
    if (targetKey) built = built.targetKey(targetKey);
    if (link.sharesColumns) built = built.joinColumns(...sharedColumns(targets[0]!));
    if (repeatsColumns(targets[0]!) && !targetKey) {
      const columns = keyColumns(targets[0]!);
      if (!link.sharesColumns) built = built.joinColumns(...columns.map((column) => `${name}_${column}`));
      built = built.referencedColumnNames(...columns);
    }
    return link.isKey ? built.primary() : built.nullable();
  };
  const inverseSide = ({ kind, holder, name }: Link) =>
    p[kind === 'manyToOne' ? 'oneToMany' : kind](defined.get(holder)).mappedBy(name);

  const hierarchyOf = (root: Shape) => {
    if (!hasChildren(model, root)) return {};
    if (root.tables === 'each') return { inheritance: 'tpt' };
    if (root.tables !== 'one with a map') return { discriminatorColumn: 'kind' };
    return {
      discriminatorColumn: 'kind',
      discriminatorMap: Object.fromEntries(concrete(root).map(({ name }) => [tagOf(name), name])),
    };
  };
  const concrete = (root: Shape) => model.shapes.filter((shape) => isA(shape, root) && hasRows(shape));
  const rootProperties = (root: Shape) => {
    const isTarget = (key: string) =>
      allLinks(model).some(({ targetKey, targets }) => targetKey === key && targets.some((to) => isA(to, root)));
    const hasEnum = root.tables === 'one with an enum' && hasChildren(model, root);
    return {
      ...KEYS[root.key.kind](),
      label: p.string(),
      slug: isTarget('slug') ? p.string().unique() : p.string(),
      code: isTarget('code') ? number().unique() : number(),
      ...(root.hasVersion && { version: p.integer().version() }),
      ...(hasEnum && { kind: p.enum(concrete(root).map(({ name }) => tagOf(name))) }),
    };
  };

  for (const shape of model.shapes.toSorted((a, b) => lineageOf(a).length - lineageOf(b).length)) {
    const sides = (links: Link[]) => Object.fromEntries(links.map((link) => [link.name, () => owning(link)]));
    const inverses = allLinks(model).filter(
      ({ inverse, inverseOn, targets }) => inverse && (inverseOn ? inverseOn === shape : targets.includes(shape)),
    );
    const properties = {
      ...sides(shape.links.filter(({ isKey }) => isKey)),
      ...(shape.parent ? {} : rootProperties(shape)),
      ...Object.fromEntries(
        shape.values.map(({ name, kind }) => [name, () => VALUES[kind].property(embeddables).nullable()]),
      ),
      ...sides(shape.links.filter(({ isKey }) => !isKey)),
      ...Object.fromEntries(inverses.map((link) => [link.inverse, () => inverseSide(link)])),
    };
    const { tables, schema } = rootOf(shape);
    const isTagged = tables === 'one with an enum' && hasRows(shape) && hasChildren(model, rootOf(shape));
    const options = {
      name: shape.name,
      abstract: shape.isAbstract,
      ...(schema && { schema }),
      ...(shape.parent ? { extends: defined.get(shape.parent) } : hierarchyOf(shape)),
      ...(isTagged && { discriminatorValue: tagOf(shape.name) }),
    };
    defined.set(shape, defineEntity({ ...options, properties } as never));
  }
  return {
    entities: [...defined.values(), ...Object.values(embeddables)],
    entityOf: (shape: Shape) => defined.get(shape),
  };
}

const tagOf = (name: string): string => `is ${name}`;
