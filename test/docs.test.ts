import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');

test('the errors page lists every code, and no other', () => {
  const codes = Array.from(read('src/errors.ts').matchAll(/^ {2}\| '(\w+)'/gm), ([, code]) => code);
  const listed = Array.from(read('docs/errors.md').matchAll(/^\| `([A-Z_]+)`/gm), ([, code]) => code);
  expect(codes).toContain('INVALID_VALUE');
  expect(listed.sort()).toEqual(codes.sort());
});

test('every link between pages leads to a file and a heading', () => {
  const pages = readdirSync(new URL('../docs', import.meta.url)).flatMap((name) =>
    name.endsWith('.md') ? `docs/${name}` : [],
  );
  expect(pages.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
  for (const page of [...pages, 'README.md', 'CONTRIBUTING.md']) {
    for (const [link, path, heading] of read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)) {
      const target = path === '' ? page : join(dirname(page), path);
      expect(existsSync(new URL(`../${target}`, import.meta.url)), `${page}: ${link}`).toBe(true);
      if (heading === undefined) continue;
      const headings = Array.from(read(target).matchAll(/^#+ (.*)/gm), ([, text]) =>
        text
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
      expect(headings, `${page}: ${link}`).toContain(heading);
    }
  }
});
