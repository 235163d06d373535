import { LockMode, quote, ref, rel, sql, Type } from '@mikro-orm/core';
import { defineEntity, p, raw, wrap } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

class Shouted extends Type {
  override convertToDatabaseValueSQL = (key) => `upper(${key})`;
  override convertToJSValueSQL = (key) => `lower(${key})`;
}

const Mood = { Sad: 0, Glad: 1 };
const Pet = defineEntity({
  name: 'Pet',
  embeddable: true,
  abstract: true,
  discriminatorColumn: 'type',
  properties: { type: p.string() },
});
const Cat = defineEntity({
  name: 'Cat',
  embeddable: true,
  extends: Pet,
  discriminatorValue: 'cat',
  properties: { type: p.string(), lives: p.integer() },
});
const Dog = defineEntity({
  name: 'Dog',
  embeddable: true,
  extends: Pet,
  discriminatorValue: 'dog',
  properties: { type: p.string(), bornAt: p.datetime() },
});
const Spot = defineEntity({
  name: 'Spot',
  embeddable: true,
  properties: { depthInMetres: p.decimal().precision(5).scale(1), extraInfo: p.json().nullable() },
});
const Home = defineEntity({
  name: 'Home',
  embeddable: true,
  properties: { seaName: p.string(), bestSpot: () => p.embedded(Spot) },
});
const Base = defineEntity({
  name: 'Base',
  abstract: true,
  properties: {
    id: p
      .uuid()
      .primary()
      .onCreate(() => crypto.randomUUID()),
    changedAt: p
      .datetime()
      .onCreate(() => new Date(1))
      .onUpdate(() => new Date(2)),
  },
});
const Club = defineEntity({
  name: 'Club',
  extends: Base,
  properties: {
    code: p.string().trim().uppercase().unique(),
    members: () => p.manyToMany(Diver).pivotEntity(() => Membership),
    size: p
      .integer()
      .lazy()
      .formula((columns) => quote`(select count(*) from membership m where m.club_id = ${columns.id})`),
  },
});
const Diver = defineEntity({
  name: 'Diver',
  extends: Base,
  properties: {
    name: p.string(),
    mood: p.enum(() => Mood).default(Mood.Sad),
    rank: p.enum(['low', 'mid', 'high']).customOrder('low', 'mid', 'high').default('low'),
    fee: p.decimal('number').precision(6).scale(2).nullable(),
    story: p.text().lazy().ref().nullable(),
    photo: p.blob().nullable(),
    call: p.type(Shouted).nullable(),
    settings: p.json().nullable(),
    home: () => p.embedded(Home).nullable(),
    oldHome: () => p.embedded(Home).object().nullable(),
    pet: () => p.embedded([Cat, Dog]).object().nullable(),
    club: () => p.manyToOne(Club).targetKey('code').nullable(),
    buddy: () => p.manyToOne(Diver).mapToPk().nullable(),
    coach: () => p.manyToOne(Diver).ref().nullable(),
  },
});
const Membership = defineEntity({
  name: 'Membership',
  properties: {
    club: () => p.manyToOne(Club).primary(),
    diver: () => p.manyToOne(Diver).primary(),
    since: p.date().defaultRaw('current_date'),
  },
});
const model = migratedModel({ entities: [Base, Pet, Cat, Dog, Spot, Home, Club, Diver, Membership] });

