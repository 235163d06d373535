import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { freshFolder } from '../support/providers.ts';
import { expectExport, TIMEOUT_MS } from './expect-export.ts';
import { exportApp, newExpoApp } from './new-app.ts';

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
