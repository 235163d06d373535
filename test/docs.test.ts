import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');

test('the errors page lists every code, and no other', () => {
  const codes = Array.from(read('src/errors.ts').matchAll(/^ {2}\| '(\w+)'/gm), ([, code]) => code);
  const listed = Array.from(read('docs/errors.md').matchAll(/^\| `([A-Z_]+)`/gm), ([, code]) => code);
  expect(codes).toContain('INVALID_VALUE');
  expect(listed.sort()).toEqual(codes.sort());
});
