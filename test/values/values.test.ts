import { raw } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, targets, useDatabase } from '../support/spec.ts';
import { model, Specimen, Tank } from '../support/specimen.ts';

const UUID = '0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d';
const HOSTILE = `it's "?" \\? \`x\` $1 :a [::alias::] -- /* {,} \n 🐟`;

/** Property, what is written, and what is read when that differs. */
const STORED = [
  ['text', HOSTILE],
  ['text', ''],
  ['short', '🐟'.repeat(10)],
  ['padded', 'a', 'a  '],
  ['small', -32768],
  ['int', 2 ** 31 - 1],
  ['big', 9007199254740993n],
  ['big', -(2n ** 63n)],
  ['bigNumber', Number.MAX_SAFE_INTEGER],
  ['price', '1.1', '1.10'],
  ['price', '1.005', '1.01'],
  ['price', '-1234.005', '-1234.01'],
  ['price', '-0.001', '0.00'],
  ['price', 1e-2, '0.01'],
  ['price', '99999999.99'],
  ['wide', '123456789012345678.91'],
  ['wide', '-7', '-7.00'],
  ['float', 0.123456789012],
  ['double', 0.1 + 0.2],
  ['double', 5e-324],
  ['double', -Number.MAX_VALUE],
  ['flag', false],
  ['uuid', UUID.toUpperCase(), UUID],
  ['day', '0001-01-01'],
  ['day', '2024-02-29'],
  ['time', '09:05', '09:05:00'],
  ['time', '23:59:58.5', '23:59:59'],
  ['instant', new Date('2024-03-31T01:30:00.123Z')],
  ['instant', new Date('0050-01-01T00:00:00.001Z')],
  ['diet', "it's ?"],
  ['level', 2],
  ['tags', ['']],
  ['tags', []],
  ['tags', ['NULL', ' a', HOSTILE]],
  ['counts', [-1, 2]],
  ['diets', ['meat']],
  ['doc', { b: [1, null, { c: 0.1 }], [HOSTILE]: HOSTILE }],
  ['doc', '12'],
  ['doc', false],
];

const REFUSED = [
  ['short', 'x'.repeat(11), /at most 10 characters/],
  ['short', 'x'.repeat(10) + ' ', /at most 10 characters/],
  ['text', 'a\0b', /NUL/],
  ['text', 'a\ud83d', /surrogate/],
  ['text', 5, /a string/],
  ['small', 40000, /-32768 to 32767/],
  ['int', 2 ** 31, /2147483647/],
  ['int', 1.5, /whole number/],
  ['int', NaN, /finite/],
  ['big', 2n ** 63n, /9223372036854775807/],
  ['bigNumber', 2 ** 53 + 2, /2\^53/],
  ['price', '99999999.995', /8 digits before the point/],
  ['price', '1,5', /a number/],
  ['wide', '1e18', /18 digits before the point/],
  ['double', NaN, /finite/],
  ['float', -Infinity, /finite/],
  ['uuid', 'nope', /uuid/],
  ['day', '2023-02-30', /calendar/],
  ['time', '09:60', /time of day/],
  ['instant', new Date(8.64e15), /years 1 to 9999/],
  ['diet', 'rocks', /one of "plants"/],
  ['level', 3, /one of 1, 2/],
  ['tags', ['a\0'], /NUL/],
  ['counts', [1.5], /whole number/],
  ['diets', ['rocks'], /one of/],
  ['doc', { a: NaN }, /NaN/],
  ['doc', { 'a\0': 1 }, /NUL/],
];

/** Each writes `values` to the row with id 1, which exists for those that update. */
const INSERTS = {
  flush: (em, values) => em.persist(em.create(Specimen, values)).flush(),
  'a batch flush': (em, values) => em.persist([em.create(Specimen, values), em.create(Specimen, { id: 2 })]).flush(),
  insert: (em, values) => em.insert(Specimen, values),
  insertMany: (em, values) => em.insertMany(Specimen, [{ id: 2 }, values]),
  upsert: (em, values) => em.upsert(Specimen, values),
  bulkInsert: (em, values) => em.bulkInsert(Specimen, [{ id: 2 }, values]),
  'bulkInsert of an async iterable': (em, values) =>
    em.bulkInsert(
      Specimen,
      (async function* () {
        yield* [{ id: 2 }, values];
      })(),
    ),
  'the query builder': (em, values) => em.qb(Specimen).insert(values).execute(),
};
const UPDATES = {
  flush: async (em, values) => em.persist(Object.assign(await em.findOne(Specimen, 1), values)).flush(),
  async 'a batch flush'(em, values) {
    const [first, other] = await em.findAll(Specimen, { orderBy: { id: 'asc' } });
    Object.assign(first, values);
    other.int = (other.int ?? 0) + 1;
    await em.flush();
  },
  nativeUpdate: (em, values) => em.nativeUpdate(Specimen, 1, values),
  'nativeUpdate through a join': (em, values) => em.nativeUpdate(Specimen, { tank: { specimens: { id: 1 } } }, values),
  upsertMany: (em, values) => em.upsertMany(Specimen, [{ ...values, id: 1 }]),
  bulkUpsert: (em, values) => em.bulkUpsert(Specimen, [{ ...values, id: 1 }]),
  'merge in the query builder': (em, values) =>
    em.qb(Specimen).insert({ id: 1 }).onConflict('id').merge(values).execute(),
};

