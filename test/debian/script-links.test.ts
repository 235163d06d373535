// A change of keys and inheritance through the real commands, applied as a script by psql and sqlite3.
import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Project } from '../cli/projects.ts';
import { query } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';

const source = (entities: string, names: string): string => `
import { defineEntity, defineModel, p } from 'brackish';
import { migrations as postgres } from '../migrations/postgres/index.ts';
import { migrations as sqlite } from '../migrations/sqlite/index.ts';
${entities}
export const model = defineModel({ entities: [${names}], postgres: { migrations: postgres }, sqlite: { migrations: sqlite } });`;

const BEFORE = `
const Owner = defineEntity({ name: 'Owner', properties: { code: p.integer().primary(), name: p.text() } });
const Pet = defineEntity({ name: 'Pet', properties: { id: p.integer().primary(), owner: () => p.manyToOne(Owner) } });`;

const AFTER = `
const Owner = defineEntity({ name: 'Owner', properties: { id: p.integer().primary(), code: p.integer().unique(), name: p.text() } });
const Animal = defineEntity({ name: 'Animal', inheritance: 'tpt', properties: { id: p.uuid().primary() } });
const Pet = defineEntity({ name: 'Pet', extends: Animal, properties: { owner: () => p.manyToOne(Owner) } });`;

test('links outlive a script that changes keys, in both directions', { timeout: 240_000 }, async () => {
  const project = await Project.with({ 'package.json': { type: 'module' } });
  const run = async (...args: string[]): Promise<string> => {
    const { code, stdout, stderr } = await project.brackish(...args);
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  await run('init');
  project.write({ 'src/model.ts': source(BEFORE, 'Owner, Pet') });
  await run('migration:create', 'init');
  project.write({ 'src/model.ts': source(AFTER, 'Owner, Animal, Pet') });
  await run('migration:create', 'keys');

  for (const { name, freshDatabase } of providers) {
    const url = await freshDatabase();
    const script = async (from: string, to: string): Promise<void> => {
      const input = await run('migration:script', '--provider', name, '--from', from, '--to', to);
      const [command, target] = name === 'sqlite' ? ['sqlite3', url.slice('sqlite:'.length)] : ['psql', url];
      const { status, stderr } = spawnSync(command, [target], { input, encoding: 'utf8' });
      expect(status, stderr).toBe(0);
    };
    await script('0', 'init');
    await query(url, "insert into owner (code, name) values (2, 'ann'), (1, 'bob'), (-5, 'eve')");
    await query(url, 'insert into pet (id, owner_code) values (1, 2)');

    await script('init', 'keys');
    const pets = 'select name from animal join pet using (id) join owner on owner.id = owner_id';
    expect(await query(url, pets)).toEqual([{ name: 'ann' }]);
    expect(await query(url, "insert into owner (code, name) values (9, 'joe') returning id")).toEqual([{ id: 4 }]);
    await run('migration:check', '--connection', url);

    await script('keys', 'init');
    expect(await query(url, 'select name from pet join owner on code = owner_code')).toEqual([{ name: 'ann' }]);
  }
});
