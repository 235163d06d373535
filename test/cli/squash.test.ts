import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { query } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';
import { Project } from './projects.ts';

const model = (properties: string): string => `
import { defineEntity, defineModel, p } from 'brackish';
import { migrations as postgres } from '../migrations/postgres/index.ts';
import { migrations as sqlite } from '../migrations/sqlite/index.ts';
const Tank = defineEntity({ name: 'Tank', properties: { id: p.integer().primary(), ${properties} } });
export const model = defineModel({ entities: [Tank], postgres: { migrations: postgres }, sqlite: { migrations: sqlite } });
export default model;`;

const byHand = (body: string): string => `
import { Migration } from 'brackish';
export default class extends Migration { override async up(): Promise<void> { ${body} } }`;

test('a squash serves new databases, lets later ones upgrade, refuses earlier ones, and can be squashed again', async () => {
  const project = await Project.with({ 'package.json': { type: 'module' } });
  const run = async (...args: string[]): Promise<Record<string, unknown>> =>
    JSON.parse((await project.brackish(...args, '--json')).stdout);
  const create = async (label: string, properties: string, body?: string): Promise<unknown> => {
    project.write({ 'src/model.ts': model(properties) });
    const { name } = await run('migration:create', label, ...(body ? ['--blank'] : []));
    if (body) for (const each of providers) project.write({ [`migrations/${each.name}/${name}.ts`]: byHand(body) });
    return name;
  };
  const onEach = (urls: string[], ...args: string[]): Promise<unknown[]> =>
    Promise.all(urls.map((url) => run(...args, '--connection', url)));
  const fresh = (): Promise<string[]> => Promise.all(providers.map((provider) => provider.freshDatabase()));
  const both = (value: object): object[] => providers.map(() => value);

  await run('init');
  const two = 'name: p.string().nullable(), litres: p.integer().default(7)';
  const init = await create('init', 'name: p.string().nullable()');
  const litres = await create('litres', two);
  const seed = await create('seed', two, `this.addSql("insert into tank (name) values ('a; b?')");`);
  const script = await create('script', two, `await this.execute('update tank set litres = 8');`);
  const [early, late, blank] = [await fresh(), await fresh(), await fresh()];
  await onEach(early, 'migration:up', '--to', 'litres');
  await onEach(late, 'migration:up', '--to', 'seed');
  const old = await Project.with({});
  for (const path of ['package.json', 'brackish.config.ts', 'src', 'migrations']) {
    cpSync(join(project.folder, path), join(old.folder, path), { recursive: true });
  }

  expect(await run('migration:squash', '--yes')).toMatchObject({
    error: { code: 'DATA_LOSS_REFUSED', migration: script },
  });
  expect(await run('migration:squash', '--to', 'seed')).toMatchObject({ error: { code: 'DATA_LOSS_REFUSED' } });
  expect(project.migrations('sqlite')).toEqual([init, litres, seed, script]);

  expect(await run('migration:squash', '--to', 'seed', '--yes')).toMatchObject({
    squashes: both({ name: seed, replaces: [init, litres], kept: [seed] }),
  });
  for (const { name } of providers) {
    expect(project.migrations(name)).toEqual([seed, script]);
    expect(project.read(`migrations/${name}/${seed}.ts`)).not.toMatch(/add column|__new/);
  }
  expect(await onEach(early, 'migration:up')).toMatchObject(both({ error: { code: 'DATABASE_TOO_OLD' } }));
  expect(await onEach(late, 'migration:up')).toMatchObject(both({ applied: [script] }));
  expect(await onEach(blank, 'migration:up')).toMatchObject(both({ applied: [seed, script] }));
  for (const url of [...late, ...blank]) {
    expect(await query(url, 'select name, litres from tank')).toEqual([{ name: 'a; b?', litres: 8 }]);
  }
  for (const url of blank) {
    expect(JSON.parse((await old.brackish('migration:up', '--connection', url, '--json')).stdout)).toMatchObject({
      applied: [],
    });
  }

  expect(await run('migration:squash', '--yes', '--allow-data-loss')).toMatchObject({
    squashes: both({ name: script, replaces: [init, litres, seed], dropped: [script] }),
  });
  expect(await onEach(blank, 'migration:up')).toMatchObject(both({ applied: [] }));
  const newest = await fresh();
  expect(await onEach(newest, 'migration:up')).toMatchObject(both({ applied: [script] }));
  for (const url of newest) expect(await query(url, 'select litres from tank')).toEqual([{ litres: 7 }]);
  expect(await onEach(newest, 'migration:check')).toMatchObject(both({ ok: true }));
}, 240_000);
