// A model of keys, relations and hierarchies as plain data, and random changes to it. An `id` outlasts a rename.
import { defineEntity, p } from 'brackish';
import type { ModelOptions } from '../../src/model/options.ts';
import type { Pick } from './random-model.ts';

interface Named {
  id: number;
  name: string;
}

export interface Link extends Named {
  targets: number[];
  isMany: boolean;
  /** Points at `code`, whatever the key is. */
  byCode?: boolean;
  /** A collection's other side, and whether that one owns it. */
  inverse?: Named & { owns: boolean };
}

export interface Type extends Named {
  parent?: number;
  isAbstract?: boolean;
  /** These two count only for a root. Every root has `code`, `region` and `slug`, and some keys are made of them. */
  key: 'generated' | 'uuid' | 'code' | 'slug' | 'region and code' | 'code and region';
  tables: 'one' | 'each';
  texts: Named[];
  links: Link[];
}

export type Types = Type[];

const KEYS: Type['key'][] = ['generated', 'generated', 'uuid', 'code', 'slug', 'region and code', 'code and region'];

let lastId = 0;
const named = (prefix: string): Named => ({ id: ++lastId, name: `${prefix}${lastId}` });

export const typeOf = (types: Types, id: number): Type => types.find((type) => type.id === id)!;
export const lineageOf = (types: Types, type: Type): Type[] =>
  type.parent ? [type, ...lineageOf(types, typeOf(types, type.parent))] : [type];
export const rootOf = (types: Types, type: Type): Type => lineageOf(types, type).at(-1)!;
const childrenOf = (types: Types, type: Type): Types => types.filter(({ parent }) => parent === type.id);
const inversesOf = (types: Types, type: Type): Named[] =>
  types.flatMap(({ links }) => links.flatMap(({ inverse, targets }) => (targets[0] === type.id && inverse) || []));

/** What a type itself declares, beside the key. */
export const partsOf = (types: Types, type: Type): Named[] => [
  ...type.texts,
  ...type.links,
  ...inversesOf(types, type),
];

/** Few names, so that subtypes come to share one. */
function textName(pick: Pick, types: Types, type: Type): string {
  const kin = types.filter((other) => lineageOf(types, other).includes(type) || lineageOf(types, type).includes(other));
  const free = ['tag', 'note', 'mark'].filter(
    (name) => !kin.some(({ texts }) => texts.some((text) => text.name === name)),
  );
  return pick([...free, ...free, named('text').name]);
}

function addType(pick: Pick, types: Types, parent?: Type): Type {
  const type: Type = {
    ...named('Type'),
    parent: parent?.id,
    key: pick(KEYS),
    tables: pick(['one', 'each']),
    texts: [],
    links: [],
  };
  types.push(type);
  type.texts.push({ id: ++lastId, name: textName(pick, types, type) });
  return type;
}

function addLink(pick: Pick, types: Types, type: Type, isMany: boolean): void {
  const inverse = isMany && pick([true, true, false]) ? { ...named('back'), owns: false } : undefined;
  type.links.push({ ...named('link'), targets: [pick(types).id], isMany, inverse });
}

export function firstTypes(pick: Pick): Types {
  const types: Types = [];
  for (let i = 0; i < 3; i++) addType(pick, types);
  for (let i = pick([0, 1, 2]); i > 0; i--) addType(pick, types, types[0]);
  for (const isMany of [false, false, false, true, true]) addLink(pick, types, pick(types), isMany);
  return isValid(types) ? types : firstTypes(pick);
}

type Change = (pick: Pick, types: Types, type: Type, link: Link) => unknown;

