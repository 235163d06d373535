import { defineEntity, p, param } from 'brackish';
import { describe, expect, test } from 'vitest';
import { failure, migratedModel, nodeTargets, useDatabase } from '../support/spec.ts';

const LIMIT = 536_870_888;
const Item = defineEntity({
  name: 'Item',
  properties: {
    id: p.integer().primary(),
    bytes: p.blob().nullable(),
    text: p.text().nullable(),
    doc: p.json().nullable(),
    tags: p.array().nullable(),
  },
});
const model = migratedModel({ entities: [Item] });

describe.each(nodeTargets)('$name', (target) => {
  const { em } = useDatabase(target, model);

  test('a value over the limit is refused by name', async () => {
    const half = 'x'.repeat(LIMIT / 2);
    const values = { bytes: Buffer.alloc(LIMIT + 1), text: '€'.repeat(LIMIT / 3 + 1), doc: [half, half] };
    for (const [name, value] of Object.entries(values)) {
      for (const write of [
        () => em().insert(Item, { [name]: value }),
        () => em().bulkInsert(Item, [{ [name]: value }]),
      ]) {
        const error = await failure(write, 'INVALID_VALUE');
        expect([error.properties, error.message]).toEqual([[name], expect.stringContaining('536,870,888 bytes')]);
      }
    }
  }, 300_000);

  test('a blob of 280 MB is stored and read back', async () => {
    const bytes = Buffer.alloc(280_000_000, 'a pattern of 23 bytes\0\xff', 'latin1');
    await em().bulkInsert(Item, [{ id: 1, bytes, text: 'é' }, { id: 2 }]);
    const [large, small] = await em().findAll(Item, { orderBy: { id: 'asc' } });
    expect([bytes.equals(large.bytes), large.text, large.doc, small.id]).toEqual([true, 'é', null, 2]);
  }, 300_000);
});

describe.each(nodeTargets.filter(({ provider }) => provider === 'postgres'))('$name', (target) => {
  const spec = useDatabase(target, model);
  const { em } = spec;

  test('a longer text that another program stored is INVALID_VALUE, and the database goes on', async () => {
    await em().execute(`insert into spec.item (id, text) values (1, repeat(repeat('x', 1000), 537000)), (2, 'short')`);
    const byId = spec.db.prepare(Item, { where: { id: param('id') }, fields: ['text'] });
    expect(await byId.one({ id: 2 })).toEqual({ text: 'short' });
    await failure(byId.one({ id: 1 }), 'INVALID_VALUE');
    await failure(Array.fromAsync(em().stream(Item)), 'INVALID_VALUE');
    await failure(
      spec.db.transaction(async (own) => {
        await own.insert(Item, { id: 3 });
        await own.findAll(Item);
      }),
      'INVALID_VALUE',
    );
    expect([await byId.one({ id: 2 }), await em().count(Item)]).toEqual([{ text: 'short' }, 2]);
  }, 300_000);

  test('so is a value that the server cannot send or hold', async () => {
    await failure(em().execute(`select repeat(repeat('x', 1000), 540000)::bytea`), 'INVALID_VALUE');
    await failure(em().execute(`select to_jsonb(repeat(repeat('x', 1000), 270000))`), 'INVALID_VALUE');
  }, 300_000);

  test('an array with an element of 180 MB is read', async () => {
    const [{ tags }] = await em().execute(
      `select array[repeat(repeat('x', 1000), 180000), 'a"\\', null, 'NULL'] as tags`,
    );
    expect([tags[0].length, ...tags.slice(1)]).toEqual([180_000_000, 'a"\\', null, 'NULL']);
  }, 300_000);

  test('arrays keep their shape', async () => {
    const sql = `select '{{1,2},{3,NULL}}'::int[] as a, '[0:1]={"",", }"}'::text[] as b, '{}'::text[] as c`;
    const nestedNumbers = [
      [1, 2],
      [3, null],
    ];
    expect(await em().execute(sql)).toEqual([{ a: nestedNumbers, b: ['', ', }'], c: [] }]);
  });
});
