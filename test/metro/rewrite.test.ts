import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { isMikroOrm, rewrite } from '../../src/platforms/metro/rewrite.ts';
import { toBase64Url } from '../../src/platforms/metro/stand-ins.ts';
import { checkout } from './new-app.ts';

const files = ['@mikro-orm/core', '@mikro-orm/sql', '@mikro-orm/migrations', 'kysely']
  .map((name) => join(checkout, 'node_modules', name))
  .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)))
  // These two read the disk, and are never bundled.
  .filter((path) => isMikroOrm(path) && !/fs-utils|file-migration-provider/.test(path))
  .map((path) => {
    const source = readFileSync(path, 'utf8');
    const text = rewrite(source, false);
    return { path, source, text, code: text.replace(/^\s*(\/\/|\/?\*).*$/gm, '') };
  });

test('the installed MikroORM is left with nothing that Metro or Hermes lacks', () => {
  const lacking = /\bimport\((?!')|import\.meta|'base64url'|\.toSorted\b|structuredClone|warn\('AsyncLocalStorage/;
  expect(files.length).toBeGreaterThan(100);
  expect(files.filter(({ code }) => lacking.test(code)).map(({ path }) => path)).toEqual([]);
});

test('every file that uses Buffer imports it', () => {
  const users = files.filter(({ code }) => /(?<![\w'])Buffer\b(?!')/.test(code));
  expect(users.length).toBeGreaterThan(0);
  expect(users.filter(({ text }) => !/^import \{[^}]*\bBuffer\b/.test(text)).map(({ path }) => path)).toEqual([]);
});

test('every line keeps its number, for stack traces', () => {
  for (const { source, text } of files) expect(text.split('\n').length).toBe(source.split('\n').length);
});

test.each(['', 'a', '["é🐟???>>>"]'])('a cursor of %j is encoded as on Node', (text) => {
  expect(toBase64Url(text)).toBe(Buffer.from(text).toString('base64url'));
});
