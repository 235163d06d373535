// The steps of one case: store a graph, read it in many ways, change it, and read it again.
import { Reference, wrap, type EntityManager, type EntityName } from '@mikro-orm/core';
import {
  changeableLinks,
  expected,
  isReferredTo,
  itemsOf,
  randomGraph,
  related,
  relationsOf,
  relink,
  seen,
  type Graph,
  type Item,
} from './graph.ts';
import { linksOf, rootOf, valuesOf, type Link, type Model, type Pick, type Shape } from './shapes.ts';
import { COMPARABLE, VALUES } from './values.ts';

/** A new unit of work on one of the databases, and that one's entities. */
export interface Session {
  em: EntityManager;
  entityOf(shape: Shape): EntityName;
}

export interface Step {
  name: string;
  run(session: Session): Promise<unknown>;
  /** Set where the graph says what the answer is. */
  truth?: unknown;
  writes?: boolean;
  /** Not for MikroORM, which streams only with another package. */
  isOwn?: boolean;
}

const STRATEGIES = ['joined', 'select-in', 'balanced'] as const;
const byLabel = (a, b) => (a.label < b.label ? -1 : 1);
const byCode = (a, b) => a.values.code - b.values.code;
const labels = (entities) => entities.map(({ label }) => label);

/** Each step is run before the next is drawn, since drawing a write changes the graph. */
export function* stepsOf(pick: Pick, model: Model): Generator<Step> {
  const graph = randomGraph(pick, model);
  yield store(pick, graph);
  for (let round = 0; round < 3; round++) {
    for (let writes = round === 0 ? 0 : 2; writes > 0; writes--) yield pick(WRITES)(pick, graph);
    for (const shape of model.shapes) if (round !== 1 || pick([true, false])) yield loadAll(pick, model, graph, shape);
    for (let reads = 0; reads < 3; reads++) {
      const step = pick(READS)(pick, model, graph, pick(model.shapes));
      if (step) yield step;
    }
  }
}

const find = ({ em, entityOf }: Session, { shape, label }: Item) => em.findOneOrFail(entityOf(shape), { label });

function upsert({ em, entityOf }: Session, { shape }: Item, data: object) {
  const { root, discriminatorValue } = em.getMetadata(entityOf(shape));
  return em.upsert(entityOf(shape), root.discriminatorColumn ? { ...data, kind: discriminatorValue } : data);
}

async function assign(entity, link: Link, target, entityFor: (item: Item) => unknown): Promise<void> {
  if (link.kind === 'manyToMany') {
    if (!entity[link.name].isInitialized()) await entity[link.name].init();
    const items = [];
    for (const item of target) items.push(await entityFor(item));
    entity[link.name].set(items);
  } else {
    const value = target && (await entityFor(target));
    entity[link.name] = value && link.isRef ? Reference.create(value) : value;
  }
}

function store(pick: Pick, graph: Graph): Step {
  const how = pick(['one flush', 'a flush, and then the links', 'a flush for each', 'insert', 'upsert']);
  return {
    name: `store with ${how}`,
    writes: true,
    async run(session) {
      const { em, entityOf } = session;
      const made = new Map<Item, object>();
      for (const item of graph) {
        const keys = linksOf(item.shape).filter(({ isKey }) => isKey);
        const data = { label: item.label, ...structuredClone(item.values) };
        for (const { name } of keys) data[name] = made.get(item.links[name] as Item);
        if (how === 'insert') await em.insert(em.create(entityOf(item.shape), data, { persist: false }));
        if (how === 'upsert') await upsert(session, item, data);
        const isStored = how === 'insert' || how === 'upsert';
        made.set(item, isStored ? await find(session, item) : em.create(entityOf(item.shape), data));
        if (how === 'a flush for each') await em.flush();
      }
      if (how !== 'one flush') await em.flush();
      for (const [item, entity] of made) {
        for (const link of linksOf(item.shape).filter(({ isKey }) => !isKey))
          await assign(entity, link, item.links[link.name], (target) => made.get(target));
      }
      await em.flush();
    },
  };
}

function loadAll(pick: Pick, model: Model, graph: Graph, shape: Shape): Step {
  const strategy = pick([...STRATEGIES, 'lazily'] as const);
  const populate = relationsOf(model, shape).map(({ name }) => name);
  return {
    name: `load ${shape.name} ${strategy}`,
    truth: itemsOf(graph, [shape])
      .sort(byLabel)
      .map((item) => expected(model, graph, item, populate)),
    async run({ em, entityOf }) {
      const found = await em.findAll(entityOf(shape), strategy === 'lazily' ? {} : { populate, strategy });
      if (strategy === 'lazily') for (const entity of found) await em.populate(entity, populate);
      return found.sort(byLabel).map((entity) => seen(model, entity, populate));
    },
  };
}

type Read = (pick: Pick, model: Model, graph: Graph, shape: Shape) => Step | undefined;

