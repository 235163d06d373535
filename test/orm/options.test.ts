import { EntityManager as CoreEntityManager, MetadataProvider, ObjectHydrator } from '@mikro-orm/core';
import { EntityManager as PostgresEntityManager } from '@mikro-orm/postgresql';
import { EntityRepository, SqlEntityManager } from '@mikro-orm/sql';
import { defineEntity, defineModel, p } from 'brackish';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { emptyTables, failure, migratedModel, nodeTargets, targets } from '../support/spec.ts';

const ReefSchema = defineEntity({
  name: 'Reef',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    fishes: () => p.oneToMany(Fish).mappedBy('reef'),
    visitors: () => p.manyToMany(Fish),
  },
  filters: { open: { cond: { name: { $ne: 'closed' } }, default: true } },
});
class Reef extends ReefSchema.class {
  #isConstructed = true;
  get isConstructed() {
    return #isConstructed in this && this.#isConstructed;
  }
}
ReefSchema.setClass(Reef);
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    tag: p.bigint().nullable(),
    seenAt: p.datetime().nullable(),
    reef: () => p.manyToOne(Reef).nullable(),
  },
});
const model = migratedModel({ entities: [Reef, Fish] });

describe.each(targets)('$name', (target) => {
  let connection;
  beforeAll(async () => (connection = await target.freshDatabase()));
  async function openWith(orm) {
    const db = await target.open(model, connection, { orm });
    onTestFinished(() => db.close());
    await emptyTables(db, model);
    await db.transaction((em) => em.create(Reef, { name: 'closed', fishes: [{ tag: 7n, seenAt: new Date(5) }] }));
    return db;
  }
  const unfiltered = { filters: false };

  test.each([SqlEntityManager, PostgresEntityManager])(
    'a custom entity manager keeps all of Brackish (%#)',
    async (Base) => {
      class Counting extends Base {
        #inserts = 0;
        get inserts() {
          return this.#inserts;
        }
        insert(...args) {
          this.#inserts++;
          return super.insert(...args);
        }
        async transactional(...args) {
          await Promise.resolve();
          return super.transactional(...args);
        }
        async heaviest() {
          return (await this.aggregate(Fish, { max: ['tag'], ...unfiltered })).max.tag;
        }
      }
      const db = await openWith({ entityManager: Counting });
      const em = db.em().fork();
      await em.insert(Fish, { tag: 8n });
      // Two statements, which Brackish makes one write.
      await failure(em.insert(Reef, { name: 'half', visitors: [99] }), 'FOREIGN_KEY_VIOLATION');
      const lose = () =>
        db.transaction((own) => own.insert(Fish, { tag: 9n })).then(() => Promise.reject(new Error('no')));
      await expect(db.transaction(lose)).rejects.toThrow('no');
      expect([em instanceof Counting, em.inserts, await em.heaviest(), await em.count(Reef)]).toEqual([true, 2, 8n, 0]);
      expect(db.orm.em).toBeInstanceOf(Counting);
    },
  );

  test('a custom repository and hydrator are used', async () => {
    const hydrated = [];
    class Repository extends EntityRepository {
      first() {
        return this.findOneOrFail(1, unfiltered);
      }
    }
    class Hydrator extends ObjectHydrator {
      hydrate(entity, meta, ...rest) {
        hydrated.push(meta.className);
        super.hydrate(entity, meta, ...rest);
      }
    }
    const db = await openWith({ entityRepository: Repository, hydrator: Hydrator });
    hydrated.length = 0;
    expect(await db.em().getRepository(Fish).first()).toMatchObject({ tag: 7n, seenAt: new Date(5) });
    expect(hydrated).toEqual(['Fish']);
  });

  test('forceEntityConstructor holds for its own database alone', async () => {
    const all = [await openWith({ forceEntityConstructor: [Reef] }), await openWith({})];
    const ems = all.map((db) => db.em());
    const reefs = await Promise.all(ems.map((em) => em.findOneOrFail(Reef, 1, { ...unfiltered, populate: ['*'] })));
    expect(reefs.map((reef) => reef.isConstructed)).toEqual([true, false]);
    reefs[0].visitors.add(reefs[0].fishes[0]);
    await ems[0].flush();
    expect(await ems[1].count(Reef, { visitors: { tag: 7n } }, unfiltered)).toBe(1);
  });

  test('disableIdentityMap gives a new entity each time', async () => {
    const em = (await openWith({ disableIdentityMap: true })).em();
    const find = () => em.findOneOrFail(Fish, 1, unfiltered);
    expect(await find()).not.toBe(await find());
    await em.upsert(Fish, { id: 1, tag: 8n });
    await em.upsertMany(Fish, [{ id: 2, tag: 9n }, { id: 3 }]);
    expect([(await find()).tag, await em.count(Fish, {}, unfiltered)]).toEqual([8n, 3]);
  });

  test('the filter and join options decide whether a filter hides a relation', async () => {
    const reefOf = async (orm) => (await (await openWith(orm)).em().findOneOrFail(Fish, 1)).reef?.id;
    expect(await reefOf({})).toBeUndefined();
    expect(await reefOf({ autoJoinRefsForFilters: false })).toBe(1);
    expect(await reefOf({ filtersOnRelations: false, autoJoinOneToOneOwner: false })).toBe(1);
  });

  test('slow queries are logged, onQuery rewrites them, and batches can be turned off', async () => {
    const lines = [];
    const db = await openWith({
      slowQueryThreshold: 0,
      logger: (line) => lines.push(line),
      onQuery: (sql) => `/* mine */ ${sql}`,
      useBatchInserts: false,
      useBatchUpdates: false,
    });
    const counts = [];
    onTestFinished(
      db.watch(
        (em) => em.count(Fish, { tag: 1n }),
        (count) => counts.push(count),
      ),
    );
    await vi.waitFor(() => expect(counts).toEqual([0]), 30_000);
    lines.length = 0;
    await db.transaction(async (em) => {
      const fishes = [em.create(Fish, { id: 50 }), em.create(Fish, { id: 51 })];
      await em.flush();
      for (const fish of fishes) fish.tag = 1n;
    });
    expect(lines.flatMap((line) => /slow-query.*\/\* mine \*\/ (insert|update)/.exec(line)?.[1] ?? []).join()).toBe(
      'insert,insert,update,update',
    );
    await vi.waitFor(() => expect(counts).toEqual([0, 2]), 30_000);
    expect(await db.em().insert(Fish, { tag: 2n })).toBe(52);
  });

  test.each([undefined, 60_000])('a watch sees each commit past the result cache (global: %s)', async (global) => {
    const db = await openWith({ resultCache: { global }, filtersOnRelations: false });
    const cache = (key) => (global ? undefined : [key, 60_000]);
    const queries = [
      (em) => em.count(Fish, {}, { cache: cache('count') }),
      async (em) => (await em.findAll(Fish, { cache: cache('all') })).length,
      async (em) =>
        (await em.findOneOrFail(Fish, { id: { $gt: 0 } }, { orderBy: { id: 'desc' }, cache: cache('one') })).id,
      async (em) => (await em.qb(Fish).cache(60_000).getResult()).length,
      (em) => em.fork().count(Fish, {}, { cache: 60_000 }),
      (em) => em.transactional((inner) => inner.fork().count(Fish, {}, { cache: 60_000 })),
    ];
    for (const query of queries) await query(db.em());
    await db.em().insert(Fish, { tag: 2n });
    const last = [];
    queries.forEach((query, at) => onTestFinished(db.watch(query, (result) => (last[at] = result))));
    await vi.waitFor(() => expect(last).toEqual(queries.map(() => 2)), 10_000);
    await db.em().insert(Fish, { tag: 3n });
    await vi.waitFor(() => expect(last).toEqual(queries.map(() => 3)), 10_000);
    expect(await queries[0](db.em())).toBe(1);
  });
});

