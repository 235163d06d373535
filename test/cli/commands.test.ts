import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { labelOf, nextName } from '../../src/cli/files/names.ts';
import { writeFiles } from '../../src/cli/files/write-files.ts';
import { program } from '../../src/cli/program.ts';
import { freshFolder, providers } from '../support/providers.ts';
import { Project } from './projects.ts';

const OK = { code: 0, stderr: '' };
const CONFIG = "export default { model: './src/model.ts' };";

function model(properties: string, sqlite = ''): string {
  return `
    import { defineEntity, defineModel, p } from 'brackish';
    import { migrations as postgres } from '../migrations/postgres/index.ts';
    import { migrations as sqlite } from '../migrations/sqlite/index.ts';
    export const Fish = defineEntity({ name: 'Fish', properties: { id: p.integer().primary(), ${properties} } });
    export const model = defineModel({ entities: [Fish], postgres: { migrations: postgres }, sqlite: { migrations: sqlite, ${sqlite} } });`;
}

function projectWith(properties: string): Promise<Project> {
  return Project.with({
    'package.json': { type: 'module' },
    'brackish.config.ts': CONFIG,
    'src/model.ts': model(properties),
  });
}

/** Stores a fish in each database that it is given, and prints what is then read. */
const APP = `
  import { open } from 'brackish/node';
  import { Fish, model } from './src/model.ts';
  const [data, ...connections] = process.argv.slice(2);
  for (const connection of connections) {
    const db = await open(model, connection);
    await db.em().insert(Fish, JSON.parse(data));
    console.log(JSON.stringify(await db.em().findAll(Fish, { orderBy: { id: 'asc' } })));
    await db.close();
  }`;

async function store(project: Project, data: object, connections: string[]): Promise<unknown[]> {
  project.write({ 'app.ts': APP });
  const outcome = await project.node('app.ts', JSON.stringify(data), ...connections);
  expect(outcome).toMatchObject(OK);
  return outcome.stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

const freshDatabases = (): Promise<string[]> => Promise.all(providers.map(({ freshDatabase }) => freshDatabase()));

describe('init', () => {
  test('a project from `npm init -y` stores rows on both providers, and keeps them through a rename', async () => {
    const project = await Project.with({ 'package.json': { name: 'app', type: 'commonjs' } });
    const connections = await freshDatabases();
    expect(await project.brackish('init')).toMatchObject({
      ...OK,
      stdout: expect.stringContaining('"type": "module"'),
    });
    expect(await project.brackish('migration:create', 'init')).toMatchObject(OK);
    await store(project, { name: 'Cod', length: 1 }, connections);

    project.write({ 'src/model.ts': project.read('src/model.ts').replace('length:', 'metres:') });
    const refused = await project.brackish('migration:create', 'rename');
    expect(refused).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^DATA_LOSS_REFUSED: .*Fish\.length.*--rename/s),
    });
    expect(refused.stderr).not.toMatch(/\n +at /);
    expect(await project.brackish('migration:create', 'rename', '--rename', 'Fish.length=metres')).toMatchObject(OK);

    const rows = [
      { id: 1, name: 'Cod', metres: 1 },
      { id: 2, name: 'Eel', metres: 2 },
    ];
    expect(await store(project, { name: 'Eel', metres: 2 }, connections)).toEqual([rows, rows]);
    expect(project.migrations('sqlite')).toEqual([
      expect.stringMatching(/^\d{14}_init$/),
      expect.stringMatching(/_rename$/),
    ]);
    expect(project.migrations('postgres')).toEqual(project.migrations('sqlite'));
  });

  test('existing files are kept, and a CommonJS project is told what plain Node needs', async () => {
    const project = await Project.with({ 'package.json': { type: 'commonjs' }, 'src/model.ts': '// mine' });
    const { stdout } = await project.brackish('init');
    expect(stdout).toContain('npm pkg set type=module');
    expect(project.read('src/model.ts')).toBe('// mine');
    expect(JSON.parse(project.read('package.json'))).toEqual({ type: 'commonjs' });
  });

  test('a React Native app is not made an ES module', async () => {
    const manifest = { dependencies: { 'react-native': '*' } };
    const project = await Project.with({ 'package.json': manifest });
    expect((await project.brackish('init')).stdout).not.toContain('module');
    expect(JSON.parse(project.read('package.json'))).toEqual(manifest);
  });

  test('imports are written as tsconfig.json allows', async () => {
    const project = await Project.with({
      'package.json': {},
      'tsconfig.json': { compilerOptions: { module: 'nodenext' } },
    });
    await project.brackish('init');
    expect(await project.brackish('migration:create', 'init')).toMatchObject(OK);
    expect(project.read('src/model.ts')).toContain("/sqlite/index.js'");
    expect(project.read('migrations/sqlite/index.ts')).toContain("_init.js'");
  });
});