const CHANGES: Record<string, Change> = {
  key: (pick, types, type) => (rootOf(types, type).key = pick(KEYS)),
  'key of a target': (pick, types, _, link) => (rootOf(types, typeOf(types, link.targets[0]!)).key = pick(KEYS)),
  'target column': (_, __, ___, link) => link.isMany || (link.byCode = !link.byCode),
  'one more target': (pick, types, _, link) => link.inverse ?? link.targets.splice(pick([0, 9]), 0, pick(types).id),
  'one target less': (pick, _, __, link) => link.targets.length > 1 && link.targets.splice(pick([0, 1]), 1),
  'another target': (pick, types, _, link) => {
    const target = typeOf(types, link.targets[0]!);
    const kin = types.filter((other) => rootOf(types, other) === rootOf(types, target));
    if (!link.inverse) link.targets[0] = pick([...kin, ...kin, ...types]).id;
  },
  'owning side': (_, __, ___, { inverse }) => inverse && (inverse.owns = !inverse.owns),
  'name of a text': (pick, types, type) => type.texts[0] && (pick(type.texts).name = textName(pick, types, type)),
  'name of a link': (_, __, ___, link) => (link.name = named('link').name),
  'name of a type': (_, __, type) => (type.name = named('Type').name),
  subtype: (pick, types, type) => addType(pick, types, type),
  tables: (_, types, type) => {
    const root = rootOf(types, type);
    if (childrenOf(types, root).length > 0) root.tables = root.tables === 'one' ? 'each' : 'one';
  },
  'new parent': (pick, types, type) => {
    const root = rootOf(types, type);
    const parent: Type = { ...root, ...named('Type'), isAbstract: pick([true, false]), texts: [], links: [] };
    types.push(parent);
    root.parent = parent.id;
  },
  'another parent': (pick, types, type) => {
    const parent = pick(types);
    if (!lineageOf(types, parent).includes(type)) type.parent = parent.id;
  },
  'no parent': (_, types, type) => Object.assign(type, { key: rootOf(types, type).key, parent: undefined }),
  'text to the parent': (_, types, type) =>
    type.parent && typeOf(types, type.parent).texts.push(...type.texts.splice(0, 1)),
  'link to the parent': (_, types, type) =>
    type.parent && !type.links[0]?.inverse && typeOf(types, type.parent).links.push(...type.links.splice(0, 1)),
};

/** Leaves out what MikroORM cannot handle. */
function isValid(types: Types): boolean {
  const isPolymorphic = ({ targets, byCode }: Link): boolean => {
    const roots = targets.map((id) => rootOf(types, typeOf(types, id)));
    const kinds = roots.map(({ key }) => (key === 'code' ? 'generated' : key));
    return !byCode && new Set(roots).size === roots.length && new Set(kinds).size === 1 && !kinds[0]!.includes(' ');
  };
  // A `targetKey` fails in a hierarchy, and hangs a flush where the key is composite.
  const isBadTarget = ({ targets, byCode }: Link) => {
    const target = typeOf(types, targets[0]!);
    return byCode && (target.parent || childrenOf(types, target).length > 0 || target.key.includes(' '));
  };
  const isSplit = (type: Type) => rootOf(types, type).tables === 'each';
  const isDeep = (type: Type) =>
    types.some((other) => lineageOf(types, other).length > 2 && rootOf(types, other) === rootOf(types, type));
  const isWrongLink = (holder: Type, { targets, isMany, inverse }: Link) =>
    targets.some((id) => {
      const target = typeOf(types, id);
      const isKin = rootOf(types, holder) === rootOf(types, target);
      // It inserts a row's parts out of order for a link within a hierarchy, but for a shallow one's link to itself.
      if (!isMany) return isKin && isSplit(holder) && (holder !== target || isDeep(holder));
      // It reads no inverse side for a holder under an abstract type that has a parent.
      if (
        inverse &&
        [holder, target].some((side) => lineageOf(types, side).some((one) => one.isAbstract && one.parent))
      )
        return true;
      // It names both columns of such a pivot alike, and gives each table of a hierarchy a pivot of its own.
      const isInherited = (side: Type) => isSplit(side) && childrenOf(types, side).length > 0;
      return (isKin && (holder.parent ?? target.parent)) || isInherited(holder) || (inverse && isInherited(target));
    });
  return types.every((type) => {
    const names = lineageOf(types, type).flatMap(({ texts }) => texts.map(({ name }) => name));
    return (
      new Set(names).size === names.length &&
      !type.links.some((link) => isWrongLink(type, link)) &&
      (!type.isAbstract || childrenOf(types, type).length > 0) &&
      type.links.every((link) => (link.targets.length === 1 ? !isBadTarget(link) : isPolymorphic(link)))
    );
  });
}

