// What the runner keeps by looking at the database, a script keeps too, or stops.
import { spawnSync } from 'node:child_process';
import { defineModel } from 'brackish';
import { describe, expect, test } from 'vitest';
import { mappingOf } from '../../src/mapping/mapping.ts';
import type { MigrationEntry } from '../../src/model/migration-entry.ts';
import { buildScript } from '../../src/schema/script/build.ts';
import { BASE, CHANGES, generated, OTHER } from '../migrations/branches.ts';
import { column, fileOf } from '../migrations/inspect.ts';
import { init, rebuild, sql, Tank, withoutTransaction } from '../migrations/support.ts';
import { providers, sqlite } from '../support/providers.ts';

/** Gives what the shell printed if it failed. */
async function failureOf(url: string, migrations: MigrationEntry[]): Promise<string | undefined> {
  const provider = url.startsWith('sqlite:') ? 'sqlite' : 'postgres';
  const model = defineModel({ entities: [Tank], [provider]: { migrations } });
  const { sql: input } = await buildScript(mappingOf(model, provider), {});
  const [command, target] = provider === 'sqlite' ? ['sqlite3', fileOf(url)] : ['psql', url];
  const { status, stdout, stderr } = spawnSync(command, [target], { input, encoding: 'utf8' });
  return status === 0 ? undefined : stdout + stderr;
}

test.each(providers)('on $name the next id follows those that a script gave', async ({ name, freshDatabase }) => {
  const url = await freshDatabase();
  const [given, next] = ['insert into tank (id, name) values', "insert into tank (name) values ('next')"];
  const second = sql('2', [`${given} (5, 'x')`, `${given} (6, 'x')`, next]);
  const third = withoutTransaction(sql('3', [`${given} (20, 'x')`]));
  expect(await failureOf(url, [init(name), second, third])).toBeUndefined();
  expect(await column(url, `${next} returning id`)).toEqual([21]);
});

describe('on SQLite', () => {
  test('a new table does not get the counter of the one that had its name', async () => {
    const url = await sqlite.freshDatabase();
    const steps = ['alter table tank rename to old', 'create table tank (id integer primary key autoincrement)'];
    expect(await failureOf(url, [init('sqlite'), sql('2', steps)])).toBeUndefined();
    expect(await column(url, 'insert into tank default values returning id')).toEqual([1]);
  });

  const textKey = rebuild().with(0, 'create table tank__rebuild (id text primary key, name text)');
  test.each([
    ["content = 'tank'", rebuild(), true],
    ["content = 'tank'", ['alter table tank rename to vat'], true],
    ["content = 'tank'", ['alter table tank rename column name to title'], true],
    ["content = 'tank'", ['alter table tank add litres integer', 'alter table tank drop column litres'], false],
    ["content = 'tank'", ['drop table words', ...rebuild()], false],
    ["content = ''", textKey, true],
    ["content = ''", rebuild(), false],
  ])('it stops where a full-text index is at stake: %s, %j', async (content, steps, stops) => {
    const index = sql('2', [`create virtual table words using fts5 (name, ${content})`]);
    const failure = await failureOf(await sqlite.freshDatabase(), [init('sqlite'), index, sql('3', steps)]);
    expect(failure).toEqual(stops ? expect.stringContaining('full-text index words') : undefined);
  });

  test.each(Object.entries(CHANGES))("a rebuild does not undo another branch's change: %s", async (_, change) => {
    const start = [generated('1', undefined, BASE), generated('2', BASE, change)];
    const [stale, rebased] = [generated('3', BASE, OTHER), generated('3', change, { ...change, ...OTHER })];
    expect(await failureOf(await sqlite.freshDatabase(), [...start, stale])).toMatch(/another branch|column/);
    expect(await failureOf(await sqlite.freshDatabase(), [...start, rebased])).toBeUndefined();
  });
});
