import { defineEntity, p } from 'brackish';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import { failure, migratedModel, targets } from '../support/spec.ts';

const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary() } });
const model = migratedModel({ entities: [Fish] });

describe.each(targets)('$name', ({ open, freshDatabase }) => {
  test('a database with the tables and no history is pointed to migration:baseline, and keeps its rows', async () => {
    const url = await freshDatabase();
    await using db = await open(model, url);
    await db.em().insert(Fish, { id: 1 });
    const { provider, history } = mappingOf(model, db.provider);
    await db.em().execute(`drop table ${provider.tableSql(history)}`);

    const { message } = await failure(open(model, url), 'MIGRATION_FAILED');
    expect(message).toMatch(/fish" and no migration history.*migration:baseline/);
    expect(await db.em().count(Fish)).toBe(1);
  });
});
