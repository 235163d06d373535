import { defineEntity, p, wrap } from 'brackish';
import { open } from 'brackish/node';
import { describe, expect, test } from 'vitest';
import { postgres, providers, sqlite } from '../support/providers.ts';
import { migratedModel } from '../support/spec.ts';

const ReefSchema = defineEntity({
  name: 'Reef',
  properties: {
    id: p.integer().primary(),
    foundAt: p.datetime(),
    depths: p.array(Number),
    fishes: () => p.manyToMany(Fish).inversedBy('reefs').owner(),
  },
});
class Reef extends ReefSchema.class {}
ReefSchema.setClass(Reef);
const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.bigint().primary(),
    name: p.string().index('by_name'),
    reefs: () => p.manyToMany(ReefSchema).mappedBy('fishes'),
  },
});

test('entities answer for their own database while both providers are open on one model', async () => {
  const model = migratedModel({ entities: [Reef, Fish] });
  await using server = await open(model, await postgres.freshDatabase());
  await using file = await open(model, await sqlite.freshDatabase());
  const foundAt = new Date('2024-02-29T10:00:00.123Z');
  const expected = [
    [server, 'spec', 'reef'],
    [file, undefined, 'spec_reef'],
  ];

  for (const [db, , tableName] of expected) {
    const em = db.em();
    const reef = Object.assign(new Reef(), { foundAt, depths: [1, 2] });
    await em.persist(reef).flush();
    expect(wrap(reef, true).__meta.tableName).toBe(tableName);
    em.create(Fish, { name: db.provider, reefs: [reef.id] });
    await em.flush();
  }
  const ems = expected.map(([db]) => db.em());
  const reefs = await Promise.all(ems.map((em) => em.findOneOrFail(Reef, 1)));
  for (const [at, [db, schema, tableName]] of expected.entries()) {
    const reef = reefs[at];
    expect(wrap(reef, true).__platform).toBe(ems[at].getPlatform());
    expect(wrap(reef, true).__meta).toMatchObject({ schema, tableName });
    await reef.fishes.load();
    reef.fishes.add(ems[at].create(Fish, { name: 'new' }));
    await ems[at].flush();
    expect(JSON.parse(JSON.stringify(wrap(reef).serialize({ populate: ['fishes'] })))).toMatchObject({
      foundAt: foundAt.toISOString(),
      depths: [1, 2],
      fishes: [
        { id: '1', name: db.provider },
        { id: '2', name: 'new' },
      ],
    });
  }
});

test('a transaction on one database does not take in another', async () => {
  const model = migratedModel({ entities: [Reef, Fish] });
  await using first = await open(model, await sqlite.freshDatabase());
  await using second = await open(model, await sqlite.freshDatabase());
  const run = first.transaction(async () => {
    await second.transaction((em) => em.insert(Fish, { name: 'kept' }));
    throw new Error('on purpose');
  });
  await expect(run).rejects.toThrow('on purpose');
  expect([await first.em().count(Fish), await second.em().count(Fish)]).toEqual([0, 1]);
});

describe.each(providers)('$name', ({ freshDatabase }) => {
  test('two models share one database, with their own tables, pivots, indexes and history', async () => {
    const connection = await freshDatabase();
    const modelNamed = (name) =>
      migratedModel({ entities: [Reef, Fish], postgres: { schema: name }, sqlite: { tablePrefix: `${name}_` } });
    await using north = await open(modelNamed('north'), connection);
    await using south = await open(modelNamed(`it's "the" \`south\`?`), connection);
    await south.transaction((em) => em.create(Reef, { foundAt: new Date(), depths: [], fishes: [{ name: 'a?' }] }));
    expect(await north.em().count(Fish)).toBe(0);
    expect(
      (await south.em().findAll(Reef, { where: { fishes: { name: 'a?' } }, populate: ['fishes'], limit: 1 }))[0].fishes
        .length,
    ).toBe(1);
    expect([...(await north.migrations.status()), ...(await south.migrations.status())]).toMatchObject([
      { state: 'applied' },
      { state: 'applied' },
    ]);
  });

  test('a column whose name fills all 63 bytes is read through a join', async () => {
    const column = 'é'.repeat(31) + 'x';
    const Parent = defineEntity({
      name: 'Parent',
      properties: { id: p.integer().primary(), long: p.datetime().fieldName(column) },
    });
    const Child = defineEntity({
      name: 'Child',
      properties: { id: p.integer().primary(), parent: () => p.manyToOne(Parent) },
    });
    await using db = await open(migratedModel({ entities: [Parent, Child] }), await freshDatabase());
    await db.transaction((em) => em.create(Child, { parent: { long: new Date(5) } }));
    expect((await db.em().findAll(Child, { populate: ['parent'] }))[0].parent.long).toEqual(new Date(5));
  });
});
