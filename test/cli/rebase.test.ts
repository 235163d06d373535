import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { defineEntity, defineModel, p } from 'brackish';
import { expect, test } from 'vitest';
import { renderIndex, renderMigration } from '../../src/cli/files/render.ts';
import { renderSnapshot } from '../../src/cli/files/snapshot.ts';
import { mappingOf } from '../../src/mapping/mapping.ts';
import type { ProviderName } from '../../src/model/options.ts';
import { describedSchema } from '../../src/schema/diff/described-schema.ts';
import { EMPTY_SCHEMA } from '../../src/schema/diff/diff-schemas.ts';
import { planMigrations, type Intent } from '../../src/schema/diff/plan.ts';
import { digestOf } from '../../src/schema/diff/snapshot.ts';
import { query } from '../schema/databases.ts';
import { providers } from '../support/providers.ts';
import { Project } from './projects.ts';

const [INIT, MINE, FILL, THEIRS] = ['1_init', '2_mine', '3_fill', '4_theirs'].map((end) => `2020010100000${end}`) as [
  string,
  string,
  string,
  string,
];
const NAMES = providers.map(({ name }) => name);

/** Every property is optional text, or an enum if it starts with `n`. A new enum makes SQLite rebuild the table. */
const source = (properties: string): string => `
import { defineEntity, defineModel, p } from 'brackish';
import { migrations as postgres } from '../migrations/postgres/index.ts';
import { migrations as sqlite } from '../migrations/sqlite/index.ts';
const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), ${properties
  .split(' ')
  .map((name) => `${name}: p.${name.startsWith('n') ? "enum(['one'])" : 'text()'}.nullable()`)
  .join()} } });
export const model = defineModel({ entities: [Fish], postgres: { migrations: postgres }, sqlite: { migrations: sqlite } });`;

function mapped(properties: string, provider: ProviderName): ReturnType<typeof mappingOf> {
  const own = properties
    .split(' ')
    .map((name) => [name, (name.startsWith('n') ? p.enum(['one']) : p.text()).nullable()]);
  const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), ...Object.fromEntries(own) } });
  return mappingOf(defineModel({ entities: [Fish] }), provider);
}

class Repository {
  readonly #properties = new Map<string, string>();
  readonly project: Project;

  constructor(project: Project) {
    this.project = project;
  }

  static async start(): Promise<Repository> {
    const config = "export default { model: './src/model.ts' };";
    const repository = new Repository(
      await Project.with({ 'package.json': { type: 'module' }, 'brackish.config.ts': config }),
    );
    repository.add(INIT, null, 'a z');
    return repository;
  }

