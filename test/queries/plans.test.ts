import { defineEntity, p, sortKey } from 'brackish';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { migratedModel, targets } from '../support/spec.ts';

const Fish = defineEntity({
  name: 'Fish',
  properties: {
    id: p.integer().primary(),
    name: p.string().index(),
    nameKey: sortKey('name').index(),
    length: p.integer().nullable().index(),
    big: p.bigint().index(),
    price: p.decimal().precision(10).scale(2).index(),
    wide: p.decimal().precision(30).scale(2).nullable().index(),
    weight: p.double().index(),
    tag: p.uuid().unique(),
    seenAt: p.datetime().index(),
    doc: p.json(),
  },
  indexes: [{ properties: 'doc.number' }],
});
const model = migratedModel({ entities: [Fish] });

const fish = (n) => ({
  name: `Fish ${n}`,
  length: n,
  big: BigInt(n),
  price: `${n}.50`,
  wide: `${n - 100}.50`,
  weight: n / 7,
  tag: String(n).padStart(32, '0'),
  seenAt: new Date(n),
  doc: { number: n },
});
const INDEXED = ['name', 'nameKey', 'length', 'big', 'price', 'wide', 'weight', 'tag', 'seenAt'];
const values = (n) => ({ ...fish(n), nameKey: `fish ${n}` });

// The planners are left alone: no setting forbids a scan or a sort.
const ENGINES = {
  postgres: { explain: 'explain', searches: /Index Cond/, walks: /Index Scan/, sorts: /Sort/ },
  sqlite: {
    explain: 'explain query plan',
    searches: /SEARCH .* USING INDEX/,
    walks: /USING INDEX/,
    sorts: /TEMP B-TREE/,
  },
};

describe.each(targets)('$name', (target) => {
  const { explain, searches, walks, sorts } = ENGINES[target.provider];
  let db;
  beforeAll(async () => {
    db = await target.open(model, await target.freshDatabase());
    await db.em().insertMany(
      Fish,
      Array.from({ length: 3000 }, (_, n) => fish(n)),
    );
    await db.em().execute('analyze');
  });
  afterAll(() => db?.close());

  async function plan(build) {
    const rows = await db.em().execute(`${explain} ${build(db.em().qb(Fish)).getFormattedQuery()}`);
    return rows.map((row) => row.detail ?? row['QUERY PLAN']).join('\n');
  }

  test.each(INDEXED)('equality, a list and a range on %s search its index', async (property) => {
    const [low, high] = [values(1000)[property], values(1005)[property]];
    for (const condition of [low, { $in: [low, high] }, { $gt: low, $lte: high }]) {
      expect(await plan((query) => query.where({ [property]: condition }))).toMatch(searches);
    }
  });

  test.each(INDEXED)('an order on %s walks its index, with no sort', async (property) => {
    for (const direction of ['asc', 'desc']) {
      const steps = await plan((query) => query.orderBy({ [property]: direction }).limit(10));
      expect(steps).toMatch(walks);
      expect(steps).not.toMatch(sorts);
    }
  });

  test('a $like prefix searches the index', async () => {
    expect(await plan((query) => query.where({ name: { $like: 'Fish 100%' } }))).toMatch(searches);
    expect(await plan((query) => query.where({ nameKey: { $like: 'fish 100%' } }))).toMatch(searches);
  });

  test('equality and a range on a JSON path search its index', async () => {
    for (const number of [1000, { $gt: 1000, $lt: 1005 }]) {
      expect(await plan((query) => query.where({ doc: { number } }))).toMatch(searches);
    }
  });
});
