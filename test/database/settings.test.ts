import { defineEntity, p } from 'brackish';
import { beforeAll, describe, expect, test } from 'vitest';
import { queryServer } from '../support/providers-server.ts';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const Reading = defineEntity({
  name: 'Reading',
  properties: {
    id: p.integer().primary(),
    instant: p.datetime().nullable(),
    day: p.date().nullable(),
    time: p.time().nullable(),
    double: p.double().nullable(),
    float: p.float().nullable(),
    text: p.text().nullable(),
  },
});
const model = migratedModel({ entities: [Reading] });

const HOSTILE = {
  TimeZone: 'Pacific/Chatham',
  DateStyle: 'German, DMY',
  extra_float_digits: '-10',
  standard_conforming_strings: 'off',
};

/** Each in ascending order. The zones are the two of the process and that of the database. */
const VALUES = {
  instant: [
    '1880-01-01T00:00:00.000Z', // Offsets had seconds then.
    '1969-12-31T23:59:59.999Z',
    '2024-02-03T04:05:06.007Z',
    '2024-03-10T02:30:00.000Z', // These digits, as a local time, are in the gap of St John's.
    '2024-03-10T05:29:59.999Z', // Either side of that gap.
    '2024-03-10T05:30:00.000Z',
    '2024-04-06T14:45:00.000Z', // Both are 01:45 on Lord Howe.
    '2024-04-06T15:15:00.000Z',
    '2024-09-29T03:00:00.000Z', // In the gap of Chatham.
    '2024-10-05T15:29:59.999Z', // Either side of the gap of Lord Howe.
    '2024-10-05T15:30:00.000Z',
    '2024-10-06T02:15:00.000Z', // In that gap.
    '2024-11-03T04:00:00.000Z', // Both are 01:30 in St John's.
    '2024-11-03T05:00:00.000Z',
  ].map((text) => new Date(text)),
  day: ['1880-01-01', '2024-02-03', '2024-03-02', '2024-03-10', '2024-10-06', '2024-12-31'],
  time: ['00:00:00', '02:15:00', '02:30:00', '23:59:59'],
  double: [-Number.MAX_VALUE, 5e-324, 0.3, 0.1 + 0.2, 1 / 3, 2 ** 53 + 2],
  float: [0.5, 1234.5625, 16_777_216],
  text: ["\\'", '\\n', 'a\\'],
};

test('the process is in a zone whose offset is not whole hours, and changes over the year', () => {
  const offsets = ['2024-01-01', '2024-07-01'].map((day) => new Date(day).getTimezoneOffset());
  expect(offsets[0]).not.toBe(offsets[1]);
  expect(offsets.some((minutes) => minutes % 60 !== 0)).toBe(true);
});

describe.each(targets)('$name', (target) => {
  let connection;
  beforeAll(async () => {
    connection = await target.freshDatabase();
    // SQLite has no such settings, so only the process's zone bears on it.
    if (target.provider !== 'postgres') return;
    for (const [name, value] of Object.entries(HOSTILE)) {
      await queryServer(connection, `alter database ${new URL(connection).pathname.slice(1)} set ${name} = '${value}'`);
      expect(await queryServer(connection, `select current_setting('${name}') as value`)).toEqual([{ value }]);
    }
  });
  const { em } = useDatabase({ ...target, freshDatabase: () => connection }, model);

  test.each(Object.entries(VALUES))('each %s is read, found and ordered as it was written', async (name, values) => {
    const writer = em();
    for (const value of values.toReversed()) writer.create(Reading, { [name]: value });
    await writer.flush();

    const read = async (where) =>
      (await em().find(Reading, where, { orderBy: { [name]: 'asc' } })).map((row) => row[name]);
    expect(await read({})).toEqual(values);
    for (const [index, value] of values.entries()) {
      expect(await read({ [name]: value })).toEqual([value]);
      expect(await read({ [name]: { $gt: value } })).toEqual(values.slice(index + 1));
    }
  });

  test('an instant has the right place in time inside the database too', async () => {
    await em().insertMany(
      Reading,
      VALUES.instant.map((instant) => ({ instant })),
    );
    const sql = {
      postgres: 'select floor(extract(epoch from instant))::float8 as seconds from spec.reading order by id',
      sqlite: 'select instant / 1000 - (instant % 1000 < 0) as seconds from spec_reading order by id',
    }[target.provider];
    expect((await em().execute(sql)).map(({ seconds }) => Number(seconds))).toEqual(
      VALUES.instant.map((instant) => Math.floor(instant.getTime() / 1000)),
    );
  });
});
