import { raw } from '@mikro-orm/core';
import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { migratedModel, targets, useDatabase } from '../support/spec.ts';

const Cell = defineEntity({ name: 'Cell', properties: { id: p.json().primary(), depth: p.integer() } });
const Wreck = defineEntity({ name: 'Wreck', properties: { id: p.integer().primary(), depth: p.integer() } });
const model = migratedModel({ entities: [Cell, Wreck] });

describe.each(targets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  test('an entity whose key is a document can be listed', async () => {
    await em().insert(Cell, { id: { x: 1 }, depth: 3 });
    expect(await em().findAll(Cell)).toMatchObject([{ depth: 3 }]);
    expect(await em().findAll(Cell, { orderBy: { depth: 'asc' } })).toMatchObject([{ depth: 3 }]);
  });

  test('a cursor takes a property and raw SQL in one order', async () => {
    await em().insertMany(
      Wreck,
      [1, 2, 3].map((id) => ({ id, depth: 5 })),
    );
    const options = () => ({ first: 2, orderBy: { depth: 'asc', [raw((alias) => `${alias}.id * 2`)]: 'desc' } });
    const page = await em().findByCursor(Wreck, options());
    const next = await em().findByCursor(Wreck, { ...options(), after: page.endCursor });
    expect([...page.items, ...next.items].map(({ id }) => id)).toEqual([3, 2, 1]);
  });
});
