import { resolve } from 'node:path';
import { ESLint } from 'eslint';
import ts from 'typescript-eslint';
import { expect, test } from 'vitest';

// The files do not exist, so the rules that need types are left out.
const eslint = new ESLint({
  cwd: resolve(import.meta.dirname, '..'),
  overrideConfig: ts.configs.disableTypeChecked,
});

async function faults(filePath: string, code: string): Promise<string[]> {
  const [result] = await eslint.lintText(code, { filePath });
  return result!.messages.map(({ message }) => message);
}

test.each([
  ['src/model/a.ts', "import '../database/b.ts';", 'one way'],
  ['src/providers/a.ts', "export * from './sqlite/b.ts';", 'one way'],
  ['src/database/a.ts', "void import('../providers/postgres/b.ts');", 'Provider interface'],
  ['src/mapping/a.ts', "import type { B } from '../orm/b.ts'; export type A = B;", 'one way'],
  ['src/platforms/node/a.ts', "import '../../schema/b.ts';", 'one way'],
  ['src/features/bulk/a.ts', "import '../copy/b.ts';", 'circle'],
  ['src/cli/terminal/a.ts', "export type B = import('../program.ts').B;", 'circle'],
  ['src/schema/ddl/sqlite/a.ts', "import '../../../providers/postgres/b.ts';", 'another'],
  ['src/values/a.ts', "export type B = import('../cli/b.ts').B;", 'one way'],
  ['src/providers/sqlite/a.ts', "import '../postgres/b.ts';", 'another'],
  ['src/cli/a.ts', "import '../ocean/model.ts';", 'none of the layers'],
  ['src/database/a.ts', "import 'fs';", 'phone'],
  ['src/providers/postgres/a.ts', "void import('pg');", 'phone'],
  ['src/platforms/expo.ts', "import './node/b.ts';", 'phone'],
  ['src/values/a.ts', "Buffer.from('');", 'phone'],
  ['src/ocean/a.ts', "import '../model/b.ts';", 'public API'],
  ['src/database/a.ts', "export const is = (name: string): boolean => name === 'sqlite';", 'Provider interface'],
])('the linter refuses, in %s: %s', async (file, code, fault) => {
  expect(await faults(file, code)).toEqual([expect.stringContaining(fault)]);
});

test.each([
  ['src/platforms/node/a.ts', "import 'node:fs'; import '../../providers/sqlite/b.ts'; Buffer.from('');"],
  ['src/database/a.ts', "import '../migrations/b.ts'; import '../providers/b.ts'; import '../errors.ts';"],
  ['src/ocean/a.ts', "import 'brackish'; import '../../migrations/sqlite/index.ts';"],
])('the linter accepts, in %s: %s', async (file, code) => {
  expect(await faults(file, code)).toEqual([]);
});
