import { foldText, raw } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, targets, useDatabase } from '../support/spec.ts';
import { model, Specimen, Tank } from '../support/specimen.ts';

const ASCENDING = {
  int: [-1, 1, 2, 10, null],
  text: ['', 'A', 'B', 'a', 'b', 'z', 'é', '\uff5e', '🐟', null],
  price: ['-10.00', '-1.00', '0.00', '9.50', '10.00', null],
  wide: [
    '-123456789012345678.92',
    '-123456789012345678.91',
    '-1.00',
    '-0.01',
    '0.00',
    '9.50',
    '10.00',
    '123456789012345678.91',
    '123456789012345678.92',
    null,
  ],
  big: [-10n, 9n, 9007199254740992n, 9007199254740993n, null],
  flag: [false, true, null],
  uuid: ['0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d', 'ab7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d', null],
  instant: [new Date(-1), new Date(9), new Date(10), null],
};

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  /** Stores the values out of order, each in a tank of its own. */
  async function given(property, values) {
    const unit = em();
    for (const value of [...values.filter((_, at) => at % 2), ...values.filter((_, at) => at % 2 === 0).reverse()]) {
      unit.create(Tank, { specimens: [{ [property]: value, object: { [property]: value } }] });
    }
    await unit.flush();
  }

  describe.each(Object.entries(ASCENDING))('%s', (property, values) => {
    const valuesOf = (rows) => rows.map((row) => row[property]);

    test('sorts by value with null last, and descending is the reverse', async () => {
      await given(property, values);
      for (const [direction, expected] of [
        ['asc', values],
        ['desc', values.toReversed()],
        ['asc nulls first', [null, ...values.slice(0, -1)]],
      ]) {
        const order = { [property]: direction };
        expect(valuesOf(await em().findAll(Specimen, { orderBy: order }))).toEqual(expected);
        expect(valuesOf(await em().findAll(Specimen, { orderBy: { object: order } }))).toEqual(expected);
        const page = await em().findAll(Tank, {
          populate: ['specimens'],
          strategy: 'joined',
          orderBy: { specimens: order },
          limit: 2,
          offset: 1,
        });
        expect(valuesOf(page.map((tank) => tank.specimens[0]))).toEqual(expected.slice(1, 3));
      }
    });

    test('is paged by a cursor, forwards and backwards', async () => {
      await given(property, values);
      const orderBy = { [property]: 'asc', id: 'asc' };
      const seen = [];
      let page = { hasNextPage: true };
      while (page.hasNextPage) {
        page = await em().findByCursor(Specimen, { first: 2, after: page.endCursor, orderBy });
        seen.push(...valuesOf(page.items));
      }
      expect(seen).toEqual(values);
      const before = await em().findByCursor(Specimen, { last: 20, before: page.endCursor, orderBy });
      expect(valuesOf(before.items)).toEqual(values.slice(0, -1));
    });
  });

  test('ties are ordered by primary key, so pages neither repeat nor miss a row', async () => {
    await em().insertMany(
      Specimen,
      [3, 1, 4, 2].map((id) => ({ id, int: 1 })),
    );
    await em().nativeUpdate(Specimen, 1, { text: 'moves the row on Postgres' });
    const ids = async (options) => (await em().findAll(Specimen, options)).map(({ id }) => id);
    expect(await ids({ orderBy: { int: 'asc' } })).toEqual([1, 2, 3, 4]);
    expect(await ids({ orderBy: { int: 'desc' }, limit: 2, offset: 1 })).toEqual([3, 2]);
  });

  test('an offset needs no limit, and neither may be negative', async () => {
    await given('int', [1, 2, 3]);
    expect((await em().findAll(Specimen, { orderBy: { int: 'asc' }, offset: 1 })).map(({ int }) => int)).toEqual([
      2, 3,
    ]);
    expect(await em().findAll(Tank, { populate: ['specimens'], strategy: 'joined', offset: 1 })).toHaveLength(2);
    for (const options of [{ limit: -1 }, { limit: 1.5 }, { offset: -1 }])
      await failure(em().findAll(Specimen, options), 'INVALID_VALUE');
  });

  test('raw SQL sorts with null last too', async () => {
    await given('int', [1, 2, null]);
    expect((await em().findAll(Specimen, { orderBy: { [raw('0 - "int"')]: 'asc' } })).map(({ int }) => int)).toEqual([
      2,
      1,
      null,
    ]);
  });

  test('a JSON path sorts numbers, strings, booleans, the rest and then null', async () => {
    const values = [-1, 9, 10, '10', '9', 'B', 'a', false, true, [], null];
    await given(
      'doc',
      values.map((a) => ({ a })),
    );
    const sorted = async (a) => (await em().findAll(Specimen, { orderBy: { doc: { a } } })).map(({ doc }) => doc.a);
    expect(await sorted('asc')).toEqual(values);
    expect(await sorted('desc')).toEqual(values.toReversed());
    for (const property of ['doc', 'tags'])
      await failure(em().findAll(Specimen, { orderBy: { [property]: 'asc' } }), 'NOT_PORTABLE');
  });

  describe('a sort key', () => {
    const texts = async (options) =>
      (await em().findAll(Specimen, { orderBy: { textKey: 'asc' }, ...options })).map(({ text }) => text);

    test('orders and finds text with case and accents folded', async () => {
      const names = [
        'Æble',
        'apple',
        'Banana',
        'Éclair',
        'e\u0301cole',
        'Łódź',
        'Straße',
        'strasser',
        'Zebra',
        'Άλφα',
        'βήτα',
        'ёж',
        'Жук',
        null,
      ];
      await given('text', names);
      expect(await texts()).toEqual(names);
      expect(await texts({ where: { textKey: { $like: `${foldText('EC')}%` } } })).toEqual(['Éclair', 'e\u0301cole']);
    });

    test('follows its text on every path, and cannot be set by itself', async () => {
      const unit = em();
      const [first, second] = ['É', 'À'].map((text) => unit.create(Specimen, { text }));
      await unit.flush();
      expect([first.textKey, second.textKey]).toEqual(['e', 'a']);
      [first.text, second.text] = ['Ç', null];
      await unit.flush();
      expect([first.textKey, second.textKey]).toEqual(['c', null]);
      const keyAfter = async (write) => (await write, (await em().findOneOrFail(Specimen, first.id)).textKey);
      expect(await keyAfter(em().nativeUpdate(Specimen, first.id, { text: 'Ü' }))).toBe('u');
      expect(await keyAfter(em().upsert(Specimen, { id: first.id, text: 'Ñ' }))).toBe('n');
      expect(
        await keyAfter(em().upsert(Specimen, { id: first.id, text: 'X', int: 1 }, { onConflictMergeFields: ['int'] })),
      ).toBe('n');
      expect(await keyAfter(em().nativeUpdate(Specimen, first.id, { textKey: 'x', int: 2 }))).toBe('n');
      await failure(em().nativeUpdate(Specimen, first.id, { text: raw(`'x'`) }), 'NOT_PORTABLE');
    });
  });
});
