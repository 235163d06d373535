import { defineModel, p } from 'brackish';
import { open } from 'brackish/node';
import { describe, expect, it } from 'vitest';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import { sqlite } from '../support/providers.ts';
import { BASE, type Change, CHANGES, generated, modelOf, OTHER } from './branches.ts';
import { sql } from './support.ts';

async function start(url: string, model: Change, migrations: MigrationEntry[]): Promise<void> {
  await (await open(defineModel({ ...modelOf(model), sqlite: { migrations } }), url)).close();
}

const REFUSED = { code: 'MIGRATION_FAILED', table: 'fish', message: expect.stringContaining('migration:rebase') };
const first = generated('1', undefined, BASE);

describe.each(Object.entries(CHANGES))('%s', (_, change) => {
  const merged = { ...change, ...OTHER };

  it.each([false, true])('is not undone by a rebuild from another branch (older files: %s)', async (isOld) => {
    const [own, other] = [generated('3', BASE, change, isOld), generated('4', BASE, OTHER, isOld)];
    const after = isOld ? [] : [sql('5', [])];
    const url = await sqlite.freshDatabase();
    await expect(start(url, merged, [first, own, other, ...after])).rejects.toMatchObject(REFUSED);
    const late = { ...other, name: '2' };
    await expect(start(url, merged, [first, late, own, sql('5', [])])).rejects.toMatchObject(REFUSED);
    await start(url, merged, [first, own, generated('4', change, merged, isOld)]);
  });

  it.each([false, true])('can be made and taken back on one branch (older files: %s)', async (isOld) => {
    const steps = [generated('2', BASE, change, isOld), generated('3', change, BASE, isOld)];
    await start(await sqlite.freshDatabase(), BASE, [first, ...steps]);
  });
});

it('two branches that each add a label to one enum do not lose one', async () => {
  const [a, b, both] = [['x'], ['y'], ['x', 'y']].map((more) => ({ kind: p.enum(['a', 'b', ...more]) })) as [
    Change,
    Change,
    Change,
  ];
  const migrations = [first, generated('2', BASE, a), generated('3', BASE, b), sql('4', [])];
  await expect(start(await sqlite.freshDatabase(), both, migrations)).rejects.toMatchObject(REFUSED);
});

it('branches that change different tables both apply', async () => {
  const crab = sql('2', ['create table crab (id integer primary key)', 'create index by_hand on fish (size)']);
  await start(await sqlite.freshDatabase(), OTHER, [first, crab, generated('3', BASE, OTHER)]);
});

it.each([false, true])(
  'an index that was added to the file by hand is not taken for an undone change',
  async (isOld) => {
    const edited = generated('2', BASE, OTHER, isOld, ['create index fish_by_size on fish (size)']);
    await start(await sqlite.freshDatabase(), OTHER, [first, edited]);
  },
);
