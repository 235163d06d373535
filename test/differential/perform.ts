import { entities, inKeyOrder, keyOf, plain, shapes } from './model.ts';

const byKey = (entity: string, key) =>
  Object.fromEntries(shapes[entity].key.map((name, at) => [name, [key].flat()[at]]));
const affected = async (query) => (await query.execute('run')).affectedRows;

/** A cursor needs an order that has no ties and names no property twice. */
export function cursorOrder({ entity, order }) {
  const terms = [...order, ...shapes[entity].key.map((name) => ({ [name]: 'asc' }))];
  return terms.filter((term, at) => terms.findIndex((other) => Object.keys(term)[0] in other) === at);
}

/** Each kind of operation, as an app would write it. They give plain data. */
export const reads = {
  async keys(em, Entity, { entity, where, orderBy, limit, offset }) {
    const found = await em.find(Entity, where, { orderBy, limit, offset, fields: shapes[entity].key });
    return (orderBy ? found : inKeyOrder(entity, found)).map((row) => keyOf(entity, row));
  },
  async select(em, Entity, { entity, where, orderBy, limit, offset }) {
    const query = em.qb(Entity).select(shapes[entity].key).where(where).orderBy(orderBy);
    if (limit) query.limit(limit);
    if (offset) query.offset(offset);
    return (await query.getResultList()).map((row) => keyOf(entity, row));
  },
  count: (em, Entity, { where }) => em.count(Entity, where),
  async find(em, Entity, { entity, where, orderBy, limit, offset, populate, strategy }) {
    const found = await em.find(Entity, where, { orderBy, limit, offset, populate, strategy });
    em.getUnitOfWork().computeChangeSets();
    const [change] = em.getUnitOfWork().getChangeSets();
    if (change) throw new Error(`A row that was only read would be written again: ${Object.keys(change.payload)}`);
    return (orderBy ? found : inKeyOrder(entity, found)).map((row) => plain(shapes[entity], row, populate));
  },
  async cursor(em, Entity, operation) {
    const { entity, where, size, isBackward } = operation;
    const keys = [];
    let from;
    // A cursor that goes round in circles must not hang the test.
    for (let pages = 0; pages < 40; pages++) {
      const orderBy = cursorOrder(operation);
      const page = await em.fork().findByCursor(Entity, {
        where,
        orderBy,
        includeCount: false,
        fields: orderBy.flatMap(Object.keys),
        ...(isBackward ? { last: size, before: from } : { first: size, after: from }),
      });
      keys[isBackward ? 'unshift' : 'push'](...page.items.map((row) => keyOf(entity, row)));
      if (!(isBackward ? page.hasPrevPage : page.hasNextPage)) break;
      from = isBackward ? page.startCursor : page.endCursor;
    }
    return keys;
  },
  aggregate: (em, Entity, { where, groupBy, sum, avg, min, max }) =>
    em.aggregate(Entity, { where, groupBy, sum, avg, min, max }),
};

export const writes = {
  insert: (em, Entity, { rows }) => em.insert(Entity, rows[0]),
  insertMany: (em, Entity, { rows }) => em.insertMany(Entity, rows),
  builderInsert: (em, Entity, { rows }) => affected(em.qb(Entity).insert(rows)),
  async create(em, Entity, { entity, rows }) {
    const created = rows.map((row) => em.create(Entity, row));
    await em.flush();
    return created.map((row) => plain(shapes[entity], row));
  },
  async assign(em, Entity, { entity, edits }) {
    const found = await em.find(
      Entity,
      { $or: edits.map(({ key }) => byKey(entity, key)) },
      { orderBy: byKey(entity, ['asc', 'asc']) },
    );
    for (const { key, changes } of edits) {
      const row = found.find((candidate) => String(keyOf(entity, candidate)) === String(key));
      // Set one by one, since `em.assign` checks types by itself, before any provider is asked.
      for (const [name, value] of row ? Object.entries(changes) : []) {
        const target = value === null ? undefined : shapes[entity].one?.[name];
        row[name] = target ? em.getReference(entities[target], value) : value;
      }
    }
    await em.flush();
  },
  async link(em, Entity, { key, labels }) {
    const animal = await em.findOne(Entity, key, { populate: ['labels'] });
    animal?.labels.set(labels.map((id) => em.getReference(entities.Label, id)));
    await em.flush();
  },
  async remove(em, Entity, { keys }) {
    await em.remove(keys.map((key) => em.getReference(Entity, key))).flush();
  },
  nativeUpdate: (em, Entity, { where, changes }) => em.nativeUpdate(Entity, where, changes),
  builderUpdate: (em, Entity, { where, changes }) => affected(em.qb(Entity).update(changes).where(where)),
  nativeDelete: (em, Entity, { where }) => em.nativeDelete(Entity, where),
  builderDelete: (em, Entity, { where }) => affected(em.qb(Entity).delete().where(where)),
  upsert: async (em, Entity, { entity, rows, action }) =>
    plain(shapes[entity], await em.upsert(Entity, rows[0], { onConflictAction: action })),
  upsertMany: async (em, Entity, { entity, rows, action }) =>
    (await em.upsertMany(Entity, rows, { onConflictAction: action })).map((row) => plain(shapes[entity], row)),
  async upsertByCode(em, Entity, { rows }) {
    await em.upsertMany(Entity, rows, { onConflictFields: ['code'], onConflictExcludeFields: ['id'] });
  },
  builderUpsert: (em, Entity, { entity, rows, action }) =>
    affected(em.qb(Entity).insert(rows).onConflict(shapes[entity].key)[action]()),
};

/** Gaps in generated ids may differ, so they are closed after every write that may have left one. */
export function closeGaps(em) {
  return em.execute(
    em.perProvider({
      postgres: `select setval(pg_get_serial_sequence('spec.animal', 'id'), (select greatest(max(id), 100) from spec.animal))`,
      sqlite: `update sqlite_sequence set seq = (select max(coalesce(max(id), 0), 100) from spec_animal) where name = 'spec_animal'`,
    }),
  );
}

const ROLLBACK = new Error('The app changed its mind.');

async function transaction(em, { writes: steps, style }) {
  const results = [];
  const work = async (inner) => {
    for (const step of steps) {
      const result = style === 'nested' ? inner.transactional((nested) => perform(nested, step)) : perform(inner, step);
      results.push(
        await (style === 'nested' || style === 'swallow'
          ? result.then(
              () => 'done',
              ({ code }) => code,
            )
          : result),
      );
      inner.clear();
      if (style === 'nested') await closeGaps(inner);
    }
    if (style === 'rollback') throw ROLLBACK;
  };
  await em.transactional(work, { readOnly: style === 'readOnly' }).catch((error) => {
    if (error !== ROLLBACK) throw error;
  });
  return results;
}

export async function perform(em, operation) {
  if (operation.kind === 'transaction') return transaction(em, operation);
  return (reads[operation.kind] ?? writes[operation.kind])(em, entities[operation.entity], operation);
}

/** All that the tables hold. */
export async function readTables(db, names = Object.keys(entities)) {
  const tables = {};
  for (const name of names) {
    const populate = name === 'Animal' ? ['labels:ref'] : [];
    const rows = inKeyOrder(name, await db.em().findAll(entities[name], { populate, strategy: 'select-in' }));
    tables[name] = rows.map((row) => ({
      ...plain(shapes[name], row),
      ...(row.labels && { labels: row.labels.getIdentifiers().toSorted() }),
    }));
  }
  return tables;
}
