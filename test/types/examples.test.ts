import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { examplesOf } from '../support/examples.ts';

const ROOT = resolve(import.meta.dirname, '../..');
const from = (path: string): string => JSON.stringify(join(ROOT, path));

const STACKS = ['@mikro-orm/nestjs', '@mikro-orm/seeder', '@nestjs/common'];

/** What an example may use without showing where it comes from. */
const GIVEN = `
type Ocean = typeof import(${from('src/ocean/index.ts')});
declare const Fish: Ocean['Fish'], Habitat: Ocean['Habitat'], Host: Ocean['Fish'], model: Ocean['model'];
declare const db: import('brackish').Database, em: import('brackish').EntityManager;
declare const open: typeof import('brackish/node').open, defineModel: typeof import('brackish').defineModel;
declare const useLiveQuery: typeof import('brackish/react').useLiveQuery;
declare const describe: typeof import('vitest').describe, test: typeof import('vitest').test, expect: typeof import('vitest').expect;
declare const connection: string, id: number, shortest: number, signal: AbortSignal, rows: { name: string; length: number }[];
declare function transfer(em: import('brackish').EntityManager): Promise<void>;
declare function fetchToken(): Promise<string>;
declare function render(fish: { name: string }[]): void;
declare function showError(error: unknown): void;
declare function FishList(props: { fish: { name: string }[]; dimmed: boolean }): null;`;

// React Native's own types redefine Node's globals.
const REACT_NATIVE = `
export declare function Button(props: { title: string; onPress(): void }): null;
export declare function Text(props: { children: import('react').ReactNode }): null;`;

test('every example in the manual passes the type checker', { timeout: 300_000 }, () => {
  // Inside the checkout, where `brackish` and the other packages are found.
  mkdirSync(join(ROOT, '.data'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.data/examples-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const write = (path: string, text: string): void => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  };

  const pages = [
    'README.md',
    ...readdirSync(join(ROOT, 'docs')).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : [])),
  ];
  const examples = pages.flatMap((page) =>
    examplesOf(page).map((code, at) => ({ page: basename(page, '.md'), code, at })),
  );
  expect(examples.length).toBeGreaterThan(30);
  const ocean = `export * from ${from('src/ocean/index.ts')};`;
  write('src/model.ts', ocean);
  for (const provider of ['postgres', 'sqlite'])
    write(`migrations/${provider}/index.ts`, `export * from ${from(`migrations/${provider}/index.ts`)};`);
  for (const { page, code, at } of examples) {
    for (const path of ['model.ts', 'src/model.ts']) write(`${page}/${path}`, ocean);
    const name = /^\/\/ (?:src\/)?(\w+\.ts)/.exec(code)?.[1] ?? `example${at + 1}.tsx`;
    write(`${page}/${name}`, `${/^return /m.test(code) ? `export function Example() {\n${code}}` : code}\nexport {};`);
  }
  write('given.d.ts', GIVEN);
  write('react-native.d.ts', REACT_NATIVE);
  const { paths } = createRequire(import.meta.url)('typescript').readConfigFile(join(ROOT, 'tsconfig.json'), (path) =>
    readFileSync(path, 'utf8'),
  ).config.compilerOptions;
  const compilerOptions = {
    module: 'preserve',
    moduleResolution: 'bundler',
    jsx: 'react-jsx',
    rewriteRelativeImportExtensions: false,
    allowImportingTsExtensions: true,
    // For Nest.
    experimentalDecorators: true,
    erasableSyntaxOnly: false,
    paths: {
      ...Object.fromEntries(Object.entries(paths).map(([name, [path]]) => [name, [join(ROOT, path)]])),
      electron: [join(ROOT, 'apps/desktop/node_modules/electron/electron.d.ts')],
      ...Object.fromEntries(STACKS.map((name) => [name, [join(ROOT, 'test/stacks/node_modules', name)]])),
      'react-native': ['./react-native.d.ts'],
    },
  };
  write('tsconfig.json', JSON.stringify({ extends: join(ROOT, 'tsconfig.json'), compilerOptions, include: ['**/*'] }));

  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const { stdout, status } = spawnSync(process.execPath, [tsc, '-p', '.'], { cwd: folder, encoding: 'utf8' });
  expect([stdout, status]).toEqual(['', 0]);
});
