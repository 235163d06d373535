import { isRaw } from '@mikro-orm/core';
import { param, raw } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, targets, useDatabase } from '../support/spec.ts';
import { model, Specimen, Tank } from '../support/specimen.ts';

const TEXTS = [
  'Nemo',
  'nemo',
  '50%',
  '50x',
  'ÉCLAIR',
  'éclair',
  'eclair',
  'a*[?]',
  'a\\b',
  'ΟΔΟΣ',
  'οδός',
  'οδος',
  'a\nb',
  '🐟',
  '',
];

/** The condition with a param in place of each operand, whose value goes to `args`. */
function withParams(condition, args, key = '') {
  const isOperand = key.startsWith('$') && !['$and', '$or', '$not', '$elemMatch'].includes(key);
  if (key === '$and' || key === '$or') return condition.map((part) => withParams(part, args));
  if (!isOperand && condition?.constructor === Object) {
    return Object.fromEntries(Object.entries(condition).map(([name, part]) => [name, withParams(part, args, name)]));
  }
  if (condition instanceof RegExp || isRaw(condition) || (!isOperand && Array.isArray(condition))) return condition;
  const name = `a${Object.keys(args).length}`;
  args[name] = condition;
  return param(name);
}

describe.each(targets)('$name', (target) => {
  const context = useDatabase(target, model);
  const { em } = context;
  const prepared = (entity, where, args) =>
    context.db.prepare(entity, { where, orderBy: { id: 'asc' }, fields: ['id'] }).all(args);

  /** Stores each value, and gives a function that lists the values which a condition finds, on every path. */
  async function given(property, values) {
    await em().insertMany(
      Tank,
      values.map((_, at) => ({ id: at + 1 })),
    );
    const unit = em();
    values.forEach((value, at) => {
      const parts = { [property]: value };
      unit.create(Specimen, { id: at + 1, tank: at + 1, ...parts, inline: parts, object: parts, list: [parts] });
    });
    await unit.flush();
    const orderBy = { id: 'asc' };
    const ids = async (rows) => (await rows).map(({ id }) => id);
    return async (condition) => {
      const where = { [property]: condition };
      const found = await ids(em().find(Specimen, where, { orderBy }));
      const args = {};
      const bound = { [property]: withParams(condition, args) };
      const others = {
        prepared: await ids(prepared(Specimen, bound, args)),
        preparedJoin: await ids(prepared(Tank, { specimens: bound }, args)),
        preparedSubquery: await ids(prepared(Tank, { specimens: { $some: bound } }, args)),
        preparedInline: await ids(prepared(Specimen, { inline: bound }, args)),
        preparedObject: await ids(prepared(Specimen, { object: bound }, args)),
        preparedList: await ids(prepared(Specimen, { list: bound }, args)),
        join: await ids(em().find(Tank, { specimens: where }, { orderBy })),
        subquery: await ids(em().find(Tank, { specimens: { $some: where } }, { orderBy })),
        populate: await ids(
          (
            await em().findAll(Tank, {
              populate: ['specimens'],
              populateWhere: { specimens: where },
              strategy: 'joined',
              orderBy,
            })
          ).filter((tank) => tank.specimens.length),
        ),
        builder: await ids(em().qb(Specimen, 's').where(where).orderBy(orderBy).getResult()),
        inline: await ids(em().find(Specimen, { inline: where }, { orderBy })),
        object: await ids(em().find(Specimen, { object: where }, { orderBy })),
        list: await ids(em().find(Specimen, { list: where }, { orderBy })),
      };
      for (const [path, same] of Object.entries(others)) expect(same, path).toEqual(found);
      expect(await em().nativeUpdate(Specimen, where, { small: 1 })).toBe(found.length);
      return found.map((id) => values[id - 1]);
    };
  }

  test('$like minds case, and takes a backslash as its escape', async () => {
    const find = await given('text', TEXTS);
    expect(await find({ $like: 'nem%' })).toEqual(['nemo']);
    expect(await find({ $like: '50\\%' })).toEqual(['50%']);
    expect(await find({ $like: 'a*[?]' })).toEqual(['a*[?]']);
    expect(await find({ $like: 'a\\\\b' })).toEqual(['a\\b']);
    expect(await find({ $like: 'a_b' })).toEqual(['a\\b', 'a\nb']);
    expect(await find({ $like: '_' })).toEqual(['🐟']);
    await failure(find({ $like: 'a\\' }), 'INVALID_VALUE');
  });

  test('$ilike folds the case of every alphabet, and keeps accents', async () => {
    const find = await given('text', TEXTS);
    expect(await find({ $ilike: 'écl%' })).toEqual(['ÉCLAIR', 'éclair']);
    expect(await find({ $ilike: 'οδος' })).toEqual(['ΟΔΟΣ', 'οδος']);
    expect(await find({ $ilike: 'A*[?]' })).toEqual(['a*[?]']);
    expect(await find({ $ilike: 'A_B' })).toEqual(['a\\b', 'a\nb']);
  });

  test('a RegExp that a pattern can say works, and any other is NOT_PORTABLE', async () => {
    const find = await given('text', TEXTS);
    expect(await find(/^n.m/)).toEqual(['nemo']);
    expect(await find(/CLAIR$/i)).toEqual(['ÉCLAIR', 'éclair', 'eclair']);
    for (const condition of [/^(a|b)/, { $re: '^n' }, { $fulltext: 'nemo' }]) {
      expect((await failure(find(condition), 'NOT_PORTABLE')).message).toMatch('em.perProvider');
    }
  });

  test('em.perProvider lets each provider have its own query', async () => {
    await given('text', TEXTS);
    const unit = em();
    const where = unit.perProvider({
      postgres: { text: { $re: '^[Nn]e' } },
      sqlite: { [raw('lower(text)')]: { $like: 'ne%' } },
    });
    expect(await unit.count(Specimen, where)).toBe(2);
    await failure(unit.qb(Specimen).distinctOn('flag').execute(), 'NOT_PORTABLE');
    const query = unit.perProvider({
      postgres: () => unit.qb(Specimen).select('flag').distinctOn('flag'),
      sqlite: () => unit.qb(Specimen).select('flag').groupBy('flag'),
    });
    expect(await query.execute()).toEqual([{ flag: null }]);
    await failure(() => unit.perProvider({ [target.provider]: {} }), 'INVALID_ARGUMENT');
  });

  test('text compares by code point', async () => {
    const find = await given('text', ['b', 'A', 'a', 'B', 'é', 'z', '\uff5e', '🐟']);
    expect(await find({ $gt: 'B', $lt: 'é' })).toEqual(['b', 'a', 'z']);
    expect(await find({ $gt: '\uff5e' })).toEqual(['🐟']);
  });

  test.each(['price', 'wide'])(
    'a %s decimal compares by value, with an operand that is not rounded',
    async (property) => {
      const find = await given(property, ['10.00', '9.50', '-1.00', '-10.00', '1.01', '1.00', null]);
      expect(await find({ $gt: '1.005' })).toEqual(['10.00', '9.50', '1.01']);
      expect(await find({ $lte: -1 })).toEqual(['-1.00', '-10.00']);
      expect(await find('9.5')).toEqual(['9.50']);
      expect(await find('1.005')).toEqual([]);
      expect(await find({ $nin: ['1.005', 10, 1] })).toEqual(['9.50', '-1.00', '-10.00', '1.01']);
      expect(await find({ $lt: '1e40' })).toHaveLength(6);
    },
  );

  test('integers compare with operands that they could not hold', async () => {
    const find = await given('int', [1, 2, null]);
    expect(await find({ $gte: 1.5 })).toEqual([2]);
    expect(await find({ $lt: 2 ** 40 })).toEqual([1, 2]);
    expect(await find({ $ne: 1.5 })).toEqual([1, 2]);
    expect(await find('2')).toEqual([2]);
    expect(await find({ $in: [] })).toEqual([]);
    expect(await find({ $exists: false })).toEqual([null]);
    for (const condition of [NaN, 'two', { $like: '1%' }]) await failure(find(condition), 'INVALID_VALUE');
  });

  test('bigints compare in all 64 bits', async () => {
    const find = await given('big', [9007199254740992n, 9007199254740993n, 10n]);
    expect(await find(9007199254740993n)).toEqual([9007199254740993n]);
    expect(await find({ $lt: 9007199254740993n })).toEqual([9007199254740992n, 10n]);
  });

  test('a uuid is found in any case, and a malformed one is INVALID_VALUE', async () => {
    const uuid = '0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d';
    const find = await given('uuid', [uuid]);
    expect(await find([uuid.toUpperCase()])).toEqual([uuid]);
    await failure(find('nope'), 'INVALID_VALUE');
  });

  test('instants compare to the millisecond, and with any Date', async () => {
    const find = await given('instant', [new Date(1000), new Date(1001)]);
    expect(await find({ $gt: new Date(1000), $lt: new Date(8.64e15) })).toEqual([new Date(1001)]);
    expect(await find('1970-01-01T01:00:01+01:00')).toEqual([new Date(1000)]);
  });

  test('arrays take $contains, $contained and $overlap', async () => {
    const find = await given('tags', [['a', 'b'], ['b', ''], [], ['a,b'], null]);
    expect(await find({ $contains: ['b', 'a'] })).toEqual([['a', 'b']]);
    expect(await find({ $contains: [] })).toHaveLength(4);
    expect(await find({ $contained: ['', 'b', 'c'] })).toEqual([['b', ''], []]);
    expect(await find({ $overlap: ['', 'a,b'] })).toEqual([['b', ''], ['a,b']]);
    expect(await find({ $eq: ['a', 'b'] })).toEqual([['a', 'b']]);
  });

  test('a JSON path matches values of the operand’s type', async () => {
    const find = await given('doc', [{ a: true }, { a: 1 }, { a: '1' }, { a: 10 }, { a: [1] }, { a: null }, {}]);
    expect(await find({ a: true })).toEqual([{ a: true }]);
    expect(await find({ a: 1 })).toEqual([{ a: 1 }]);
    expect(await find({ a: { $in: ['1', 10] } })).toEqual([{ a: '1' }, { a: 10 }]);
    expect(await find({ a: { $gt: 2 } })).toEqual([{ a: 10 }]);
    expect(await find({ a: { $like: '1%' } })).toEqual([{ a: '1' }]);
    expect(await find({ a: null })).toEqual([{ a: null }, {}]);
    expect(await find({ a: { $contains: [1] } })).toEqual([{ a: [1] }]);
    expect(await find({ $hasKey: 'a' })).toHaveLength(6);
  });

  test('a JSON key is only ever text', async () => {
    const keys = ['a.b', `'); --`, '"', '\\', '?', '$', '0', '[0]', '', 'é 🐟'];
    const find = await given(
      'doc',
      keys.map((key) => ({ [key]: { [key]: 1 } })),
    );
    for (const key of keys) expect(await find({ [key]: { [key]: 1 } })).toEqual([{ [key]: { [key]: 1 } }]);
  });

  test('$elemMatch finds one element that meets every condition', async () => {
    const docs = [[{ a: 1, b: 'x' }, 'text'], [{ a: 1 }, { b: 'x' }], { a: 1, b: 'x' }];
    await em().insertMany(
      Specimen,
      docs.map((doc) => ({ doc })),
    );
    expect(
      (await em().find(Specimen, { doc: { $elemMatch: { a: { $gte: 1 }, b: 'x' } } })).map(({ doc }) => doc),
    ).toEqual([docs[0]]);
  });

  test('a filter may have 20,000 comparisons, and one more is QUERY_TOO_LARGE', async () => {
    await em().insertMany(Specimen, [{ int: 19_999 }, { int: -1 }]);
    const terms = Array.from({ length: 20_000 }, (_, int) => ({ int }));
    expect(await em().count(Specimen, { $or: terms })).toBe(1);
    await failure(em().count(Specimen, { $or: [...terms, { int: -1 }] }), 'QUERY_TOO_LARGE');
    expect(await em().count(Specimen, { int: Array.from({ length: 70_000 }, (_, int) => int) })).toBe(1);
  });

  test('a filter may be 100 levels deep, and one more is QUERY_TOO_LARGE', async () => {
    await em().insert(Specimen, { int: 1 });
    const nested = (depth) =>
      depth === 0 ? { int: 1 } : { [depth % 2 ? '$or' : '$and']: [{ int: { $ne: 2 } }, nested(depth - 1)] };
    expect(await em().count(Specimen, nested(100))).toBe(1);
    await failure(em().count(Specimen, nested(101)), 'QUERY_TOO_LARGE');
  });

  test('a union of filters works', async () => {
    await given('int', [1, 2, 3]);
    expect(await em().count(Specimen, {}, { unionWhere: [{ int: 1 }, { int: 3 }] })).toBe(2);
  });
});
