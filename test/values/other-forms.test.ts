import { EntitySchema, Type } from '@mikro-orm/core';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, targets, useDatabase } from '../support/spec.ts';

function custom(columnType, toDatabase, toJs = (stored) => stored) {
  return class extends Type {
    getColumnType = () => columnType;
    convertToDatabaseValue = (value) => (value === null || value === undefined ? value : toDatabase(value));
    convertToJSValue = (stored) => (stored === null || stored === undefined ? stored : toJs(stored));
  };
}
const literal = (items) => `{${items.map((item) => JSON.stringify(item)).join(',')}}`;
const toHex = (bytes) => Buffer.from(bytes).toString('hex');
const noon = new Date('2020-03-02T12:00:00Z');

const VALUES = {
  counts: [{ type: custom('int4[]', literal) }, [1, -2]],
  words: [{ type: custom('text[]', literal) }, ['a, b', 'c"\\', '', 'NULL']],
  flags: [{ type: custom('boolean[]', literal) }, [true, false]],
  millis: [{ type: custom('datetime', Number, Number) }, noon.getTime()],
  header: [{ type: custom('timestamptz', (date) => date.toUTCString()) }, noon],
  bit: [{ type: custom('integer', Boolean, Boolean) }, true],
  hex: [{ type: custom('bytea', (hex) => `\\x${hex}`, toHex) }, '00ff'],
  document: [{ type: custom('text', Object, JSON.parse) }, { a: [1] }],
  stamp: [{ type: custom('text', Object, (text) => new Date(text)) }, noon],
  grade: [{ enum: true, items: ['none', 1] }, 1],
  mood: [{ enum: true, type: 'string' }, 'calm'],
  word: [{ type: 'string', columnType: 'clob' }, 'reef'],
  list: [{ type: 'array', columnType: 'text array' }, ['a']],
};
const DEFAULTS = {
  digits: [{ type: 'string', default: 5 }, '5'],
  answer: [{ type: 'string', default: true }, 'true'],
  off: [{ type: 'integer', default: false }, 0],
  nothing: [{ type: 'integer', default: 'NULL' }, null],
  castNull: [{ type: 'integer', defaultRaw: 'null::integer' }, null],
  cast: [{ type: 'string', defaultRaw: `cast('a' as text)` }, 'a'],
  quoted: [{ type: 'string', defaultRaw: '"a"' }, 'a'],
  epoch: [{ type: 'datetime', defaultRaw: `'epoch'` }, new Date(0)],
  zero: [{ type: 'datetime', default: 0 }, new Date(0)],
  object: [{ type: 'json', defaultRaw: 'jsonb_build_object()' }, {}],
  array: [{ type: 'json', defaultRaw: 'json_array()' }, []],
  commas: [{ type: 'array', defaultRaw: `'a,b'` }, ['a', 'b']],
  empty: [{ type: 'array', defaultRaw: `''` }, []],
};
const pick = (table, at) => Object.fromEntries(Object.entries(table).map(([name, entry]) => [name, entry[at]]));
const entity = (name, properties, id = { type: 'integer' }) =>
  new EntitySchema({
    name,
    properties: {
      id: { ...id, primary: true },
      ...Object.fromEntries(Object.entries(properties).map(([key, own]) => [key, { nullable: true, ...own }])),
    },
  });

const Sample = entity('Sample', { ...pick(VALUES, 0), day: { type: 'date' } });
const Blank = entity('Blank', { ...pick(DEFAULTS, 0), today: { type: 'datetime', defaultRaw: 'current_date' } });
const Tag = entity('Tag', {}, { type: custom('binary(2)', (hex) => Buffer.from(hex, 'hex'), toHex) });
const model = migratedModel({ entities: [Sample, Blank, Tag] });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  test('a value in the form that one engine takes is stored and read back', async () => {
    const writer = em();
    writer.create(Sample, { id: 1, ...pick(VALUES, 1) });
    await writer.flush();
    await em().bulkInsert(Sample, [{ id: 2, ...pick(VALUES, 1) }]);
    const found = await em().find(Sample, { grade: 1, hex: '00ff', millis: noon.getTime(), bit: true });
    expect(found).toMatchObject([pick(VALUES, 1), pick(VALUES, 1)]);
  });

  test('a date takes the day of an instant as it is written', async () => {
    await em().insert(Sample, { id: 1, day: '2020-03-02T23:30:00-05:00' });
    expect(await em().findOne(Sample, { day: { $gte: noon.toISOString() } })).toMatchObject({ day: '2020-03-02' });
    await failure(em().insert(Sample, { day: '2020-02-30T00:00:00Z' }), 'INVALID_VALUE');
  });

  test('a default in the words of one engine is the same on both', async () => {
    await em().insert(Blank, { id: 1 });
    const blank = await em().findOneOrFail(Blank, 1);
    expect(blank).toMatchObject(pick(DEFAULTS, 1));
    expect(blank.today.toISOString()).toMatch(/T00:00:00.000Z$/);
  });

  test('a list may hold both keys of a custom type and conditions', async () => {
    await em().insertMany(Tag, [{ id: '0001' }, { id: '0002' }, { id: '0003' }]);
    expect(await em().nativeDelete(Tag, ['0001', { id: '0002' }])).toBe(2);
  });
});
