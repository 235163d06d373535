import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { freshFolder } from '../support/providers.ts';
import { exportApp, mobileApp, newExpoApp } from './new-app.ts';

const TIMEOUT_MS = 900_000;
const HERMES_MAGIC = 'c61fbc03c103191f';
const NEEDS_NODE =
  /node_modules\/(pg(-[^/]+)?|better-sqlite3|typescript|@mikro-orm\/(postgresql|sqlite))\/|\/(src|dist)\/(cli|platforms\/(node|testing))\b|fs-utils|\bnode:|shim:/;

async function expectExport(app: string, out: string): Promise<void> {
  const { output, bundles } = await exportApp(app, out, ['android', 'ios']);
  expect(output).not.toMatch(/warn/i);
  for (const { bytecode, sources } of bundles) {
    expect(bytecode.toString('hex', 0, 8)).toBe(HERMES_MAGIC);
    expect(sources).toContainEqual(expect.stringMatching(/platforms\/expo\/driver/));
    expect(sources).toContainEqual(expect.stringMatching(/migrations\/sqlite\/\d+_init\.ts$/));
    expect(sources.filter((path) => NEEDS_NODE.test(path))).toEqual([]);
    for (const file of ['react/index.js', '@mikro-orm/core/MikroORM.js', '@mikro-orm/sql/AbstractSqlDriver.js']) {
      const copies = sources.filter((path) => path.endsWith(`node_modules/${file}`));
      expect(copies, file).toHaveLength(1);
    }
  }
}

test('apps/mobile exports for Android and iOS, with nothing that needs Node', { timeout: TIMEOUT_MS }, async () => {
  await expectExport(mobileApp, join(mobileApp, 'dist/test'));
});

describe('a new Expo app with the packed library', () => {
  let app: string;
  beforeAll(async () => {
    app = await newExpoApp(await freshFolder());
    // Expo's native transformer takes a third of Babel's time, and apps/mobile covers Babel.
    const expo = { name: 'app', slug: 'app', experiments: { noxcturnalTransformWorker: true } };
    writeFileSync(join(app, 'app.json'), JSON.stringify({ expo }));
  }, TIMEOUT_MS);

  test('`brackish init` leaves it CommonJS, as its metro.config.js needs', () => {
    expect(JSON.parse(readFileSync(join(app, 'package.json'), 'utf8'))).not.toHaveProperty('type');
  });

  test('it exports for Android and iOS, with nothing that needs Node', { timeout: TIMEOUT_MS }, async () => {
    // `brackish init` wrote imports with no extension, and apps/mobile has `.ts`. This is the third way.
    const index = join(app, 'migrations/sqlite/index.ts');
    const source = readFileSync(index, 'utf8');
    expect(source).toContain("_init';");
    writeFileSync(index, source.replace("_init';", "_init.js';"));
    await expectExport(app, join(app, 'dist'));
  });

  test('importing brackish/node stops the export, and says what to import', { timeout: TIMEOUT_MS }, async () => {
    writeFileSync(join(app, 'index.ts'), "export { open } from 'brackish/node';\n");
    await expect(exportApp(app, join(app, 'dist'), ['android'])).rejects.toThrow(
      /index\.ts imports 'brackish\/node', which needs Node.*'brackish\/expo'/,
    );
  });
});