/** A relation of the shape that leads to one entity, and one of that entity's rows. */
function pathOf(pick: Pick, model: Model, graph: Graph, shape: Shape) {
  const relations = relationsOf(model, shape).filter(({ targets }) => targets.length === 1);
  const relation = relations.length > 0 ? pick(relations) : undefined;
  const items = relation ? itemsOf(graph, relation.targets) : [];
  return relation && items.length > 0 ? { ...relation, target: pick(items) } : undefined;
}

const READS: Read[] = [
  (pick, model, graph, shape) => {
    const path = pathOf(pick, model, graph, shape);
    if (!path) return undefined;
    const { name, isMany, target } = path;
    const how = pick(['an entity', 'a list', 'a label', ...(isMany ? ['$some', '$none', '$every'] : ['null'])]);
    const matches = (item: Item) => {
      const own = labels(related(model, graph, item, name));
      if (how === '$every') return own.every((label) => label === target.label);
      return how === 'null' ? own.length === 0 : own.includes(target.label) !== (how === '$none');
    };
    const truth = labels(itemsOf(graph, [shape]).filter(matches)).sort();
    return {
      truth: [truth, truth.length],
      name: `find ${shape.name} by ${name}, with ${how} of ${target.label}`,
      async run(session) {
        const [entity, { label }] = [await find(session, target), target];
        const forms = { 'an entity': entity, 'a list': { $in: [entity] }, 'a label': { label }, null: null };
        const where = { [name]: how in forms ? forms[how] : { [how]: { label } } };
        const found = await session.em.find(session.entityOf(shape), where);
        return [labels(found).sort(), await session.em.count(session.entityOf(shape), where)];
      },
    };
  },
  (pick, model, graph, shape) => {
    const path = pathOf(pick, model, graph, shape);
    const next = path && relationsOf(model, path.targets[0]!);
    if (!next?.length) return undefined;
    const [populate, strategy, limit] = [[`${path!.name}.${pick(next).name}`], pick(STRATEGIES), pick([2, undefined])];
    return {
      truth: itemsOf(graph, [shape])
        .sort(byCode)
        .slice(0, limit)
        .map((item) => expected(model, graph, item, populate)),
      name: `load ${limit ?? 'all'} of ${shape.name} with ${populate[0]} ${strategy}`,
      async run({ em, entityOf }) {
        const found = await em.findAll(entityOf(shape), { populate, strategy, limit, orderBy: { code: 'asc' } });
        return found.map((entity) => seen(model, entity, populate));
      },
    };
  },
  (pick, model, graph, shape) => {
    const path = pathOf(pick, model, graph, shape);
    if (!path) return undefined;
    const join = pick(['joinAndSelect', 'leftJoinAndSelect']);
    return {
      truth: itemsOf(graph, [shape])
        .filter((item) => join !== 'joinAndSelect' || related(model, graph, item, path.name).length > 0)
        .sort(byLabel)
        .map((item) => expected(model, graph, item, [path.name])),
      name: `${join} ${shape.name}.${path.name}`,
      async run({ em, entityOf }) {
        const found = await em.qb(entityOf(shape), 'a')[join](`a.${path.name}`, 'b').getResultList();
        return found.sort(byLabel).map((entity) => seen(model, entity, [path.name]));
      },
    };
  },
  (pick, model, graph, shape) => {
    const path = pathOf(pick, model, graph, shape);
    if (!path || path.isMany) return undefined;
    const sign = pick([1, -1]);
    const orderBy = [{ [path.name]: { code: sign > 0 ? 'asc' : 'desc' } }, { code: 'asc' }];
    const rank = (item: Item) => (related(model, graph, item, path.name)[0]?.values.code as number) ?? 1000;
    return {
      truth: labels(itemsOf(graph, [shape]).sort((a, b) => sign * (rank(a) - rank(b)) || byCode(a, b))),
      name: `order ${shape.name} by ${path.name}`,
      run: async ({ em, entityOf }) => labels(await em.findAll(entityOf(shape), { orderBy })),
    };
  },
  (pick, model, graph, shape) => {
    const path = pathOf(pick, model, graph, shape);
    const items = itemsOf(graph, [shape]);
    if (!path?.isMany || items.length === 0) return undefined;
    const item = pick(items);
    const own = labels(related(model, graph, item, path.name));
    const isOrdered = linksOf(shape).some(({ name, isOrdered }) => name === path.name && isOrdered);
    return {
      truth: [own.length, isOrdered ? own : own.sort()],
      name: `count and load ${path.name} of ${item.label}`,
      async run(session) {
        const collection = (await find(session, item))[path.name];
        const count = await collection.loadCount();
        const loaded = labels(await collection.loadItems());
        return [count, isOrdered ? loaded : loaded.sort()];
      },
    };
  },
  (pick, model, graph, shape) => {
    const items = itemsOf(graph, [shape]);
    if (items.length === 0) return undefined;
    const item = pick(items);
    return {
      truth: expected(model, graph, item, []),
      name: `find ${item.label} as ${shape.name} by its key`,
      async run(session) {
        const key = wrap(await find(session, item), true).getPrimaryKey();
        return seen(model, await session.em.fork().findOneOrFail(session.entityOf(shape), key), []);
      },
    };
  },
  (pick, _, __, shape) => {
    const values = valuesOf(shape).filter(({ kind }) => COMPARABLE.includes(kind));
    if (values.length === 0) return undefined;
    const { name, kind } = pick(values);
    const where = { [name]: { [pick(['$eq', '$ne', '$gte'])]: pick(VALUES[kind].samples) } };
    return {
      name: `find ${shape.name} by ${name}`,
      run: async ({ em, entityOf }) =>
        labels(await em.find(entityOf(shape), where, { orderBy: { [name]: 'desc', code: 'asc' } })),
    };
  },
  (_, __, graph, shape) => ({
    name: `stream ${shape.name}`,
    isOwn: true,
    truth: itemsOf(graph, [shape])
      .sort(byLabel)
      .map(({ label }) => label),
    run: async ({ em, entityOf }) => labels(await Array.fromAsync(em.stream(entityOf(shape), {}))).sort(),
  }),
];