/** One change, and now and then two at once. */
export function changed(pick: Pick, before: Types): { after: Types; what: string[] } {
  for (;;) {
    const after = structuredClone(before);
    const what = Array.from({ length: pick([1, 1, 1, 2]) }, () => pick(Object.keys(CHANGES)));
    const differs = what.map((name) => {
      const was = JSON.stringify(after);
      CHANGES[name]!(pick, after, pick(after), pick(after.flatMap(({ links }) => links)));
      return JSON.stringify(after) !== was;
    });
    if (differs.every(Boolean) && isValid(after)) return { after, what };
  }
}

export function renamesOf(before: Types, after: Types): string[] {
  return before.flatMap((old) => {
    const now = typeOf(after, old.id);
    const parts = lineageOf(after, now).flatMap((type) => partsOf(after, type));
    const own = partsOf(before, old).flatMap(({ id, name }) => {
      const part = parts.find((other) => other.id === id);
      return part && part.name !== name ? `${now.name}.${name}=${part.name}` : [];
    });
    return old.name === now.name ? own : [`${old.name}=${now.name}`, ...own];
  });
}

function keyProperties(types: Types, root: Type): object {
  const isTarget = types.some(({ links }) =>
    links.some(({ byCode, targets }) => byCode && rootOf(types, typeOf(types, targets[0]!)) === root),
  );
  const part = (name: string, property) => ({ [name]: root.key.includes(name) ? property.primary() : property });
  const number = () => p.integer().autoincrement(false);
  const [code, region] = [part('code', isTarget ? number().unique() : number()), part('region', number())];
  return {
    ...{ generated: { id: p.integer().primary() }, uuid: { id: p.uuid().primary() } }[root.key as string],
    ...(root.key === 'code and region' ? { ...code, ...region } : { ...region, ...code }),
    ...part('slug', p.string()),
    label: p.string(),
  };
}

export function modelOf(types: Types): ModelOptions {
  const defined = new Map<number, ReturnType<typeof defineEntity>>();
  const sides = types.flatMap((type) => type.links.flatMap((link) => (link.inverse ? { type, link } : [])));
  const side = (target: number, other: string, owns: boolean) =>
    p.manyToMany(defined.get(target)!)[owns ? 'inversedBy' : 'mappedBy'](other as never);
  const linkOf = ({ id, targets, isMany, byCode, inverse }: Link) => {
    const to = (targets.length > 1 ? targets.map((id) => defined.get(id)) : defined.get(targets[0]!)) as never;
    if (inverse) return side(targets[0]!, inverse.name, !inverse.owns);
    if (isMany) return targets.length > 1 ? p.manyToMany(to).discriminator(`item${id}`) : p.manyToMany(to);
    return byCode
      ? p
          .manyToOne(to)
          .nullable()
          .targetKey('code' as never)
      : p.manyToOne(to).nullable();
  };

  for (const type of types.toSorted((a, b) => lineageOf(types, a).length - lineageOf(types, b).length)) {
    const inverses = sides.filter(({ link }) => link.targets[0] === type.id);
    const properties = {
      ...(type.parent ? {} : keyProperties(types, type)),
      ...Object.fromEntries([
        ...type.texts.map(({ name }) => [name, p.string().nullable()]),
        ...type.links.map((link) => [link.name, () => linkOf(link)]),
        ...inverses.map(({ type: holder, link }) => [
          link.inverse!.name,
          () => side(holder.id, link.name, link.inverse!.owns),
        ]),
      ]),
    };
    const hierarchy = type.tables === 'one' ? { discriminatorColumn: 'kind' } : { inheritance: 'tpt' };
    const place = type.parent ? { extends: defined.get(type.parent) } : childrenOf(types, type).length > 0 && hierarchy;
    defined.set(type.id, defineEntity({ name: type.name, abstract: type.isAbstract, properties, ...place } as never));
  }
  return { entities: Array.from(defined.values()) };
}
