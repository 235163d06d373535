// Entities as plain data. Each has a label, which stands for it in links, so a link to the wrong row shows whatever the keys
// are. The numbers in keys are small and the same in every table, so a wrong one finds a row too.
import { Reference, wrap } from '@mikro-orm/core';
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

const inOrder = (labels: unknown[]) => labels.toSorted();

/** What `seen` must give for the item's entity, once all its relations are loaded. */
export function expected(model: Model, graph: Graph, item: Item): unknown {
  const side = (isMany: boolean, items: Item[]) =>
    isMany ? inOrder(items.map(({ label }) => label)) : items[0]?.label;
  return plain({
    is: item.shape.name,
    label: item.label,
    ...Object.fromEntries(valuesOf(item.shape).map(({ name }) => [name, item.values[name]])),
    ...Object.fromEntries(
      linksOf(item.shape).map((link) => [link.name, side(link.kind === 'manyToMany', linked(item, link))]),
    ),
    ...Object.fromEntries(
      inversesOf(model, item.shape).map((link) => [
        link.inverse,
        side(
          link.kind !== 'oneToOne',
          graph.filter((other) => linked(other, link).includes(item)),
        ),
      ]),
    ),
  });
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

/** A loaded entity's values, and the relations that `paths` name. */
export function seen(model: Model, given, paths: string[]): unknown {
  const entity = Reference.unwrapReference(given);
  const shape = model.shapes.find(({ name }) => name === wrap(entity, true).__meta.className)!;
  const relations = relationsOf(model, shape).flatMap(({ name, isMany }) => {
    if (!paths.some((path) => path.split('.')[0] === name)) return [];
    const deeper = paths.filter((path) => path.startsWith(`${name}.`)).map((path) => path.slice(name.length + 1));
    const show = (target) =>
      target &&
      (deeper.length > 0
        ? JSON.stringify(seen(model, target, deeper))
        : (Reference.unwrapReference(target).label ?? 'not loaded'));
    const value = entity[name];
    if (!isMany) return [[name, show(value)]];
    return [[name, value?.isInitialized() ? inOrder(value.getItems().map(show)) : 'not loaded']];
  });
  return plain({
    is: shape.name,
    label: entity.label,
    ...Object.fromEntries(valuesOf(shape).map(({ name }) => [name, entity[name]])),
    ...Object.fromEntries(relations),
  });
}