/** Changes an item in the graph, and says what changed. Only a flush sets collections, and clears another variant's columns. */
function change(pick: Pick, graph: Graph, item: Item, isFlush = true) {
  const values = valuesOf(item.shape).filter(({ kind }) => pick([true, false]) && (isFlush || kind !== 'variant'));
  for (const { name, kind } of values) item.values[name] = pick([...VALUES[kind].samples, null]);
  const links = changeableLinks(item.shape)
    .filter(({ kind }) => pick([true, false]) && kind !== 'oneToOne' && (isFlush || kind !== 'manyToMany'))
    .flatMap((link) => relink(pick, graph, item, link) ?? []);
  const data = () => Object.fromEntries(values.map(({ name }) => [name, structuredClone(item.values[name])]));
  return { item, data, links, what: `${item.label} (${[...values, ...links].map(({ name }) => name).join()})` };
}

const WRITES: ((pick: Pick, graph: Graph) => Step)[] = [
  ...[1, 6].map((most) => (pick: Pick, graph: Graph) => {
    const items = new Set(Array.from({ length: most }, () => pick(graph)));
    const changes = Array.from(items, (item) => change(pick, graph, item));
    return {
      name: `flush changes of ${changes.map(({ what }) => what).join(', ')}`,
      writes: true,
      async run(session: Session) {
        // All are loaded first, since a query may start a flush.
        const entities = new Map();
        for (const item of graph) entities.set(item, await find(session, item));
        for (const { item, links } of changes)
          for (const { name, kind } of links) if (kind === 'manyToMany') await entities.get(item)[name].init();
        for (const { item, data, links } of changes) {
          session.em.assign(entities.get(item), data(), {
            mergeEmbeddedProperties: false,
            mergeObjectProperties: false,
          });
          for (const link of links)
            await assign(entities.get(item), link, item.links[link.name], (to) => entities.get(to));
        }
        await session.em.flush();
      },
    };
  }),
  ...['nativeUpdate', 'upsert'].map((method) => (pick: Pick, graph: Graph) => {
    const { item, data, links, what } = change(pick, graph, pick(graph), false);
    return {
      name: `${method} ${what}`,
      writes: true,
      async run(session: Session) {
        const { em, entityOf } = session;
        const { slug, code } = item.values;
        const all = { ...data(), label: item.label, slug, code };
        for (const { name } of links) all[name] = item.links[name] && (await find(session, item.links[name] as Item));
        if (method === 'nativeUpdate') return em.nativeUpdate(entityOf(item.shape), { label: item.label }, all);
        const entity = await find(session, item);
        for (const name of wrap(entity, true).__meta.primaryKeys) all[name] = Reference.unwrapReference(entity[name]);
        await upsert({ em: em.fork(), entityOf }, item, all);
      },
    };
  }),
  (pick, graph) => {
    const free = graph.filter((item) => !isReferredTo(graph, item) && itemsOf(graph, [rootOf(item.shape)]).length > 1);
    const [item, method] = [free.length > 0 ? pick(free) : undefined, pick(['remove', 'nativeDelete'])];
    if (item) graph.splice(graph.indexOf(item), 1);
    for (const { links } of graph)
      for (const [name, to] of Object.entries(links))
        if (Array.isArray(to)) links[name] = to.filter((one) => one !== item);
    return {
      name: `${method} ${item?.label}`,
      writes: true,
      async run(session) {
        if (item && method === 'remove') await session.em.remove(await find(session, item)).flush();
        else if (item) return session.em.nativeDelete(session.entityOf(item.shape), { label: item.label });
      },
    };
  },
];
