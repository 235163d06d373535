import { defineEntity, p, sortKey } from 'brackish';
import { sql } from 'kysely';
import { describe, expect, test, vi } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

const Reef = defineEntity({ name: 'Reef', properties: { id: p.bigint().primary(), title: p.string().unique() } });
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().unique(),
    nameKey: sortKey('name'),
    seenAt: p.datetime().nullable(),
    price: p.decimal().precision(20).scale(2).nullable(),
    tame: p.boolean().default(false),
    notes: p.json().nullable(),
    tags: p.array().nullable(),
    reef: () => p.manyToOne(Reef).nullable(),
  },
});
const model = migratedModel({ entities: [Reef, Fish] });

const BIG = 2n ** 60n + 1n;
const NEMO = {
  id: 7,
  name: 'Némo',
  seenAt: new Date(86_400_123),
  price: '10.00',
  tame: true,
  notes: { a: [1] },
  tags: ['x'],
  reef: BIG,
};

describe.each(targets)('SQL on $name', (target) => {
  const context = useDatabase(target, model);
  const { em } = context;
  const q = (own = em()) => own.kysely({ Fish, Reef });
  const names = async (query) => (await query.select('name').execute()).map(({ name }) => name);

  async function seed() {
    await q()
      .insertInto('Reef')
      .values([
        { id: BIG, title: 'Coral' },
        { id: 9n, title: 'Kelp' },
      ])
      .execute();
    return q()
      .insertInto('Fish')
      .values([NEMO, { name: 'dory', price: '9.005' }, { name: 'Bruce' }])
      .returningAll()
      .execute();
  }

  test('Kysely writes and reads the values that the entity manager does', async () => {
    const [nemo, dory] = await seed();
    expect(nemo).toEqual({ ...NEMO, nameKey: 'nemo' });
    expect(dory).toMatchObject({ id: 8, price: '9.01', tame: false, seenAt: null });
    expect(await context.db.prepare(Fish, { where: { id: 7 } }).one()).toEqual(nemo);
    expect(await Array.fromAsync(q().selectFrom('Fish').selectAll().where('id', '=', 7).stream())).toEqual([nemo]);
    await failure(
      q()
        .insertInto('Fish')
        .values({ name: 'x'.repeat(256) })
        .execute(),
      'INVALID_VALUE',
    );
    await failure(q().insertInto('Fish').values({ name: 'dory' }).execute(), 'UNIQUE_VIOLATION');
    await failure(q().insertInto('Fish').values({ nmae: 'dory' }).execute(), 'QUERY_INVALID');
  });

  test('Kysely compares and orders as find does', async () => {
    await seed();
    const fish = q().selectFrom('Fish');
    expect(await names(fish.where('seenAt', '>', new Date(86_400_000)).where('tame', '=', true))).toEqual(['Némo']);
    expect(await names(fish.where('price', '>', '9.5'))).toEqual(['Némo']);
    expect(await names(fish.where('name', 'like', 'b%'))).toEqual([]);
    expect(await names(fish.where('name', 'ilike', 'NÉ%').where('reef', 'in', [BIG, 1n]))).toEqual(['Némo']);
    expect(await names(fish.where('reef', 'is', null).orderBy('name').offset(1))).toEqual(['dory']);
    expect(await names(fish.orderBy('price'))).toEqual(['dory', 'Némo', 'Bruce']);
    expect(await q().selectFrom('Reef').select('id').orderBy('id').execute()).toEqual([{ id: 9n }, { id: BIG }]);
  });

  test('types follow through joins, groups, subqueries, common tables and unions', async () => {
    await seed();
    const perReef = q()
      .selectFrom('Reef as r')
      .leftJoin('Fish', 'Fish.reef', 'r.id')
      .select((eb) => ['r.id', 'title', eb.fn.count('Fish.id').as('count'), eb.fn.max('seenAt').as('last')])
      .groupBy(['r.id', 'title']);
    const expected = [
      { id: BIG, title: 'Coral', count: 1, last: NEMO.seenAt },
      { id: 9n, title: 'Kelp', count: 0, last: null },
    ];
    expect(await perReef.orderBy('count', 'desc').execute()).toEqual(expected);
    expect(await q().selectFrom(perReef.as('x')).selectAll().where('x.last', '=', NEMO.seenAt).execute()).toEqual([
      expected[0],
    ]);
    expect(
      await q()
        .with('x', () => perReef)
        .selectFrom('x')
        .select('id as reef')
        .orderBy('title')
        .execute(),
    ).toEqual([{ reef: BIG }, { reef: 9n }]);
    const homes = q().selectFrom('Fish').select('reef').where('id', '=', 7);
    expect(await homes.unionAll(homes).execute()).toEqual([{ reef: BIG }, { reef: BIG }]);
    expect(
      await q()
        .selectFrom('Fish')
        .select((eb) => eb.fn.min('price').as('least'))
        .execute(),
    ).toEqual([{ least: '9.01' }]);
    const inhabited = q()
      .selectFrom('Reef')
      .select('title')
      .where((eb) => eb.exists(eb.selectFrom('Fish').select('id').whereRef('reef', '=', 'Reef.id')));
    expect(await inhabited.execute()).toEqual([{ title: 'Coral' }]);
  });

  test('Kysely updates, upserts and deletes, in the entity manager’s transaction', async () => {
    await seed();
    const renamed = q()
      .updateTable('Fish')
      .set((eb) => ({ name: 'Élan', price: eb('price', '+', sql.lit(1.005)) }))
      .where('id', '=', 7);
    expect(await renamed.returning(['nameKey', 'price', 'reef']).execute()).toEqual([
      { nameKey: 'elan', price: '11.01', reef: BIG },
    ]);
    await q()
      .insertInto('Fish')
      .values({ id: 8, name: 'Öre', tame: true })
      .onConflict((conflict) =>
        conflict.column('id').doUpdateSet((eb) => ({ name: eb.ref('excluded.name'), seenAt: NEMO.seenAt })),
      )
      .execute();
    expect(await em().findOneOrFail(Fish, 8)).toMatchObject({ nameKey: 'ore', seenAt: NEMO.seenAt, tame: false });
    const undone = context.db.transaction(async (own) => {
      expect(await q(own).deleteFrom('Fish').where('seenAt', '=', NEMO.seenAt).executeTakeFirst()).toEqual({
        numDeletedRows: 2n,
      });
      throw new Error('undo');
    });
    await expect(undone).rejects.toThrow('undo');
    expect(await em().count(Fish)).toBe(3);
  });

  test('raw SQL gives rows, a row or a scalar, and binds its values', async () => {
    await seed();
    const unit = em();
    const hostile = `'; drop table x; -- ? $1`;
    expect(await unit.sql`update ${Fish} set name = ${hostile} where id = ${7}`.run()).toEqual({ affected: 1 });
    const late = unit.sql`id > ${7}`;
    expect(await unit.sql`select name from ${Fish} where ${late} and name <> ${'dory'}`.all()).toEqual([
      { name: 'Bruce' },
    ]);
    expect(await unit.sql`select id, name from ${Fish} where seen_at = ${NEMO.seenAt}`.one()).toEqual({
      id: 7,
      name: hostile,
    });
    expect(await unit.sql`select count(*) from ${Fish}`.scalar()).toBe(3);
    expect(await unit.sql`select id from ${Fish} where id = ${0}`.scalar()).toBeNull();
    await failure(unit.sql`select id, name from ${Fish}`.scalar(), 'QUERY_INVALID');
    await failure(unit.sql`select ${undefined}`.all(), 'INVALID_VALUE');
    await failure(() => unit.sql('select 1'), 'INVALID_ARGUMENT');
  });

  const onPostgres = {
    async 'an array parameter'(unit) {
      const texts = ['a"b\\', null, 'NULL', '{,}'];
      expect(await unit.sql`select ${texts}::text[] as texts, 2 = any(${[1, 2]}) as found`.one()).toEqual({
        texts,
        found: true,
      });
    },
    async 'a table function'(unit) {
      expect(await unit.callFunction('spec.doubles', [[1, 2]])).toEqual([{ n: 2 }, { n: 4 }]);
      expect(await unit.callFunction('spec.doubles', { numbers: [] })).toEqual([]);
    },
    async 'a procedure with OUT and INOUT parameters'(unit) {
      expect(await unit.callProcedure('spec.grow', { step: 2, size: 5 })).toEqual({ size: 7, before: 5 });
      expect(await unit.callProcedure('spec.grow', [1, 1, null])).toEqual({ size: 2, before: 1 });
    },
    async 'a function with refcursors'(unit) {
      expect(await unit.callCursors('spec.one_cursor')).toEqual([[{ n: 1 }]]);
      const twice = (own) => Promise.all([own.callCursors('spec.cursors', [5]), own.callCursors('spec.cursors', [6])]);
      expect(await unit.transactional(twice)).toEqual([
        [[{ n: 5 }], []],
        [[{ n: 6 }], []],
      ]);
    },
    async 'listen and notify'(unit) {
      const heard = [];
      const stop = await context.db.listen('My channel', (payload) => heard.push(payload));
      await expect(
        unit.transactional((own) => own.notify('My channel', 'undone').then(() => JSON.parse('{'))),
      ).rejects.toThrow();
      await unit.notify('My channel', "it's é");
      await vi.waitFor(() => expect(heard).toEqual(["it's é"]), 20_000);
      await stop();
    },
  };
  const ROUTINES = `
    create or replace function spec.doubles(numbers int[]) returns table (n bigint) language sql as 'select 2 * unnest(numbers)';
    create or replace procedure spec.grow(step int, inout size int, out before int) language plpgsql as 'begin before := size; size := size + step; end';
    create or replace function spec.one_cursor() returns refcursor language plpgsql as 'declare c refcursor; begin open c for select 1 as n; return c; end';
    create or replace function spec.cursors(n int) returns setof refcursor language plpgsql as $$
      declare a refcursor := 'First'; b refcursor;
      begin open a for select n as n; return next a; open b for select where false; return next b; end $$`;

  test.each(Object.keys(onPostgres))('%s works on Postgres, and is NOT_PORTABLE on SQLite', async (name) => {
    if (target.provider === 'sqlite') {
      await failure(onPostgres[name](em()), 'NOT_PORTABLE');
      return void (await failure(em().notify('nobody'), 'NOT_PORTABLE'));
    }
    await em().execute(ROUTINES);
    await onPostgres[name](em());
  });
});
