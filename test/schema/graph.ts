// The entities of a database as a model reads them. Each has a `label` of its own, which stands for it in links, so that a
// link to the wrong row shows whatever the keys are.
import { ReferenceKind } from '@mikro-orm/core';
import type { Evolving } from './databases.ts';

/** Each entity by its label. `is` names its class, and a link is `@label`. */
export type Graph = Record<string, { is: string } & Record<string, unknown>>;

const labelOf = (entity) => (entity ? `@${entity.label}` : null);

export async function readGraph(database: Evolving): Promise<Graph> {
  await using db = await database.open();
  const graph: Graph = {};
  for (const meta of db.em().getMetadata()) {
    if (!meta.properties.label || meta.abstract) continue;
    const own = meta.props.filter((prop) => !prop.embedded && !(meta === meta.root && prop.inherited));
    const props = own.filter(({ name, persist }) => name !== 'label' && persist !== false);
    const isLink = ({ kind }) => kind !== ReferenceKind.SCALAR && kind !== ReferenceKind.EMBEDDED;
    const populate = props.filter(isLink).map(({ name }) => name);
    for (const row of await db.em().findAll(meta.class, { populate, strategy: 'select-in' } as never)) {
      if (row.constructor !== meta.class) continue;
      const read = (prop) => {
        const value = row[prop.name] ?? null;
        if (!isLink(prop)) return value;
        return value?.getItems ? value.getItems().map(labelOf).sort() : labelOf(value);
      };
      const values = props.filter((prop) => prop.userDefined !== false).map((prop) => [prop.name, read(prop)]);
      if (graph[row.label]) throw new Error(`There are two entities with the label ${row.label}.`);
      graph[row.label] = { is: meta.className, ...Object.fromEntries(values) };
    }
  }
  return graph;
}

/** Adds entities in the order given. Only a link that may be empty can lead to a later one. */
export async function writeGraph(database: Evolving, graph: Graph): Promise<void> {
  await using db = await database.open();
  const em = db.em();
  const made = new Map<string, object>();
  const isLink = (value) => typeof value === 'string' && value.startsWith('@');
  const isLater = (value) => (Array.isArray(value) ? value.some(isLink) : isLink(value) && !made.has(value));
  const resolve = (value) => (Array.isArray(value) ? value.map(resolve) : isLink(value) ? made.get(value) : value);
  const later: [object, string, unknown][] = [];
  for (const [label, { is, ...values }] of Object.entries(graph)) {
    const now = Object.entries(values).flatMap(([name, value]) => (isLater(value) ? [] : [[name, resolve(value)]]));
    const entity = em.create(em.getMetadata().getByClassName(is).class, { label, ...Object.fromEntries(now) } as never);
    for (const [name, value] of Object.entries(values)) if (isLater(value)) later.push([entity, name, value]);
    made.set(`@${label}`, entity);
    await em.flush();
  }
  for (const [entity, name, value] of later) {
    if (Array.isArray(value)) entity[name].add(resolve(value));
    else entity[name] = resolve(value);
  }
  await em.flush();
}
