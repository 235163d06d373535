// Drivers keep statements prepared. One that runs again must answer as a new one would.
import { defineEntity, p, param, raw } from 'brackish';
import { describe, expect, onTestFinished, test } from 'vitest';
import { failure, migratedModel, nodeTargets, targets, useDatabase } from '../support/spec.ts';

const Diver = defineEntity({
  name: 'Diver',
  properties: {
    id: p.integer().primary(),
    email: p.string(),
    left: p.boolean().default(false),
    dives: p.integer().default(0),
    badge: p.uint8array().nullable(),
    licence: p.bigint().nullable(),
  },
  uniques: [{ name: 'present_email', properties: ['email'], where: { left: false } }],
});
const model = migratedModel({ entities: [Diver], postgres: {}, sqlite: {} });

describe.each(targets)('a statement that runs again on $name', (target) => {
  const context = useDatabase(target, model);
  const { em } = context;

  test('takes bytes, booleans, bigints and text as it did the first time', async () => {
    const divers = [0, 1, 2].map((n) => ({
      email: `é\\'?${n}`,
      left: n === 1,
      badge: new Uint8Array([9, n, 0, 255]).subarray(1),
      licence: 2n ** 62n + BigInt(n),
    }));
    await em().insertMany(Diver, divers);
    const where = Object.fromEntries(Object.keys(divers[0]).map((name) => [name, param(name)]));
    const prepared = context.db.prepare(Diver, { where });
    for (const diver of divers) {
      expect(await prepared.all(diver)).toMatchObject([diver]);
      expect(await em().find(Diver, diver)).toMatchObject([diver]);
    }
  });

  test('follows its table when that changes, and works after it has failed', async () => {
    await using db = await target.open(model, await target.freshDatabase());
    const prepared = db.prepare(Diver, { where: { id: param('id') }, fields: ['email', 'dives'] });
    const all = () => db.em().qb(Diver).where({ id: 1 }).execute('get', false);
    await db.em().insert(Diver, { email: 'a' });
    for (let run = 0; run < 2; run++) await Promise.all([await prepared.one({ id: 1 }), all()]);

    await db.em().execute('alter table diver drop column dives');
    await failure(prepared.one({ id: 1 }), 'SCHEMA_MISMATCH');
    expect(await all()).not.toHaveProperty('dives');
    await db.em().execute('alter table diver add column dives integer default 7');
    expect(await prepared.one({ id: 1 })).toEqual({ email: 'a', dives: 7 });
    expect(await all()).toMatchObject({ email: 'a', dives: 7, licence: null });
  });

  test('finds a partial index that a value picks', async () => {
    const partial = raw('(email) where "left" = ?', [false]);
    for (const dives of [1, 2])
      await em().qb(Diver).insert({ email: 'a', dives }).onConflict(partial).merge(['dives']).execute();
    const unit = em();
    const indexHint = unit.perProvider({ postgres: undefined, sqlite: 'indexed by present_email' });
    expect(await unit.find(Diver, { email: 'a', left: false }, { indexHint })).toMatchObject([{ dives: 2 }]);
  });

  test('takes an integer of more than 64 bits in raw SQL', async () => {
    await em().insert(Diver, { email: 'a', licence: 1n });
    expect(await em().count(Diver, { [raw('licence < ?', [2n ** 70n])]: [] })).toBe(1);
  });
});

test.each(nodeTargets)('more statements than $name keeps all give their own answers', async (target) => {
  const db = await target.open(model, await target.freshDatabase());
  onTestFinished(() => db.close());
  await db.em().bulkInsert(
    Diver,
    Array.from({ length: 520 }, (_, n) => ({ email: String(n) })),
  );
  for (let run = 0; run < 2; run++) {
    for (let offset = 0; offset < 520; offset++) {
      const query = db.prepare(Diver, { orderBy: { id: 'asc' }, offset, fields: ['id'] });
      expect(await query.one()).toEqual({ id: offset + 1 });
    }
  }
});
