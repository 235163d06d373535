// A random model as plain data: keys of every shape, every kind of relation, both kinds of inheritance, and schemas.
import { VALUES, type ValueKind } from './values.ts';

export type Pick = <T>(choices: readonly T[]) => T;

export type Key =
  | { kind: 'generated' | 'bigint' | 'uuid' | 'text' | 'custom' | 'pair' }
  /** The key of its `owner`, and a number of its own unless it is `same`. A `shared` one has a relation to each owner above too. */
  | { kind: 'same' | 'child' | 'shared'; owner: Shape };

export interface Link {
  name: string;
  kind: 'manyToOne' | 'oneToOne' | 'manyToMany';
  holder: Shape;
  /** Several make it polymorphic. */
  targets: Shape[];
  inverse?: string;
  /** Where the inverse side is declared, if not on the target. */
  inverseOn?: Shape;
  isRef?: boolean;
  isKey?: boolean;
  isOrdered?: boolean;
  /** The unique property that it points at, in place of the key. */
  targetKey?: 'slug' | 'code';
  /** Its columns have the names that all relations to its target's owners use, so those of one entity share them. */
  sharesColumns?: boolean;
  /** It shares the columns of that link, and leads to an owner of its target. */
  follows?: Link;
}

export interface Shape {
  name: string;
  parent?: Shape;
  isAbstract?: boolean;
  /** A root that is not abstract, though its enum has only its subtypes. */
  isUnlisted?: boolean;
  /** These count only for a root. */
  key: Key;
  tables: 'one' | 'one with an enum' | 'one with a map' | 'each';
  schema?: string;
  hasVersion?: boolean;
  values: { name: string; kind: ValueKind }[];
  links: Link[];
}

export interface Model {
  shapes: Shape[];
  schema: string | undefined;
}

export const lineageOf = (shape: Shape): Shape[] => (shape.parent ? [shape, ...lineageOf(shape.parent)] : [shape]);
export const rootOf = (shape: Shape): Shape => lineageOf(shape).at(-1)!;
export const isA = (shape: Shape, other: Shape): boolean => lineageOf(shape).includes(other);
export const linksOf = (shape: Shape): Link[] => lineageOf(shape).flatMap(({ links }) => links);
export const valuesOf = (shape: Shape): Shape['values'] => lineageOf(shape).flatMap(({ values }) => values);
export const allLinks = ({ shapes }: Model): Link[] => shapes.flatMap(({ links }) => links);
export const hasChildren = ({ shapes }: Model, shape: Shape): boolean => shapes.some(({ parent }) => parent === shape);

export function inversesOf(model: Model, shape: Shape): Link[] {
  return allLinks(model).filter(
    ({ inverse, inverseOn, targets }) => inverse && (inverseOn ? [inverseOn] : targets).some((on) => isA(shape, on)),
  );
}

/** The entities whose keys are part of this one's, nearest first. */
export function ownersOf(shape: Shape): Shape[] {
  const { key } = rootOf(shape);
  return 'owner' in key ? [key.owner, ...ownersOf(key.owner)] : [];
}

/** Whether the properties of its key share a column. */
export const repeatsColumns = (shape: Shape): boolean =>
  [shape, ...ownersOf(shape)].some((one) => rootOf(one).links.some(({ isKey, follows }) => isKey && follows));
export const hasRows = ({ isAbstract, isUnlisted }: Shape): boolean => !isAbstract && !isUnlisted;

const SIMPLE_KEYS = ['generated', 'generated', 'generated', 'bigint', 'uuid', 'text', 'custom', 'pair'] as const;

