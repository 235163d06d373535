// Entities as plain data. Each has a label, which stands for it in links, so a link to the wrong row shows whatever the keys
// are. The numbers in keys are small and the same in every table, so a wrong one finds a row too.
import { Collection, Reference, wrap } from '@mikro-orm/core';
import {
  hasRows,
  inversesOf,
  isA,
  linksOf,
  rootOf,
  valuesOf,
  type Link,
  type Model,
  type Pick,
  type Shape,
} from './shapes.ts';
import { plain, VALUES } from './values.ts';

export interface Item {
  label: string;
  shape: Shape;
  /** Its key's own parts, its unique properties and its values. */
  values: Record<string, unknown>;
  links: Record<string, Item | Item[] | null>;
}

export type Graph = Item[];

const linked = (item: Item, { name }: Link): Item[] => [item.links[name] ?? []].flat();
export const itemsOf = (graph: Graph, shapes: Shape[]): Item[] =>
  graph.filter(({ shape }) => shapes.some((other) => isA(shape, other)));

export function isReferredTo(graph: Graph, item: Item): boolean {
  return graph.some((other) =>
    linksOf(other.shape).some(
      (link) => (link.kind !== 'manyToMany' || link.targets.length > 1) && linked(other, link).includes(item),
    ),
  );
}

export function randomGraph(pick: Pick, model: Model): Graph {
  const graph: Graph = [];
  for (const root of model.shapes.filter(({ parent }) => !parent)) {
    const shapes = model.shapes.filter((shape) => isA(shape, root) && hasRows(shape));
    const size = Math.max(3, shapes.length + 1);
    for (let at = 0; at < size; at++) {
      const [shape, no] = [shapes[at % shapes.length]!, ((at + 1) % size) + 1];
      const key = {
        bigint: { id: BigInt(no) },
        uuid: { id: `00000000-0000-4000-8000-00000000000${no}` },
        text: { id: `${no}` },
        custom: { id: `#${no}` },
        pair: { zone: `${(at % 2) + 1}`, no },
        child: { no },
        shared: { no },
      }[root.key.kind as string];
      const label = `${shape.name}-${at}`;
      const item: Item = { label, shape, values: { ...key, slug: `s${size - at}`, code: size - at }, links: {} };
      for (const { name, kind } of valuesOf(shape)) item.values[name] = pick([...VALUES[kind].samples, null]);
      const keys = root.links.filter(({ isKey, follows }) => isKey && !follows);
      if (keys.every((link) => relink(pick, graph, item, link))) graph.push(item);
    }
  }
  for (const item of graph) for (const link of changeableLinks(item.shape)) relink(pick, graph, item, link);
  return graph;
}

export const changeableLinks = (shape: Shape): Link[] =>
  linksOf(shape).filter(({ isKey, follows }) => !isKey && !follows);

/** Gives a link new targets, and those that follow it theirs. Returns the links that it set, or nothing if a key has no target. */
export function relink(pick: Pick, graph: Graph, item: Item, link: Link): Link[] | undefined {
  const isTaken = (target: Item) =>
    link.kind === 'oneToOne' && graph.some((other) => other.links[link.name] === target);
  const free = itemsOf(graph, link.targets).filter((target) => !isTaken(target));
  if (link.kind === 'manyToMany') {
    item.links[link.name] =
      free.length > 0 ? Array.from(new Set([pick(free), pick(free), pick(free)])).slice(pick([0, 0, 1])) : [];
    return [link];
  }
  if (link.isKey && free.length === 0) return undefined;
  const target = link.isKey ? pick(free) : pick([...free, ...free, null]);
  item.links[link.name] = target;
  const followers = link.holder.links.filter(({ follows }) => follows === link);
  for (const follower of followers) {
    let owner = target;
    while (owner && rootOf(owner.shape) !== rootOf(follower.targets[0]!)) owner = ownerOf(owner);
    item.links[follower.name] = owner;
  }
  return [link, ...followers];
}

function ownerOf(item: Item): Item {
  return item.links[rootOf(item.shape).links.find(({ isKey, follows }) => isKey && !follows)!.name] as Item;
}

/** What a relation of an item leads to, by the name of either side. */
export function related(model: Model, graph: Graph, item: Item, name: string): Item[] {
  const link = inversesOf(model, item.shape).find(({ inverse }) => inverse === name);
  return link ? graph.filter((other) => linked(other, link).includes(item)) : [item.links[name] ?? []].flat();
}

/** What `seen` must give for the item's entity. */
export function expected(model: Model, graph: Graph, item: Item, paths: string[]): unknown {
  return described(model, item, paths, {
    open: ({ shape, label, values }) => [shape, { label, ...values }],
    follow: (from, name) => related(model, graph, from, name),
  });
}

/** A loaded entity's values, and the relations that `paths` name. */
export function seen(model: Model, entity: object, paths: string[]): unknown {
  return described(model, entity, paths, {
    open: (own) => [model.shapes.find(({ name }) => name === wrap(own, true).__meta.className)!, own],
    follow: (from, name) =>
      from[name] instanceof Collection ? from[name].getItems() : [Reference.unwrapReference(from[name]) ?? []].flat(),
  });
}

interface Reader<T> {
  open(node: T): [Shape, Record<string, unknown>];
  follow(node: T, relation: string): T[];
}

function described<T>(model: Model, node: T, paths: string[], reader: Reader<T>): unknown {
  const [shape, values] = reader.open(node);
  const relations = relationsOf(model, shape)
    .filter(({ name }) => paths.some((path) => path.split('.')[0] === name))
    .map(({ name }) => {
      const deeper = paths.filter((path) => path.startsWith(`${name}.`)).map((path) => path.slice(name.length + 1));
      const show = (target: T) =>
        deeper.length > 0 ? JSON.stringify(described(model, target, deeper, reader)) : reader.open(target)[1].label;
      return [name, reader.follow(node, name).map(show).sort()];
    });
  const own = valuesOf(shape).map(({ name }) => [name, values[name]]);
  return plain({ is: shape.name, label: values.label, ...Object.fromEntries([...own, ...relations]) });
}

export function relationsOf(model: Model, shape: Shape): { name: string; isMany: boolean; targets: Shape[] }[] {
  return [
    ...linksOf(shape).map(({ name, kind, targets }) => ({ name, isMany: kind === 'manyToMany', targets })),
    ...inversesOf(model, shape).map(({ inverse, kind, holder }) => ({
      name: inverse!,
      isMany: kind !== 'oneToOne',
      targets: [holder],
    })),
  ];
}