describe.each(targets)('$name', (target) => {
  const context = useDatabase(target, model);
  const { em } = context;
  const read = async (property) => {
    const value = (await em().findOneOrFail(Specimen, 1))[property];
    const row = await context.db.prepare(Specimen, { where: { id: 1 }, fields: [property] }).one();
    expect(row[property], `${property}, prepared`).toEqual(value);
    return value;
  };
  const paths = [
    ...Object.entries(INSERTS).map(([name, write]) => ({
      name: `inserted by ${name}`,
      prepare: () => em().nativeDelete(Specimen, {}),
      write: (values) => write(em(), { id: 1, ...values }),
    })),
    ...Object.entries(UPDATES).map(([name, write]) => ({
      name: `updated by ${name}`,
      async prepare() {
        await em().upsert(Tank, { id: 1 });
        await em().nativeDelete(Specimen, {});
        await em().insertMany(Specimen, [{ id: 1, tank: 1 }, { id: 2 }]);
      },
      write: (values) => write(em(), values),
    })),
  ];

  test.each(paths)('every type comes back in its one form when $name', async ({ prepare, write }) => {
    for (const [property, written, expected = written] of [...STORED, ['bytes', new Uint8Array([0, 39, 255])]]) {
      await prepare();
      await write({ [property]: written });
      expect(await read(property), property).toEqual(expected);
      expect(await em().count(Specimen, { [property]: { $eq: expected } }), property).toBe(1);
    }
  });

  test.each(paths)('a value that does not fit is INVALID_VALUE when $name', async ({ prepare, write }) => {
    await prepare();
    const before = await em().qb(Specimen).orderBy({ id: 'asc' }).execute();
    for (const [property, written, rule] of REFUSED) {
      const error = await failure(() => write({ [property]: written }), 'INVALID_VALUE');
      expect(error).toMatchObject({ entity: 'Specimen', properties: [property] });
      expect(error.message).toMatch(`Specimen.${property} `);
      expect(error.message).toMatch(rule);
    }
    expect(await em().qb(Specimen).orderBy({ id: 'asc' }).execute()).toEqual(before);
  });

  describe.each(['inline', 'object', 'list'])('in an %s embeddable', (place) => {
    const inside = (values) => ({ [place]: place === 'list' ? [values] : values });

    test.each(['flush', 'insert', 'bulkInsert'])('every type comes back in its one form, by %s', async (path) => {
      for (const [property, written, expected = written] of STORED) {
        await em().nativeDelete(Specimen, {});
        await INSERTS[path](em(), { id: 1, ...inside({ [property]: written }) });
        expect([await read(place)].flat()[0][property], property).toEqual(expected);
        expect(await em().count(Specimen, { [place]: { [property]: { $eq: expected } } }), property).toBe(1);
      }
    });

    test('a value that does not fit is INVALID_VALUE', async () => {
      for (const [property, written] of REFUSED) {
        const error = await failure(() => INSERTS.flush(em(), inside({ [property]: written })), 'INVALID_VALUE');
        expect(error.properties[0]).toMatch(new RegExp(`^${place}`));
      }
    });
  });

  test('every type is read alike through a join, a stream and the query builder, and is not written again', async () => {
    const values = Object.fromEntries(STORED.map(([property, written, expected = written]) => [property, expected]));
    values.big = 9007199254740993n;
    await em().insert(Tank, { id: 1 });
    await em().insert(Specimen, { ...values, tank: 1 });
    const joining = em();
    const [tank] = await joining.findAll(Tank, { populate: ['specimens'], strategy: 'joined' });
    expect(tank.specimens[0]).toMatchObject(values);
    joining.getUnitOfWork().computeChangeSets();
    expect(joining.getUnitOfWork().getChangeSets()).toEqual([]);
    for await (const specimen of em().stream(Specimen)) expect(specimen).toMatchObject(values);
    expect(
      await em().qb(Specimen, 's').select(['s.big as b', 's.price', 's.flag', 's.instant']).execute('get', false),
    ).toEqual({
      b: '9007199254740993',
      price: values.price,
      flag: false,
      instant: values.instant,
    });
  });

  test('nothing of a flush is stored when one of its values is refused', async () => {
    const unit = em();
    unit.create(Tank, { specimens: [{ int: 1 }, { int: 1.5 }] });
    await failure(unit.flush(), 'INVALID_VALUE');
    expect(await em().count(Tank)).toBe(0);
  });

  test('a clone’s overrides are checked', async () => {
    await em().insert(Specimen, { id: 1, big: 9007199254740993n });
    expect(await em().clone(Specimen, 1, { price: '1.005', text: 'É' })).toMatchObject({
      id: 2,
      price: '1.01',
      textKey: 'e',
      big: 9007199254740993n,
    });
    await failure(em().clone(Specimen, 1, { int: 1.5 }), 'INVALID_VALUE');
  });

  test('a change in a decimal’s last digit is flushed', async () => {
    await em().insert(Specimen, { id: 1, price: '1234.00', wide: '123456789012345678.91' });
    await UPDATES.flush(em(), { price: '1234.005', wide: '123456789012345678.92' });
    expect([await read('price'), await read('wide')]).toEqual(['1234.01', '123456789012345678.92']);
  });

  test('raw arithmetic on a decimal is rounded to its scale', async () => {
    await em().insert(Specimen, { id: 1, price: '0.10', wide: '0.10' });
    await em().nativeUpdate(Specimen, 1, { price: raw('price + ?', [0.2]), wide: raw('wide - ?', [1.105]) });
    expect(await em().count(Specimen, { price: '0.30', wide: '-1.01' })).toBe(1);
  });

  test('raw arithmetic on a wide decimal is exact or refused, never rounded', async () => {
    await em().insert(Specimen, { id: 1, wide: '123456789012345678.91' });
    const update = em().nativeUpdate(Specimen, 1, { wide: raw('wide + 1') });
    const outcome = await update.then(
      () => read('wide'),
      (error) => error.code,
    );
    expect(outcome).toBe({ postgres: '123456789012345679.91', sqlite: 'INVALID_VALUE' }[target.provider]);
  });
});
