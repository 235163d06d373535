import { defineEntity, p } from 'brackish';
import { beforeEach, describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const Haul = defineEntity({
  name: 'Haul',
  properties: { id: p.integer().primary(), boat: p.string(), port: p.string(), crates: p.integer() },
});
const Total = defineEntity({
  name: 'Total',
  expression: (em) => em.qb(Haul, 'h').select(['h.boat', 'h.port', 'h.crates']).orderBy({ id: 'desc' }),
  properties: { boat: p.string(), port: p.string(), crates: p.integer(), unselected: p.string().nullable() },
});
const Fixed = defineEntity({ name: 'Fixed', expression: () => [{ n: 1 }], properties: { n: p.integer() } });
const Listed = defineEntity({
  name: 'Listed',
  expression: () => `select 'cod,eel' as kinds`,
  properties: { kinds: p.array() },
});
const model = migratedModel({ entities: [Haul, Total, Fixed, Listed] });
const boats = (rows) => rows.map(({ boat }) => boat).join('');

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);
  beforeEach(async () => {
    const ports = { e: 'Oban', a: 'Oban', D: 'Wick', c: 'Ayr', B: 'Oban' };
    await em().insertMany(
      Haul,
      Object.entries(ports).map(([boat, port]) => ({ boat, port, crates: 1 })),
    );
  });

  test.each([1, 2, 3])('pages of %i rows with ties add up, in both directions', async (size) => {
    const orderBy = { port: 'asc' };
    let [forward, backward, byOffset] = ['', '', ''];
    let after, before;
    for (let offset = 0; offset < 5; offset += size) {
      after = await em().findByCursor(Total, { orderBy, first: size, after: after?.endCursor });
      before = await em().findByCursor(Total, { orderBy, last: size, before: before?.startCursor });
      expect([after.totalCount, before.totalCount]).toEqual([5, 5]);
      forward += boats(after.items);
      backward = boats(before.items) + backward;
      byOffset += boats(await em().find(Total, {}, { orderBy, limit: size, offset }));
    }
    expect([forward, backward, byOffset]).toEqual(['cBaeD', 'cBaeD', 'cBaeD']);
  });

  test('a row that ties with none keeps its place when its other columns change', async () => {
    const orderBy = { boat: 'asc' };
    const page = await em().findByCursor(Total, { orderBy, first: 2 });
    await em().nativeUpdate(Haul, {}, { crates: 2 });
    expect(boats((await em().findByCursor(Total, { orderBy, first: 2, after: page })).items)).toBe('ac');
    // MikroORM's cursor for the same row.
    const after = btoa('["D"]');
    expect(boats((await em().findByCursor(Total, { orderBy, first: 2, after })).items)).toBe('ac');
  });

  test('an object stands for all rows with its values', async () => {
    const page = await em().findByCursor(Total, { orderBy: { port: 'asc' }, first: 5, after: { port: 'Oban' } });
    expect(boats(page.items)).toBe('D');
  });

  test('a page with no order has that of the expression', async () => {
    expect(boats(await em().find(Total, {}, { limit: 3 }))).toBe('BcD');
  });

  test('an expression may give the rows themselves', async () => {
    const page = await em().findByCursor(Fixed, { orderBy: { n: 'asc' }, first: 2, includeCount: false });
    expect(page.items).toEqual([{ n: 1 }]);
  });

  test('text with commas is read as a list', async () => {
    expect(await em().findAll(Listed)).toEqual([{ kinds: ['cod', 'eel'] }]);
  });
});
