// What an app does, written once. Node and Hermes each run it, and their answers are compared.
import { UniqueConstraintViolationException, wrap } from '@mikro-orm/core';
import { defineModel, foldText, isBrackishError, param, parseConnectionString } from 'brackish';
import { migrations as postgres } from '../../../migrations/postgres/index.ts';
import { migrations as sqlite } from '../../../migrations/sqlite/index.ts';
import { Fish, Habitat } from '../../../src/ocean/entities.ts';
import { model as ocean } from '../../../src/ocean/model.ts';
import { model as everyType, Specimen, Tank } from '../../fixtures/format-1/model.ts';
import { ORDERED, OTHERS, SPECIMENS, TANK } from '../../fixtures/format-1/rows.ts';

/** JSON that keeps the type of each value. */
export function plain(value) {
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Date) return `Date ${value.getTime()}`;
  if (value instanceof Uint8Array) return `bytes ${Array.from(value).join(' ')}`;
  if (Array.isArray(value)) return value.map(plain);
  if (value === null || typeof value !== 'object') return value === undefined ? 'undefined' : value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item)]));
}

const COLUMNS = ['id', ...Object.keys(ORDERED), ...Object.keys(OTHERS)];
const pick = (row, names) => Object.fromEntries(names.map((name) => [name, row[name]]));
const ids = (rows) => rows.map(({ id }) => id);
const refusal = (work) =>
  work().then(
    () => 'accepted',
    (error) => (isBrackishError(error) ? pick(error, ['name', 'code', 'entity', 'properties']) : Promise.reject(error)),
  );

async function specimens(db) {
  const rows = await db.em().findAll(Specimen, { orderBy: { id: 'asc' } });
  return rows.map((row) => pick(row, COLUMNS));
}

async function fishes(db) {
  const rows = await db.em().findAll(Fish, { populate: ['habitat'], orderBy: { nameKey: 'asc' } });
  return rows.map((fish) => ({ ...pick(fish, ['name', 'nameKey', 'weight']), habitat: fish.habitat?.name }));
}

