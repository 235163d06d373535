import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { freshFolder, providers } from '../support/providers.ts';

const checkout = resolve(import.meta.dirname, '../..');
const INSTALL_TIMEOUT_MS = 600_000;

// A user's shell: nothing of the checkout's on the PATH, so npm runs on the machine's own Node.
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local)_|GIT_(DIR|INDEX|WORK)|NODE_(PATH|ENV)$)/.test(name),
    ),
  ),
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((folder) => !folder.startsWith(join(checkout, 'node_modules')))
    .join(delimiter),
};

function run(cwd: string, program: string, args: string[], path = env.PATH): Promise<string> {
  return new Promise((done, fail) => {
    execFile(program, args, { cwd, env: { ...env, PATH: path } }, (error, stdout) =>
      error ? fail(new Error(`${error.message}\n${stdout}`)) : done(stdout),
    );
  });
}

/** A repository with the working tree's files, so that uncommitted work is tested too. */
async function snapshot(): Promise<string> {
  const repository = await freshFolder();
  const files = await run(checkout, 'git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter((name) => name && existsSync(join(checkout, name)))) {
    cpSync(join(checkout, file), join(repository, file));
  }
  const git = ['-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of [['init'], ['add', '--all'], ['commit', '--message=Snapshot']]) {
    await run(repository, 'git', [...git, ...args]);
  }
  return repository;
}

const sources = {
  async tarball(): Promise<string> {
    const repository = await snapshot();
    symlinkSync(join(checkout, 'node_modules'), join(repository, 'node_modules'));
    await run(repository, 'npm', ['pack']);
    return join(
      repository,
      readdirSync(repository).find((name) => name.endsWith('.tgz'))!,
    );
  },
  'git URL': async (): Promise<string> => `git+${pathToFileURL(await snapshot()).href}`,
};

const APP = `
import { open } from 'brackish/node';
import { Fish, model } from './model.ts';

const db = await open(model, process.argv[2]!);
const em = db.em();
em.create(Fish, { name: 'Cod', length: 1 });
await em.flush();
const fish: { id: number; name: string }[] = await db.em().findAll(Fish);
console.log(JSON.stringify({ provider: db.provider, fish }));
await db.close();

// @ts-expect-error Fails if the types have decayed to any.
export const wrong = () => em.create(Fish, { name: 'Cod', length: true });
`;

describe.each(Object.entries(sources))('installed from a %s into an empty project', (_, source) => {
  let project: string;
  /** Runs a program with a Node that Brackish supports. */
  const inProject = (program: string, ...args: string[]): Promise<string> =>
    run(project, program, args, dirname(process.execPath) + delimiter + env.PATH);

  beforeAll(async () => {
    project = await freshFolder();
    await run(project, 'npm', ['init', '--yes']);
    await run(project, 'npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', await source()]);
    const brackish = join(project, 'node_modules/.bin/brackish');
    await inProject(brackish, 'init');
    await inProject(brackish, 'migration:create', 'init');
    writeFileSync(join(project, 'src/app.ts'), APP);
  }, INSTALL_TIMEOUT_MS);

  test.each(providers)('the first model stores and reads rows on $name', async ({ name, freshDatabase }) => {
    const output = await inProject(process.execPath, 'src/app.ts', await freshDatabase());
    expect(JSON.parse(output)).toEqual({ provider: name, fish: [{ id: 1, name: 'Cod', length: 1 }] });
  });

  test('the generated files and the types pass a strict tsc', { timeout: INSTALL_TIMEOUT_MS }, async () => {
    const compilerOptions = {
      module: 'nodenext',
      target: 'es2023',
      strict: true,
      noUnusedLocals: true,
      noImplicitOverride: true,
      erasableSyntaxOnly: true,
      verbatimModuleSyntax: true,
      allowImportingTsExtensions: true,
      noEmit: true,
      skipLibCheck: true,
      types: ['node'],
      typeRoots: [join(checkout, 'node_modules/@types')],
    };
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
    expect(await inProject(process.execPath, join(checkout, 'node_modules/typescript/bin/tsc'))).toBe('');
  });

  test('require() loads every entry point', async () => {
    const script = "console.log(typeof require('brackish').defineModel, typeof require('brackish/node').open)";
    const output = await inProject(process.execPath, '--input-type=commonjs', '--no-warnings', '-e', script);
    expect(output).toBe('function function\n');
  });

  test('the project holds one copy of each package that Brackish shares with MikroORM', () => {
    const lock = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8')) as { packages: object };
    for (const name of ['pg', 'better-sqlite3', 'kysely', '@mikro-orm/core', '@mikro-orm/sql']) {
      const copies = Object.keys(lock.packages).filter((path) => path.endsWith(`node_modules/${name}`));
      expect(copies).toEqual([`node_modules/${name}`]);
    }
  });

  test('the package holds neither Ocean nor sources', () => {
    const files = readdirSync(join(project, 'node_modules/brackish'), { recursive: true, encoding: 'utf8' });
    expect(files.filter((file) => /ocean|^(src|test|apps|migrations)\b/i.test(file))).toEqual([]);
  });
});
