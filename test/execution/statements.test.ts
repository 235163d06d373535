import { Type } from '@mikro-orm/core';
import { defineEntity, p, param, raw } from 'brackish';
import { describe, expect, test, vi } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

class Trimmed extends Type {
  getColumnType = () => 'text';
  convertToDatabaseValueSQL = (key) => `trim(${key})`;
}

const Page = defineEntity({
  name: 'Page',
  properties: {
    id: p.integer().primary(),
    text: p.text().nullable(),
    body: p.json().nullable(),
    photo: p.uint8array().nullable(),
    trimmed: p.type(Trimmed).nullable(),
  },
});
const model = migratedModel({ entities: [Page] });

const text = "it's; \\ ? $1 -- ".repeat(8000) + '.';
const values = { text, body: { text }, photo: new Uint8Array(100_000).fill(39), trimmed: text };

describe.each(targets)('$name', (target) => {
  let longest = 0;
  const onQuery = ({ sql }) => (longest = Math.max(longest, sql.length));
  const use = useDatabase(target, model, { onQuery, queryValues: true });
  const table = target.provider === 'postgres' ? 'spec.page' : 'spec_page';
  const isStored = async (id, expected) => {
    const page = await use.em().findOneOrFail(Page, id);
    for (const [name, value] of Object.entries(expected))
      expect(JSON.stringify(page[name]) === JSON.stringify(value), name).toBe(true);
  };

  test('megabytes of JSON with quotes and semicolons are stored, as a value and in raw SQL', async () => {
    const body = { text: 'it\'s; "\\ '.repeat(900_000) };
    await use.em().insert(Page, { id: 1, body });
    await isStored(1, { body });
    await use.em().execute(`update ${table} set text = '${"it''s; ".repeat(1_500_000)}'; select 1`);
    await isStored(1, { text: "it's; ".repeat(1_500_000) });
  });

  test.each([
    ['insert', (em) => em.nativeDelete(Page, 1).then(() => em.insert(Page, { id: 1, ...values }))],
    ['nativeUpdate', (em) => em.nativeUpdate(Page, 1, { ...values })],
    ['upsert', (em) => em.upsert(Page, { id: 1, ...values })],
    [
      'upsertMany',
      (em) =>
        em.upsertMany(Page, [
          { id: 1, ...values },
          { id: 2, ...values },
        ]),
    ],
    ['a flush of several', async (em) => (await em.findAll(Page)).forEach((page) => Object.assign(page, values))],
    [
      'a merge',
      (em) =>
        em
          .qb(Page)
          .insert({ id: 1 })
          .onConflict('id')
          .merge({ ...values })
          .execute(),
    ],
    ['bulkUpsert', (em) => em.bulkUpsert(Page, [{ id: 1, ...values }])],
    ['raw values', (em) => em.nativeUpdate(Page, 1, { ...values, text: raw("coalesce(?, '?')", [text]) })],
  ])('%s binds large values', async (_, write) => {
    await use.em().insertMany(Page, [{ id: 1 }, { id: 2 }]);
    longest = 0;
    await use.db.transaction(write);
    expect(longest).toBeLessThan(5000);
    await isStored(1, values);
  });

  test.each([
    ['find', (em) => em.find(Page, { text: { $in: [text, 'a'] }, photo: values.photo })],
    ['a subquery', (em) => em.find(Page, { id: { $in: em.qb(Page).select('id').where({ text }) } })],
    ['a condition in SQL', (em) => em.qb(Page).where('text = ?', [text]).execute()],
    [
      'a raw condition',
      (em) =>
        em
          .qb(Page)
          .where(raw('text = ? and id = ?', [text, 1]))
          .execute(),
    ],
    ['a raw key with a pattern', (em) => em.find(Page, { [raw('replace(text, ?, ?)', [text, 'x'])]: { $like: 'x%' } })],
    [
      'a raw selection',
      (em) =>
        em
          .qb(Page)
          .select(raw('length(?) as n', [text]))
          .where({ id: 1 })
          .execute(),
    ],
    ['a raw order', (em) => em.find(Page, { id: 1 }, { orderBy: { [raw('text = ?', [text])]: 'asc' } })],
    ['a query to select from', (em) => em.qb(em.qb(Page).where({ text }), 'p').where({ id: 1 }).execute()],
    [
      'a joined query',
      (em) =>
        em
          .qb(Page, 'p')
          .join(em.qb(Page).where({ text }), 'q', { 'q.id': raw('p.id') })
          .where({ id: 1 })
          .execute(),
    ],
    [
      'a named subquery',
      (em) =>
        em
          .qb(Page, 'p')
          .withSubQuery(em.qb(Page).select('id').where({ text }).getNativeQuery(), 'p.found')
          .where({ 'p.found': 1, id: 1 })
          .clone()
          .execute(),
    ],
    [
      'an expression that is selected and grouped',
      (em) => {
        const filled = raw('coalesce(text, ?)', [text]);
        return em.qb(Page).select(filled).groupBy(filled).execute();
      },
    ],
    [
      'the same in SQL',
      (em) => em.execute(`select coalesce(text, ?) from ${table} group by coalesce(text, ?)`, [text, text]),
    ],
    [
      'a raw order of a prepared query',
      () => use.db.prepare(Page, { where: { id: 1 }, orderBy: { [raw('text = ?', [text])]: 'asc' } }).all(),
    ],
    ['a stream', (em) => Array.fromAsync(em.stream(Page, { where: { text } }))],
    [
      'em.execute',
      (em) =>
        em.execute(`select id from ${table} where '?' <> ? and text = ? and photo = ?`, [1 + 'a', text, values.photo]),
    ],
    ['a value of no type', (em) => em.execute(`select concat(?, 'a') as a where ? is not null`, [text, text])],
    ['a prepared query', () => use.db.prepare(Page, { where: { text: param('text') } }).all({ text })],
    ['a constant of a prepared query', () => use.db.prepare(Page, { where: { text, id: param('id') } }).all({ id: 1 })],
  ])('%s binds large values', async (_, read) => {
    await use.em().insertMany(Page, [{ id: 1, ...values }, { id: 2 }]);
    longest = 0;
    expect(await read(use.em())).toHaveLength(1);
    expect(longest).toBeLessThan(5000);
  });

  test('a formatted query has its large values in its text', async () => {
    await use.em().insert(Page, { id: 1, text });
    const query = use
      .em()
      .qb(Page)
      .select('id')
      .where(raw('text = ?', [text]));
    expect(await use.em().execute(query.getFormattedQuery())).toEqual([{ id: 1 }]);
  });

  test('a text of several statements takes large values', async () => {
    await use
      .em()
      .execute(`insert into ${table} (id, text) values (1, ?); insert into ${table} (id, text) values (2, ?)`, [
        'a',
        text,
      ]);
    await isStored(2, { text });
  });

  test('words inside a value do not count as a write', async () => {
    const seen = vi.fn();
    const stop = use.db.watch((em) => em.count(Page), seen);
    await vi.waitFor(() => expect(seen).toHaveBeenCalledTimes(1), 20_000);
    await use.db.transaction(async (em) => {
      expect(await em.count(Page, { text: "'; rollback; --" })).toBe(0);
      await em.execute('select \'; commit\' /* ; commit */ as "; end" -- ; rollback');
      await em.insert(Page, { text: '; commit' });
    });
    await vi.waitFor(() => expect(seen.mock.calls).toEqual([[0], [1]]), 20_000);
    stop();
  });
});
