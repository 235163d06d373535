import {
  CheckConstraintViolationException,
  ForeignKeyConstraintViolationException,
  NotNullConstraintViolationException,
  UniqueConstraintViolationException,
} from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Whale = defineEntity({
  name: 'Whale',
  properties: {
    id: p.bigint().primary(),
    mother: () => p.manyToOne(Whale).nullable().deleteRule('restrict'),
    pod: () => p.manyToMany(Whale),
  },
});
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.text().unique(),
    length: p.integer().default(1),
    motto: p.string().default("it's a ?"),
    seenAt: p.datetime().defaultRaw('now()'),
    seaName: p.string().nullable(),
    tagNumber: p.integer().nullable(),
  },
  uniques: [{ properties: ['seaName', 'tagNumber'] }],
  checks: [{ name: 'positive', expression: 'length > 0' }],
});
const Plate = defineEntity({ name: 'Plate', properties: { number: p.integer().primary().autoincrement(false) } });
const Coin = defineEntity({
  name: 'Coin',
  properties: {
    value: p.decimal().precision(6).scale(2).primary(),
    name: p.string(),
    change: () => p.manyToOne(Coin).nullable(),
  },
});
const model = migratedModel({ entities: [Whale, Fish, Plate, Coin] });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);
  const rows = async () =>
    (await em().findAll(Fish, { orderBy: { id: 'asc' } })).map(({ id, name, length }) => [id, name, length]);

  test.each([
    [
      'flush',
      (id) =>
        em()
          .persist(em().create(Fish, { id, name: 'a' }, { persist: false }))
          .flush(),
    ],
    ['insert', (id) => em().insert(Fish, { id, name: 'a' })],
    ['insertMany', (id) => em().insertMany(Fish, [{ id, name: 'a' }])],
    ['upsert', (id) => em().upsert(Fish, { id, name: 'a' })],
    ['an update', async (id) => em().nativeUpdate(Fish, await em().insert(Fish, { id: -1, name: 'a' }), { id })],
  ])('a generated id comes after one given by %s', async (_, write) => {
    for (const id of [1, 7, 1_000_000]) {
      await write(id);
      await em().nativeDelete(Fish, {});
      expect(await em().insert(Fish, { name: 'b' })).toBe(id + 1);
    }
  });

  test('a lower id does not set the counter back', async () => {
    await em().insert(Fish, { id: 5000, name: 'a' });
    await em().insert(Fish, { id: 2, name: 'b' });
    expect(await em().insert(Fish, { name: 'c' })).toBe(5001);
  });

  test('one batch may mix given and generated ids, and given and default values', async () => {
    const unit = em();
    const fishes = [{ name: 'a' }, { id: 1, name: 'b', length: 5, seenAt: new Date(0) }, { name: 'c' }].map((values) =>
      unit.create(Fish, values),
    );
    await unit.flush();
    expect(await rows()).toEqual([
      [1, 'b', 5],
      [2, 'a', 1],
      [3, 'c', 1],
    ]);
    expect(fishes.map(({ id, motto, seenAt }) => [id, motto, seenAt > new Date(0)])).toEqual([
      [2, "it's a ?", true],
      [1, "it's a ?", false],
      [3, "it's a ?", true],
    ]);
    expect(await em().count(Fish, { seenAt: fishes[0].seenAt })).toBe(2);
  });

  test('an id past the end of its type is INVALID_VALUE', async () => {
    await em().insert(Fish, { id: 2 ** 31 - 1, name: 'a' });
    await failure(em().insert(Fish, { name: 'b' }), 'INVALID_VALUE');
  });

  test('the schema option is refused rather than ignored', async () => {
    await failure(em().fork({ schema: 'tenant' }).insert(Fish, { name: 'a' }), 'NOT_PORTABLE');
    await failure(em().findAll(Fish, { schema: 'tenant' }), 'NOT_PORTABLE');
  });

  test('a key that is not generated must be given', async () => {
    await failure(em().insert(Plate, {}), 'NOT_NULL_VIOLATION');
  });

  test('a bigint is exact as a key, a foreign key and a generated id', async () => {
    const unit = em();
    const mother = unit.create(Whale, { id: 9007199254740992n });
    await unit.flush();
    const [calf, friend] = [unit.create(Whale, { mother }), unit.create(Whale, {})];
    friend.mother = calf;
    friend.pod.add(calf);
    await unit.flush();
    expect([calf.id, friend.id].sort()).toEqual([9007199254740993n, 9007199254740994n]);
    for (const strategy of ['joined', 'select-in']) {
      const found = await em().findOneOrFail(Whale, friend.id, { populate: ['mother.mother', 'pod'], strategy });
      expect([found.mother.id, found.mother.mother.id, found.pod[0].id]).toEqual([calf.id, mother.id, calf.id]);
    }
    expect(String(await em().insert(Whale, {}))).toBe('9007199254740995');
  });

  test('a decimal is one key however it is written', async () => {
    await em().insertMany(Coin, [
      { value: '0.5', name: 'a' },
      { value: 1, name: 'b', change: '0.500' },
    ]);
    await failure(em().insert(Coin, { value: '1.00', name: 'c' }), 'UNIQUE_VIOLATION');
    const unit = em();
    const coins = await unit.findAll(Coin, { orderBy: { value: 'asc' } });
    expect(coins[1].change).toBe(coins[0]);
    for (const coin of coins) coin.name = coin.value;
    await unit.flush();
    expect(await em().count(Coin, { name: ['0.50', '1.00'] })).toBe(2);
  });

  test('the last row wins when an upsert names one key twice', async () => {
    const batch = [
      ['a', 1],
      ['b', 2],
      ['a', 3],
      ['a', 4],
    ].map(([name, length]) => ({ name, length }));
    const lengths = async () => (await rows()).map(([, name, length]) => [name, length]);
    expect((await em().upsertMany(Fish, batch)).map(({ length }) => length)).toEqual([4, 2]);
    expect(await lengths()).toEqual([
      ['a', 4],
      ['b', 2],
    ]);
    await em().qb(Fish).insert(batch.toReversed()).onConflict('name').merge().execute();
    expect(await lengths()).toEqual([
      ['a', 1],
      ['b', 2],
    ]);
  });

  test('an upsert that was split stores all its rows or none', async () => {
    await failure(
      em().upsertMany(Fish, [
        { name: 'a', length: 1 },
        { name: 'a', length: 0 },
      ]),
      'CHECK_VIOLATION',
    );
    expect(await rows()).toEqual([]);
  });

  test('an upsert takes a condition', async () => {
    await em().insert(Fish, { name: 'a', length: 5 });
    const upsert = (length) =>
      em().upsert(
        Fish,
        { name: 'a', length },
        { onConflictWhere: { $or: [{ length: { $lt: length } }, { name: { $like: 'A' } }] } },
      );
    expect([(await upsert(4)).length, (await upsert(6)).length]).toEqual([5, 6]);
  });

  test.each([
    ['UNIQUE_VIOLATION', UniqueConstraintViolationException, { name: 'a' }, ['name']],
    ['UNIQUE_VIOLATION', UniqueConstraintViolationException, { id: 1, name: 'b' }, ['id']],
    [
      'UNIQUE_VIOLATION',
      UniqueConstraintViolationException,
      { name: 'b', seaName: 'Red', tagNumber: 1 },
      ['seaName', 'tagNumber'],
    ],
    ['NOT_NULL_VIOLATION', NotNullConstraintViolationException, { length: 2 }, ['name']],
    ['CHECK_VIOLATION', CheckConstraintViolationException, { name: 'b', length: -1 }, undefined],
  ])('%s is MikroORM’s exception, with the entity and properties', async (code, Class, values, properties) => {
    await em().insert(Fish, { name: 'a', seaName: 'Red', tagNumber: 1 });
    const flush = (unit) => unit.persist(unit.create(Fish, values)).flush();
    for (const write of [
      flush,
      (unit) => unit.insert(Fish, values),
      (unit) => unit.qb(Fish).insert(values).execute(),
    ]) {
      const error = await failure(write(em()), code);
      expect(error).toBeInstanceOf(Class);
      expect([error.entity, error.properties, error.cause instanceof Error]).toEqual(['Fish', properties, true]);
    }
  });

  test('a missing parent and a restricted delete are FOREIGN_KEY_VIOLATION', async () => {
    expect(await failure(em().insert(Whale, { mother: 9n }), 'FOREIGN_KEY_VIOLATION')).toBeInstanceOf(
      ForeignKeyConstraintViolationException,
    );
    await em().insertMany(Whale, [{ id: 1n }, { id: 2n, mother: 1n }]);
    await failure(em().nativeDelete(Whale, 1n), 'FOREIGN_KEY_VIOLATION');
  });

  test('indexed text that Postgres could not hold is INVALID_VALUE', async () => {
    const incompressible = (length) =>
      Array.from({ length }, (_, at) => String.fromCharCode(0x4e00 + ((at * at * 7919) % 20000))).join('');
    await em().insert(Fish, { name: incompressible(866) });
    expect((await failure(em().insert(Fish, { name: incompressible(867) }), 'INVALID_VALUE')).message).toMatch(
      /2600 bytes.*indexed/,
    );
  });
});
