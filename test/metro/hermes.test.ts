import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { open } from 'brackish/node';
import { beforeAll, expect, test } from 'vitest';
import { SPECIMENS } from '../fixtures/format-1/rows.ts';
import { freshFolder, postgres } from '../support/providers.ts';
import { CASE_NAMES, firstStart, plain, secondStart } from './hermes/cases.ts';
import { run } from './new-app.ts';

const require = createRequire(import.meta.url);
const HARNESS = join(import.meta.dirname, 'hermes');
const SYSTEM = { linux: 'linux64', darwin: 'osx', win32: 'win64' }[process.platform];
const HERMES = join(import.meta.dirname, 'node_modules/hermes-engine-cli', `${SYSTEM}-bin`, 'hermes');

let folder: string;
let first, second, expected;

async function bundle(framework: string, style: string): Promise<string> {
  const file = join(folder, `${framework}.js`);
  await run(HARNESS, process.execPath, '--conditions=brackish-source', 'bundle.cjs', framework, style, file);
  return readFileSync(file, 'utf8');
}

/** sql.js in the syntax that this VM reads. */
function sqlJs(): string {
  const { code } = require('@babel/core').transformFileSync(require.resolve('sql.js/dist/sql-asm.js'), {
    cwd: import.meta.dirname,
    configFile: false,
    compact: true,
    sourceType: 'script',
    plugins: ['class-properties', 'classes', 'block-scoping', 'async-to-generator'].map(
      (name) => `@babel/plugin-transform-${name}`,
    ),
  });
  const globals = readFileSync(join(HARNESS, 'sql-js-globals.js'), 'utf8');
  return `globalThis.sqlJs = (function () { ${globals}\n${code}\n return initSqlJs(); })();`;
}

async function startOnHermes(scripts: string[], files: object) {
  const file = join(folder, 'start.js');
  const globals = readFileSync(join(HARNESS, 'globals.js'), 'utf8');
  writeFileSync(file, [globals, `globalThis.savedFiles = ${JSON.stringify(files)};`, ...scripts].join('\n'));
  const printed = (await run(folder, HERMES, '-w', '-O0', '-lazy', file)).trim().split('\n');
  const report = JSON.parse(printed.pop()!);
  if (report.threw) throw new Error(report.threw);
  return { ...report, printed };
}

beforeAll(async () => {
  folder = await freshFolder();
  const connections = { ocean: await postgres.freshDatabase(), everyType: await postgres.freshDatabase() };
  expected = { first: await firstStart(open, connections), second: await secondStart(open, connections) };

  const bundles = Promise.all([bundle('expo', 'minified'), bundle('bare', 'readable')]);
  const sqlite = sqlJs();
  const [minified, readable] = await bundles;
  first = await startOnHermes([sqlite, minified], {});
  second = await startOnHermes([sqlite, readable], first.files);
}, 900_000);

test.each(CASE_NAMES)('a minified Expo bundle on Hermes answers as Node does on Postgres: %s', (name) => {
  expect(first.minified).toBe(true);
  expect(expected.first[name]).toHaveProperty('answer');
  expect(first.answers[name]).toEqual(expected.first[name]);
});

test('every value comes back on Hermes as it was written', () => {
  expect(first.answers['values of every type'].answer).toEqual(plain(SPECIMENS));
});

test("a migration that rebuilds a parent table on Hermes keeps the children's rows", () => {
  expect(first.answers['a rebuilt parent table keeps its children'].answer).toEqual([
    { name: 'Éperlan', nameKey: 'eperlan', weight: null, habitat: 'Trench' },
    { name: 'Zander', nameKey: 'zander', weight: null, habitat: 'Reef' },
  ]);
});

test('an unminified bare React Native bundle reopens those files through op-sqlite, and migrates nothing', () => {
  expect(second.minified).toBe(false);
  expect(second.answers.migrated).toEqual([[], []]);
  expect(second.answers).toEqual(expected.second);
});

test('neither bundle prints a warning, or defines Buffer or AsyncLocalStorage for the app', () => {
  expect([first.printed, second.printed, first.globals, second.globals]).toEqual([[], [], [], []]);
});
