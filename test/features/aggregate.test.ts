import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';
import { model, Specimen, Tank } from '../support/specimen.ts';

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  test.each([
    ['price', ['0.10', '0.20', null], '0.30', '0.15'],
    ['price', ['99999999.99', '99999999.99', '-0.01'], '199999999.97', '66666666.656666666666666667'],
    [
      'wide',
      ['999999999999999999.99', '999999999999999999.99', '-0.02', '0.04'],
      '2000000000000000000.00',
      '500000000000000000.00',
    ],
    ['wide', ['-123456789012345678.91', '0.01'], '-123456789012345678.90', '-61728394506172839.45'],
    ['big', [2n ** 63n - 1n, 2n ** 63n - 1n, -1n], 2n ** 64n - 3n, '6148914691236517204.3333333333333333'],
    ['int', [2 ** 31 - 1, 2 ** 31 - 1, -4], 2 ** 32 - 6, (2 ** 32 - 6) / 3],
    ['double', [1e100, 0.1, -1e100, 0.2, null], 0.30000000000000004, 0.07500000000000001],
    ['double', [5e-324, 5e-324], 1e-323, 5e-324],
    ['price', [null], null, null],
  ])('the sum and average of %s %o are exact', async (property, values, sum, avg) => {
    await em().insertMany(
      Specimen,
      values.map((value) => ({ [property]: value })),
    );
    const result = await em().aggregate(Specimen, { sum: [property], avg: [property] });
    expect([result.count, result.sum[property], result.avg[property]]).toEqual([values.length, sum, avg]);
  });

  test('the least and the greatest agree with the order', async () => {
    const uuids = ['0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d', 'ab7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d'];
    const min = {
      text: 'B',
      wide: '-10.00',
      price: '9.50',
      big: 9n,
      flag: false,
      uuid: uuids[0],
      instant: new Date(9),
      day: '0999-01-01',
      time: '09:00:00',
    };
    const max = {
      text: 'a',
      wide: '-9.50',
      price: '10.00',
      big: 9007199254740993n,
      flag: true,
      uuid: uuids[1],
      instant: new Date(10),
      day: '2000-01-01',
      time: '10:00:00',
    };
    await em().insertMany(Specimen, [max, {}, min]);
    expect(await em().aggregate(Specimen, { min: Object.keys(min), max: Object.keys(max) })).toMatchObject({
      min,
      max,
    });
  });

  test('groups come in order, with null last, and a relation counts as its key', async () => {
    await em().insertMany(Tank, [{ id: 1 }, { id: 2 }]);
    await em().insertMany(
      Specimen,
      [
        [2, '10', 1],
        [null, '1', 2],
        [2, '9.5', 3],
        [2, '10.00', 4],
        [1, '1', 5],
        [1, '1', 99],
      ].map(([tank, wide, int]) => ({ tank, wide, int })),
    );
    const groups = await em().aggregate(Specimen, {
      where: { int: { $lt: 10 } },
      groupBy: ['tank', 'wide'],
      sum: ['int'],
    });
    expect(groups.map(({ group, count, sum }) => [group.tank, group.wide, count, sum.int])).toEqual([
      [1, '1.00', 1, 5],
      [2, '9.50', 1, 3],
      [2, '10.00', 2, 5],
      [null, '1.00', 1, 2],
    ]);
  });

  test('a filter on a collection counts each row once', async () => {
    await em()
      .persist(em().create(Tank, { id: 7, specimens: [{ int: 1 }, { int: 1 }] }, { persist: false }))
      .flush();
    expect(await em().aggregate(Tank, { where: { specimens: { int: 1 } }, sum: ['id'] })).toMatchObject({
      count: 1,
      sum: { id: 7 },
    });
  });

  test('no rows give a count of 0, nulls and no groups', async () => {
    expect(await em().aggregate(Specimen, { sum: ['double'], min: ['wide'] })).toMatchObject({
      count: 0,
      sum: { double: null },
      min: { wide: null },
    });
    expect(await em().aggregate(Specimen, { groupBy: ['flag'] })).toEqual([]);
  });

  test('what cannot be aggregated is refused', async () => {
    for (const options of [{ sum: ['text'] }, { min: ['doc'] }, { groupBy: ['nothing'] }])
      await failure(em().aggregate(Specimen, options), 'QUERY_INVALID');
    for (const options of [{ total: ['int'] }, { sum: 'int' }])
      await failure(em().aggregate(Specimen, options), 'INVALID_ARGUMENT');
  });

  test('filters apply as in count, and a transaction sees its own rows', async () => {
    const filters = { alive: { cond: { isAlive: true }, default: true } };
    const Reef = defineEntity({
      name: 'Reef',
      filters,
      properties: { id: p.integer().primary(), isAlive: p.boolean() },
    });
    const Fish = defineEntity({
      name: 'Fish',
      filters,
      properties: { id: p.integer().primary(), isAlive: p.boolean(), reef: () => p.manyToOne(Reef) },
    });
    await using db = await target.open(migratedModel({ entities: [Reef, Fish] }), await target.freshDatabase());
    await db.transaction(async (unit) => {
      for (const [isAlive, isReefAlive] of [
        [true, true],
        [false, true],
        [true, false],
      ])
        unit.create(Fish, { isAlive, reef: { isAlive: isReefAlive } });
      expect([(await unit.aggregate(Fish)).count, await unit.count(Fish)]).toEqual([1, 1]);
      expect((await unit.aggregate(Fish, { filters: false })).count).toBe(3);
    });
  });
});