const VALUE_CASES = {
  async 'values of every type'(db) {
    const em = db.em();
    const tank = em.create(Tank, { code: TANK });
    for (const row of SPECIMENS) em.create(Specimen, { ...row, ...(row.id === 1 && { tank, visits: [tank] }) });
    await em.flush();
    return specimens(db);
  },
  async 'a flush writes only what changed'(db) {
    const em = db.em();
    const rows = await em.findAll(Specimen, { orderBy: { id: 'asc' } });
    rows[2].bytes = new Uint8Array([255, 0]);
    em.getUnitOfWork().computeChangeSets();
    const changed = em.getUnitOfWork().getChangeSets();
    const payloads = changed.map(({ payload }) => Object.keys(payload));
    await em.flush();
    return [payloads, (await db.em().findOneOrFail(Specimen, 3)).bytes];
  },
  async 'order and comparisons of every type'(db) {
    const answers = {};
    for (const [name, [, middle]] of Object.entries(ORDERED)) {
      const find = async (where, order = 'asc') =>
        ids(await db.em().find(Specimen, where, { orderBy: { [name]: order } }));
      answers[name] = [
        await find({}, 'desc'),
        await find({ [name]: middle }),
        await find({ [name]: { $gt: middle } }),
        await find({ [name]: { $nin: [middle] } }),
      ];
    }
    return answers;
  },
  async filters(db) {
    const answers = [];
    for (const where of [
      { text: { $like: 'Éc%' } },
      { text: { $like: 'éc%' } },
      { textKey: { $like: `${foldText('ÉCL')}%` } },
      { tags: { $contains: ['a,b'] } },
      { bigs: { $overlap: [9007199254740993n] } },
      { doc: { 'a"': 'é\\' } },
      { object: { city: 'Å' } },
      { inline: { big: { $gte: 9007199254740993n } } },
      { visits: { $some: { code: TANK } } },
      { $or: [{ flag: true }, { tank: { code: TANK } }] },
    ]) {
      answers.push(ids(await db.em().find(Specimen, where, { orderBy: { id: 'asc' } })));
    }
    return answers;
  },
  async aggregates(db) {
    const exact = ['int', 'big', 'price', 'wide'];
    return [
      await db.em().aggregate(Specimen, { sum: exact, avg: exact, min: ['text', 'instant'], max: ['big', 'float'] }),
      await db.em().aggregate(Specimen, { groupBy: ['diet'], sum: ['price'] }),
    ];
  },
  async cursors(db) {
    const page = (after) =>
      db.em().findByCursor(Specimen, { where: { id: { $lt: 4 } }, first: 2, after, orderBy: { text: 'asc' } });
    const first = await page(undefined);
    return [ids(first.items), first.endCursor, ids((await page(first.endCursor)).items)];
  },
  async streams(db) {
    const seen = [];
    for await (const row of db.em().stream(Specimen, { orderBy: { id: 'asc' } })) seen.push(row.big);
    return seen;
  },
  async 'prepared queries and typed SQL'(db) {
    const among = db.prepare(Specimen, {
      where: { id: { $in: param('ids') } },
      orderBy: { id: 'asc' },
      fields: COLUMNS,
    });
    const streamed = [];
    await db.transaction(async (em) => {
      for await (const row of among.stream({ ids: [1, 2, 3] }, { em })) streamed.push(row);
    });
    const typed = db
      .em()
      .kysely({ Specimen })
      .selectFrom('Specimen')
      .select(['big', 'wide'])
      .where('id', '>', 0)
      .orderBy('id');
    return [
      streamed,
      await among.one({ ids: [2] }),
      await typed.execute(),
      await db.em().sql`select count(*) from ${Specimen}`.scalar(),
    ];
  },
  async 'the query builder and Kysely'(db) {
    const built = await db.em().createQueryBuilder(Specimen).where({ flag: false }).orderBy({ id: 'desc' }).getResult();
    const table = db.provider === 'sqlite' ? 'frozen_specimen' : 'frozen.specimen';
    const query = db.em().getKysely().selectFrom(table).select('level').distinct().where('level', '>', 0);
    return [ids(built), await query.orderBy('level').execute()];
  },
  async 'refused values'(db) {
    const answers = [];
    for (const row of [
      { text: 'a\0b' },
      { text: 'a\ud83d' },
      { short: '😀'.repeat(6) },
      { big: 2n ** 63n },
      { price: '1e20' },
      { day: '2023-02-29' },
      { uuid: 'x' },
      { instant: new Date(NaN) },
    ]) {
      answers.push(await refusal(() => db.em().insert(Specimen, { id: 9, ...row })));
    }
    return answers;
  },
};