describe('migration:create', () => {
  test("any text in an enum's label or a default reaches the database unchanged", async () => {
    const text = 'a`b ${c} \\n \\ \' " ? ; -- $$ \r\n\u2028 😀';
    const literal = JSON.stringify(text);
    const project = await projectWith(`kind: p.enum([${literal}, 'x']), note: p.text().default(${literal})`);
    expect(await project.brackish('migration:create', 'init')).toMatchObject(OK);
    const rows = [{ id: 1, kind: text, note: text }];
    expect(await store(project, { kind: text }, await freshDatabases())).toEqual([rows, rows]);
  });

  test('no change gives no file, --blank leaves changes pending, and --provider writes one set', async () => {
    const project = await projectWith('');
    await project.brackish('migration:create', 'init');
    expect((await project.brackish('migration:create', 'none')).stdout).toContain('has not changed');
    project.write({ 'src/model.ts': model('note: p.text().nullable()') });
    await project.brackish('migration:create', 'by hand', '--blank');
    await project.brackish('migration:create', 'note', '--provider', 'sqlite');

    const labels = (provider: string) => project.migrations(provider).map((name) => name.slice(15));
    expect([labels('postgres'), labels('sqlite')]).toEqual([
      ['init', 'by_hand'],
      ['init', 'by_hand', 'note'],
    ]);
    const [, blank, note] = project.migrations('sqlite');
    expect(project.read(`migrations/sqlite/${note}.ts`)).toContain('add column note');
    expect(JSON.parse(project.read(`migrations/sqlite/snapshots/${note}.json`))).toMatchObject({
      format: 1,
      previous: blank,
    });

    rmSync(join(project.folder, `migrations/sqlite/${blank}.ts`));
    const broken = await project.brackish('migration:create', 'next');
    expect(broken.stderr).toMatch(
      /^MIGRATION_INVALID: .*_note was generated after \d+_by_hand but now follows \d+_init/,
    );
  });

  test('a change that would move the history table is refused', async () => {
    const project = await projectWith('');
    await project.brackish('migration:create', 'init');
    project.write({ 'src/model.ts': model('', "historyTable: 'other'") });
    expect((await project.brackish('migration:create', 'next')).stderr).toMatch(/^MODEL_INVALID: .*history table/);
  });

  test('when one file cannot be written, none is', async () => {
    const folder = await freshFolder();
    mkdirSync(join(folder, 'taken'));
    const files = new Map([join(folder, 'new/a.ts'), join(folder, 'taken')].map((path) => [path, 'text']));
    expect(() => writeFiles(files)).toThrow(expect.objectContaining({ code: 'PERMISSION_DENIED' }));
    expect(readdirSync(folder)).toEqual(['taken']);
  });

  test('a name is in UTC, and after the last one whatever the clock says', () => {
    const now = new Date('2026-12-20T03:02:03+02:00');
    expect(nextName('a', ['20200101000000_z'], now)).toBe('20261220010203_a');
    expect(nextName('a', ['20261220010203_z'], now)).toBe('20261220010204_a');
    expect(nextName('a', ['20301231235959_z'], now)).toBe('20310101000000_a');
  });

  test.each(['', '../up', "it's", 'a.b', 'x'.repeat(81)])('%j cannot name a migration', (name) => {
    expect(() => labelOf(name)).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
  });
});

describe('the command line', () => {
  test('wrong usage exits with 2, any other failure with 1, and help with 0', async () => {
    const project = await Project.with({});
    expect(await project.brackish('migration:create')).toMatchObject({ code: 2 });
    expect(await project.brackish('migration:create', 'a', '--provider', 'mysql')).toMatchObject({ code: 2 });
    expect(await project.brackish('migration:create', 'a')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^CONFIG_INVALID: .*brackish init.*\n$/),
    });
    expect(await project.brackish('--help')).toMatchObject({ ...OK, stdout: expect.stringContaining('Examples:') });
    expect(existsSync(join(project.folder, 'migrations'))).toBe(false);
  });

  test('every command and option is in the manual', () => {
    const manual = readFileSync(join(import.meta.dirname, '../../docs/commands.md'), 'utf8');
    for (const command of program().commands) {
      expect(manual).toContain(`## \`brackish ${command.name()}`);
      for (const { long } of command.options) expect(manual).toContain(`\`${long}`);
    }
  });
});