  /** As `migration:create` would, without a process. An old one has the file and snapshot of the first release. */
  add(name: string, previous: string | null, properties: string, intent: Intent = {}, isOld = false): void {
    this.#properties.set(name, properties);
    for (const provider of NAMES) {
      const mapping = mapped(properties, provider);
      const before = previous ? describedSchema(mapped(this.#properties.get(previous)!, provider)) : EMPTY_SCHEMA;
      const plan = planMigrations([{ provider, before, after: describedSchema(mapping) }], intent)[0]!;
      const { text, digests } = renderMigration(plan);
      const method = (one: 'up' | 'down'): string =>
        `override async ${one}(): Promise<void> { ${plan[one].map((sql) => `this.addSql(${JSON.stringify([sql].flat().join(' '))});`).join('\n')} }`;
      const flags = { rename: [...(intent.rename ?? [])], allowDataLoss: intent.allowDataLoss === true };
      const recorded = isOld ? { generated: digestOf(plan.up) } : { ...digests, flags };
      this.project.write({
        [`migrations/${provider}/${name}.ts`]: isOld
          ? `import { Migration } from 'brackish';\nexport default class extends Migration { ${method('up')} ${method('down')} }`
          : text,
        [`migrations/${provider}/snapshots/${name}.json`]: renderSnapshot({
          provider,
          previous,
          history: mapping.history,
          schema: isOld ? { tables: plan.after.tables, views: [] } : plan.after,
          ...recorded,
        }),
      });
    }
  }

  /** Without names, `index.ts` is in conflict. */
  checkOut(properties: string, ...names: string[]): void {
    const index = names.length > 0 ? renderIndex(names, '.ts') : '<<<<<<< HEAD\n=======\n>>>>>>> other\n';
    this.project.write({ 'src/model.ts': source(properties) });
    for (const provider of NAMES) this.project.write({ [`migrations/${provider}/index.ts`]: index });
  }

  edit(name: string, from: string, to: string): void {
    for (const path of NAMES.map((provider) => `migrations/${provider}/${name}.ts`)) {
      this.project.write({ [path]: this.project.read(path).replace(from, `${from}\n${to}`) });
    }
  }

  async run(...args: string[]): Promise<Record<string, unknown>> {
    return JSON.parse((await this.project.brackish(...args, '--json')).stdout);
  }

  files(): string[][] {
    return readdirSync(join(this.project.folder, 'migrations'), { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => [parentPath, name, readFileSync(join(parentPath, name), 'utf8')]);
  }
}

const UP = 'up(): Promise<void> {';
const refused = (code: string, message: RegExp): object => ({
  error: { code, message: expect.stringMatching(message) },
});

test('an earlier, unreleased branch moves on top of a released one, with its flags and its hand-written code', async () => {
  const repository = await Repository.start();
  const { project } = repository;
  const production = await Promise.all(providers.map(({ freshDatabase }) => freshDatabase()));
  repository.add(THEIRS, INIT, 'a z b');
  repository.checkOut('a z b', INIT, THEIRS);
  for (const url of production) {
    await repository.run('migration:up', '--connection', url);
    await query(url, "insert into fish (a, b) values ('a', 'b')");
  }
  repository.add(MINE, INIT, 'c n', { rename: ['Fish.a=c'], allowDataLoss: true });
  repository.add(FILL, MINE, 'c n');
  repository.edit(FILL, UP, `this.addSql("update fish set n = 'one'");`);
  repository.edit(MINE, 'down(): Promise<void> {', '// my own words');
  repository.checkOut('c n', INIT, MINE);
  await repository.run('migration:up', '--connection', 'sqlite:dev.db');
  repository.checkOut('c n b pending');

  const before = repository.files();
  const advice = refused(
    'MIGRATION_INVALID',
    /_mine and \d+_theirs come from different.*migration:rebase.*not released/,
  );
  expect(await repository.run('migration:create', 'next')).toMatchObject(advice);
  expect(await repository.run('migration:remove', '--yes')).toMatchObject(advice);
  expect(await repository.run('migration:rebase', 'theirs', '--connection', production[0]!)).toMatchObject(
    refused('MIGRATION_INVALID', /has applied \d+_theirs/),
  );
  project.write({ '.env': 'DATABASE_URL=sqlite:dev.db' });
  expect(await repository.run('migration:rebase', 'mine')).toMatchObject(
    refused('MIGRATION_INVALID', /migration:down/),
  );
  expect(repository.files()).toEqual(before);

  expect(await repository.run('migration:down', '--yes')).toMatchObject({ reverted: [MINE] });
  const result = await repository.run('migration:rebase', 'mine');
  const [, , mine, fill] = project.migrations('sqlite');
  expect(result).toMatchObject({
    rebased: [
      { provider: 'postgres', from: MINE, name: mine, edits: 'kept' },
      { provider: 'postgres', from: FILL, name: fill, edits: 'kept' },
      {
        provider: 'sqlite',
        from: MINE,
        name: mine,
        edits: 'copied',
        copy: `migrations/sqlite/${MINE}.ts.before-rebase`,
      },
      { provider: 'sqlite', from: FILL, name: fill, edits: 'kept' },
    ],
    warnings: Array(4).fill(expect.stringContaining('by hand')),
    notes: expect.arrayContaining([expect.stringContaining('Fish.pending is added')]),
  });
  expect(project.read(`migrations/sqlite/${MINE}.ts.before-rebase`)).toContain('my own words');

  project.write({ 'src/model.ts': source('c n b') });
  for (const url of production) {
    expect(await repository.run('migration:up', '--connection', url)).toMatchObject({ applied: [mine, fill] });
    expect(await query(url, 'select * from fish')).toEqual([{ id: 1, c: 'a', b: 'b', n: 'one' }]);
  }
  expect(await repository.run('migration:check', '--connection', production[1]!)).toMatchObject({ ok: true });
}, 240_000);

test('a later migration with no recorded flags needs them again, and keeps its name', async () => {
  const repository = await Repository.start();
  const later = '20200101000005_later';
  repository.add(THEIRS, INIT, 'a z b');
  repository.add(later, INIT, 'c', { rename: ['Fish.a=c'], allowDataLoss: true }, true);
  repository.checkOut('c b');
  const before = repository.files();
  const rebase = (...flags: string[]): Promise<unknown> => repository.run('migration:rebase', 'later', ...flags);
  expect(await rebase()).toMatchObject(refused('DATA_LOSS_REFUSED', /did not record flags/));
  expect(await rebase('--allow-data-loss')).toMatchObject(
    refused('DATA_LOSS_REFUSED', /renames a, and would no longer/),
  );
  expect(repository.files()).toEqual(before);

  for (const provider of NAMES) {
    expect(await rebase('--allow-data-loss', '--rename', 'Fish.a=c', '--provider', provider)).toMatchObject({
      rebased: [{ provider, name: later, edits: 'none' }],
      warnings: [],
    });
  }
  expect(await rebase()).toMatchObject({ rebased: [], files: [] });
  expect(await repository.run('migration:check')).toMatchObject({ ok: true });
}, 240_000);

test('a migration whose parent the other branch squashed is rebased, or no file changes', async () => {
  const repository = await Repository.start();
  const { project } = repository;
  repository.add(MINE, INIT, 'a z n');
  repository.add(THEIRS, null, 'a z b');
  for (const provider of NAMES) {
    for (const file of [`${INIT}.ts`, `snapshots/${INIT}.json`])
      rmSync(join(project.folder, 'migrations', provider, file));
  }
  repository.checkOut('a z b n');

  // A folder stands where the last snapshot is to go.
  const blocked = join(project.folder, 'migrations/sqlite/snapshots/30000101000001_mine.json');
  repository.add('30000101000000_future', THEIRS, 'a z b');
  mkdirSync(blocked);
  const before = repository.files();
  expect(await repository.run('migration:rebase', 'mine')).toMatchObject({ error: { code: 'PERMISSION_DENIED' } });
  expect(repository.files()).toEqual(before);
  rmSync(blocked, { recursive: true });
  expect(await repository.run('migration:rebase', 'mine')).toMatchObject({ ok: true });
  expect(await repository.run('migration:check')).toMatchObject({ ok: true });
}, 240_000);