describe.each(targets)('MikroORM’s own features on $name', (target) => {
  const use = useDatabase(target, model);
  const { em } = use;
  const store = (entity, values) => use.db.transaction((unit) => unit.create(entity, values));

  test('hooks, lazy properties, blobs, number decimals and SQL conversions', async () => {
    const { id } = await store(Diver, {
      name: 'Ada',
      fee: 1.005,
      story: ref('long'),
      photo: Buffer.from([1, 2]),
      call: 'who?',
    });
    const unit = em();
    const diver = await unit.findOneOrFail(Diver, { call: 'who?', photo: Buffer.from([1, 2]) });
    expect(diver).toMatchObject({
      id,
      mood: 0,
      fee: 1.01,
      photo: Buffer.from([1, 2]),
      call: 'who?',
      changedAt: new Date(1),
    });
    expect(await diver.story.load()).toBe('long');
    diver.call = 'me?';
    await unit.flush();
    expect(await unit.refresh(diver)).toMatchObject({ call: 'me?', changedAt: new Date(2) });
  });

  test('a pivot entity, a formula with a subquery, a target key and references by key', async () => {
    const club = await store(Club, { code: ' red ', members: [{ name: 'Ada' }] });
    const [{ id }] = club.members;
    await store(Diver, {
      name: 'Bea',
      club: await em().findOne(Club, club.id),
      buddy: id,
      coach: ref(rel(Diver.class, id)),
    });
    expect(await em().findOneOrFail(Club, { code: 'red', size: 1 }, { populate: ['size', 'members'] })).toMatchObject({
      code: 'RED',
      size: 1,
    });
    const bea = await em().findOneOrFail(Diver, { club: { id: club.id, size: 1 } }, { populate: ['club', 'coach'] });
    expect([bea.club.code, bea.buddy, bea.coach.$.name]).toEqual(['RED', id, 'Ada']);
  });

  test('nested and polymorphic embeddables', async () => {
    const home = { seaName: 'Red', bestSpot: { depthInMetres: '9.55', extraInfo: { shade: true } } };
    await store(Diver, { name: 'Ada', home, oldHome: home, pet: { type: 'dog', bornAt: new Date(5) } });
    const where = { bestSpot: { depthInMetres: { $gt: 9.5, $lt: 10 }, extraInfo: { shade: true } } };
    const stored = { seaName: 'Red', bestSpot: { depthInMetres: '9.6', extraInfo: { shade: true } } };
    const diver = await em().findOneOrFail(Diver, { home: where, oldHome: where, pet: { bornAt: new Date(5) } });
    expect(wrap(diver).toObject()).toMatchObject({
      home: stored,
      oldHome: stored,
      pet: { type: 'dog', bornAt: new Date(5) },
    });
  });

  test('a key in capitals is the same entity as its row', async () => {
    const unit = em();
    const diver = unit.create(Diver, { id: 'AB7E2A4C-5D1F-4C3A-9E8B-6F0D1A2B3C4D', name: 'Ada' });
    unit.create(Diver, { name: 'Bea', coach: diver });
    await unit.flush();
    expect(await unit.find(Diver, { name: 'Ada' })).toSatisfy(([found]) => found === diver);
  });

  test('custom orders, counts, partial loading, locks and raw SQL', async () => {
    for (const [name, rank] of [
      ['Ada', 'high'],
      ['Bea', 'low'],
      ['Cy?', 'mid'],
    ])
      await store(Diver, { name, rank, fee: 1.5, settings: { a: 1 } });
    expect((await em().findAll(Diver, { orderBy: { rank: 'asc' }, fields: ['name'] })).map(({ name }) => name)).toEqual(
      ['Bea', 'Cy?', 'Ada'],
    );
    expect(await em().countBy(Diver, ['fee', 'mood'])).toEqual({ '1.50~~~0': 3 });
    expect(await em().qb(Diver).count().execute('get')).toEqual({ count: 3 });
    expect(
      await em().count(Diver, {
        [sql.lower('name')]: 'cy?',
        id: {
          $in: em()
            .qb(Diver)
            .select('id')
            .where({ name: { $like: '%?' } }),
        },
      }),
    ).toBe(1);
    await use.db.transaction(async (unit) => {
      const diver = await unit.findOneOrFail(Diver, { name: 'Ada' }, { lockMode: LockMode.PESSIMISTIC_WRITE });
      await unit.lock(diver, LockMode.PESSIMISTIC_READ);
      diver.fee = raw('fee * 2');
      await unit.flush();
      expect(diver.fee).toBe(3);
    });
    expect(await em().execute(`select '?' as mark, ? as text`, ["it's"])).toEqual([{ mark: '?', text: "it's" }]);
    await failure(em().execute('select ?', [NaN]), 'INVALID_VALUE');
  });

  test('the result cache tells filters apart and gives whole values back', async () => {
    await store(Diver, { name: 'Ada', settings: { a: 1 }, fee: 2 });
    const find = (a) => em().find(Diver, { settings: { a } }, { cache: 60_000 });
    expect([await find(1), await find(2), await find(1)]).toMatchObject([
      [{ fee: 2 }],
      [],
      [{ fee: 2, settings: { a: 1 }, changedAt: new Date(1) }],
    ]);
  });

  test('subscribers, global filters and logging come in through the orm option', async () => {
    const [lines, created] = [[], []];
    const orm = {
      debug: ['query'],
      colors: false,
      logger: (line) => lines.push(line),
      subscribers: [{ afterCreate: ({ entity }) => void created.push(entity.name) }],
      filters: { glad: { entity: ['Diver'], cond: { mood: Mood.Glad } } },
    };
    await using db = await target.open(model, await target.freshDatabase(), { orm });
    await db.transaction((unit) => unit.create(Diver, { name: 'secret' }));
    expect([created, await db.em().count(Diver, { name: 'secret' })]).toEqual([['secret'], 0]);
    expect(lines.join()).toMatch(/insert into.*select count/);
    expect(lines.join()).not.toMatch('secret');
  });
});