const OCEAN_CASES = {
  'a rebuilt parent table keeps its children': fishes,
  async 'constraint errors'(db) {
    const twin = () => db.em().insert(Habitat, { name: 'Reef' });
    return [
      await refusal(twin),
      await twin().catch((error) => error instanceof UniqueConstraintViolationException),
      await refusal(() => db.em().insert(Fish, { name: 'Lost', length: 1, habitat: 99 })),
      await refusal(() => db.em().insert(Fish, { name: 'Short' })),
      await refusal(() => db.em().insert(Habitat, { name: 'Sky', depth: -1 })),
    ];
  },
  async 'bulk writes'(db) {
    async function* seas(...depths) {
      for (const [at, depth] of depths.entries()) yield { name: `Sea ${at}`, depth };
    }
    const answers = [await db.em().bulkInsert(Habitat, seas(1, 2))];
    answers.push(await db.em().bulkUpsert(Habitat, seas(1, 3, 4), { on: ['name'] }));
    answers.push(await refusal(() => db.em().bulkInsert(Habitat, [{ name: 'Sea 9' }, { name: 'Sea 1' }])));
    return [answers, await db.em().nativeDelete(Habitat, { name: { $like: 'Sea %' } })];
  },
  async 'transactions queue, roll back and nest'(db) {
    const grow = () =>
      db.transaction(
        async (em) => {
          const fish = await em.findOneOrFail(Fish, { name: 'Zander' });
          await new Promise((done) => setTimeout(done, 1));
          fish.length += 1;
        },
        { isolationLevel: 'serializable', retries: 10 },
      );
    await Promise.all([grow(), grow(), grow()]);
    const fail = async (em) => {
      await em.insert(Fish, { name: 'Ghost', length: 1 });
      throw new Error('undone');
    };
    const message = await db.transaction(fail).catch((error) => error.message);
    await db.transaction(async (em) => {
      em.create(Fish, { name: 'Cod', length: 1, weight: '1.0005' });
      await em.transactional(fail).catch(() => {});
    });
    const zander = await db.em().findOneOrFail(Fish, { name: 'Zander' });
    return [message, zander.length, wrap(zander).toObject().name, await fishes(db)];
  },
  async 'a watch sees commits and cascades, and no rollback'(db) {
    const results = [];
    let arrived;
    let failed;
    const next = () => new Promise((resolve, reject) => ([arrived, failed] = [resolve, reject]));
    let result = next();
    const stop = db.watch(
      (em) => em.count(Fish),
      (count) => arrived(results.push(count)),
      { onError: (error) => failed(error) },
    );
    await result;
    result = next();
    await db
      .transaction(async (em) => {
        await em.nativeDelete(Fish, {});
        throw new Error('undone');
      })
      .catch(() => {});
    await db.em().nativeDelete(Habitat, { name: 'Trench' });
    await result;
    stop();
    return results;
  },
  'connection strings': async () => String(parseConnectionString('postgres://é:secret@host/d%C3%A9')),
};

/** Ocean as an older release of the app left it: at its first migration, with rows. */
async function olderRelease(open, connection) {
  const older = defineModel({
    entities: [Fish, Habitat],
    postgres: { schema: 'ocean', migrations: postgres.slice(0, 1) },
    sqlite: { tablePrefix: 'ocean_', migrations: sqlite.slice(0, 1) },
  });
  const db = await open(older, connection);
  const prefix = db.provider === 'sqlite' ? 'ocean_' : 'ocean.';
  await db.em().execute(`insert into ${prefix}habitat (name) values ('Reef'), ('Trench')`);
  await db
    .em()
    .execute(`insert into ${prefix}fish (name, length, habitat_id) values ('Zander', 1, 1), ('Éperlan', 2, 2)`);
  await db.close();
}

export const CASE_NAMES = [...Object.keys(OCEAN_CASES), ...Object.keys(VALUE_CASES)];

export async function firstStart(open, connections) {
  await olderRelease(open, connections.ocean);
  const answers = {};
  for (const [model, connection, cases] of [
    [ocean, connections.ocean, OCEAN_CASES],
    [everyType, connections.everyType, VALUE_CASES],
  ]) {
    const db = await open(model, connection);
    for (const [name, run] of Object.entries(cases)) {
      answers[name] = await run(db).then(
        (answer) => ({ answer: plain(answer) }),
        (error) => ({ threw: error.stack }),
      );
    }
    await db.close();
  }
  return answers;
}

/** `verify` refuses a database with a migration that is pending, or whose checksum differs. */
export async function secondStart(open, connections) {
  const first = await open(ocean, connections.ocean, { migrate: 'verify' });
  const second = await open(everyType, connections.everyType, { migrate: 'verify' });
  const answers = plain({
    migrated: [await first.migrations.up(), await second.migrations.up()],
    fishes: await fishes(first),
    specimens: await specimens(second),
  });
  await Promise.all([first.close(), second.close()]);
  return answers;
}