export function randomModel(pick: Pick): Model {
  let count = 0;
  const chance = (oneIn: number): boolean => pick(Array.from({ length: oneIn }, (_, at) => at === 0));
  const model: Model = { shapes: [], schema: pick([undefined, undefined, 'harbour']) };
  const { shapes } = model;

  const addShape = (own: Partial<Shape>): Shape => {
    const values = Array.from({ length: pick([0, 1, 1, 2]) }, () => ({
      name: `value${++count}`,
      kind: pick(Object.keys(VALUES) as ValueKind[]),
    }));
    const tables = pick(['one', 'one with an enum', 'one with a map', 'each', 'each'] as const);
    const shape: Shape = { name: `Type${++count}`, key: { kind: 'generated' }, tables, values, links: [], ...own };
    shapes.push(shape);
    return shape;
  };
  const addLink = (holder: Shape, own: Partial<Link> & { targets: Shape[] }): Link => {
    const link: Link = { name: `link${++count}`, kind: 'manyToOne', holder, isRef: chance(4), ...own };
    if (chance(2)) link.inverse = `back${count}`;
    holder.links.push(link);
    return link;
  };
  const followOwners = (link: Link, owners: Shape[]): void => {
    // MikroORM refuses two relations with the very same columns.
    const isSame = (owner: Shape) =>
      [link.targets[0]!, ...owners].map(rootOf).some(({ key }) => key.kind === 'same' && key.owner === owner);
    for (const owner of owners.filter((one) => !isSame(one))) {
      const follower = addLink(link.holder, {
        targets: [owner],
        isKey: link.isKey,
        sharesColumns: true,
        follows: link,
      });
      if (chance(2)) link.holder.links.unshift(link.holder.links.pop() ?? follower);
    }
  };

  for (let roots = pick([2, 3, 3, 4]); roots > 0; roots--) {
    const owner = shapes.length > 0 && chance(2) ? pick([pick(shapes), shapes.at(-1)!]) : undefined;
    const key: Key = owner ? { kind: pick(['same', 'child', 'shared', 'shared']), owner } : { kind: pick(SIMPLE_KEYS) };
    const root = addShape({ key, schema: chance(5) ? 'yard' : undefined, hasVersion: chance(5) });
    if (!owner) continue;
    const kind = key.kind === 'same' ? 'oneToOne' : 'manyToOne';
    const link = addLink(root, { kind, targets: [owner], isKey: true, sharesColumns: true });
    if (key.kind === 'shared') followOwners(link, ownersOf(owner));
  }
  for (let subtypes = pick([0, 0, 1, 2, 3]); subtypes > 0; subtypes--) {
    const parent = pick([pick(shapes), shapes.at(-1)!, shapes.at(-1)!.parent ?? shapes[0]!]);
    if (!hasChildren(model, parent)) parent.isAbstract = chance(3);
    if (!parent.parent && parent.tables === 'one with an enum' && !hasChildren(model, parent))
      parent.isUnlisted = chance(2);
    addShape({ parent });
  }

  for (let links = pick([2, 3, 4]); links > 0; links--) {
    const [holder, target] = [pick(shapes), pick(shapes)];
    // MikroORM cannot make a pivot table for such a key.
    const many = [holder, target].some(repeatsColumns) ? 'manyToOne' : 'manyToMany';
    const kind = pick(['manyToOne', 'manyToOne', 'oneToOne', many, many] as const);
    const link = addLink(holder, { kind, targets: [target], isOrdered: kind === 'manyToMany' && chance(4) });
    const variety = pick(['plain', 'plain', 'polymorphic', 'target key', 'polymorphic by slug', 'shared', 'root']);
    const others = shapes.filter((other) => rootOf(other) !== rootOf(target));
    const alike = others.filter((other) => rootOf(other).key.kind === rootOf(target).key.kind && !ownersOf(other)[0]);
    if (variety === 'polymorphic' && alike.length > 0) link.targets.push(pick(alike));
    if (kind === 'manyToMany' && link.targets.length > 1) link.inverse = undefined;
    if (variety === 'root' && kind === 'manyToMany' && link.inverse && target.parent) link.inverseOn = rootOf(target);
    if (kind === 'manyToMany') continue;
    // MikroORM hangs on a target key where the primary key is composite.
    const hasOneKey = rootOf(target).key.kind !== 'pair' && !ownersOf(target)[0];
    if (variety === 'target key' && hasOneKey) link.targetKey = pick(['slug', 'code']);
    if (variety === 'polymorphic by slug' && alike.length > 0) {
      const other = pick(alike);
      if (hasOneKey) Object.assign(link, { targetKey: 'slug', targets: [target, other] });
    }
    // Its columns must be no others'.
    const isFree = shapes.every(
      (kin) => rootOf(kin) !== rootOf(holder) || kin.links.every(({ sharesColumns }) => !sharesColumns),
    );
    if (
      variety === 'shared' &&
      kind === 'manyToOne' &&
      isFree &&
      ownersOf(target)[0] &&
      !ownersOf(target).some((owner) => rootOf(owner) === rootOf(holder))
    ) {
      link.sharesColumns = true;
      followOwners(link, ownersOf(target));
    }
  }
  return model;
}

/** For a fault's report. */
export function describeModel({ shapes, schema }: Model): string {
  const named = (key: string, value: unknown): unknown =>
    ['parent', 'owner', 'inverseOn', 'follows'].includes(key)
      ? (value as Shape | undefined)?.name
      : key === 'targets'
        ? (value as Shape[]).map(({ name }) => name)
        : key === 'holder' || value === false
          ? undefined
          : value;
  const lines = shapes.map(({ links, ...shape }) => {
    const own = shape.parent ? { ...shape, key: undefined, tables: undefined } : shape;
    return [own, ...links].map((part) => JSON.stringify(part, named).replaceAll('"', '')).join('\n    ');
  });
  return [`schema: ${schema}`, ...lines].join('\n');
}