test('without preferReadReplicas, only a read that asks for a replica goes to one', async () => {
  const { open, freshDatabase } = nodeTargets.find(({ provider }) => provider === 'postgres');
  const [primary, replica] = [await freshDatabase(), await freshDatabase()];
  await (await open(model, replica)).close();
  await using db = await open(model, primary, { replicas: [replica], orm: { preferReadReplicas: false } });
  await db.em().insert(Reef, { name: 'new' });
  const counts = async (options) => [
    await db.em().count(Reef, {}, options),
    (await db.prepare(Reef).all({}, options)).length,
  ];
  expect([await counts({}), await counts({ connectionType: 'read' })]).toEqual([
    [1, 1],
    [0, 0],
  ]);
});

test.each([
  [{ embeddables: {} }, 'Give it to defineModel'],
  [{ schema: 'a' }, 'postgres.schema'],
  [{ pool: {} }, 'max_pool_size'],
  [{ implicitTransactions: false }, 'stored in part'],
  [{ timezone: '+02:00' }, 'UTC'],
  [{ dbug: true }, 'has no "dbug"'],
  [{ contextName: 1 }, 'takes text'],
  [{ entityManager: class extends CoreEntityManager {} }, 'must extend'],
  [
    {
      entityManager: class extends SqlEntityManager {
        aggregate() {}
      },
    },
    'member "aggregate"',
  ],
])('the orm option %o is refused with a reason', async (orm, reason) => {
  const error = await failure(nodeTargets[0].open(model, 'sqlite::memory:', { orm }), 'INVALID_ARGUMENT');
  expect(error.message).toMatch(reason);
});

describe.each(['postgres', 'sqlite'])('defineModel for %s', (provider) => {
  const tableOf = (options, name) =>
    mappingOf(defineModel(options), provider).schema.tables.find((table) => table.name === name);

  test('takes the prefix mode of embeddables', () => {
    const Point = defineEntity({ name: 'Point', embeddable: true, properties: { x: p.integer() } });
    const Area = defineEntity({
      name: 'Area',
      embeddable: true,
      properties: { at: () => p.embedded(Point).prefix('p_') },
    });
    const Zone = defineEntity({
      name: 'Zone',
      properties: { id: p.integer().primary(), area: () => p.embedded(Area) },
    });
    const columnOf = (embeddables) => tableOf({ entities: [Zone, Area, Point], embeddables }, 'zone').columns[1].name;
    expect([columnOf(undefined), columnOf({ prefixMode: 'absolute' })]).toEqual(['area_p_x', 'p_x']);
  });

  test('takes discovery hooks, a metadata provider and default rules', () => {
    class Provider extends MetadataProvider {
      loadEntityMetadata(meta) {
        if (meta.properties.name) meta.properties.name.fieldNames = ['title'];
        super.loadEntityMetadata(meta);
      }
    }
    const options = {
      entities: [Reef, Fish],
      metadataProvider: Provider,
      schemaGenerator: { defaultUpdateRule: 'cascade' },
      discovery: {
        onMetadata: (meta) => void (meta.tableName += 's'),
      },
    };
    expect(tableOf(options, 'reefs').columns[1]).toMatchObject({ name: 'title' });
    expect(tableOf(options, 'fishs').foreignKeys).toMatchObject([{ onUpdate: 'cascade' }]);
    expect(tableOf({ entities: [Reef, Fish] }, 'reef').columns[1].name).toBe('name');
    expect(() => defineModel({ entities: [Reef, Fish], discovery: { onMetadata: async () => {} } })).toThrow('async');
  });
});
