import { execFile } from 'node:child_process';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import config from '../../apps/desktop/electron-builder.json' with { type: 'json' };
import { freshFolder } from '../support/providers.ts';

const require = createRequire(resolve('apps/desktop/package.json'));

test("the packaging config fits electron-builder's schema", async () => {
  const { validateConfiguration } = require('app-builder-lib/out/util/config/config.js');
  await validateConfiguration(structuredClone(config), { isEnabled: false });
  await expect(validateConfiguration({ ...config, fils: [] }, { isEnabled: false })).rejects.toThrow('fils');
});

test('electron-builder finds the version of Electron that is installed', async () => {
  const { computeElectronVersion } = require('app-builder-lib/out/electron/electronVersion.js');
  expect(await computeElectronVersion(resolve('apps/desktop'))).toBe(require('electron/package.json').version);
});

test.each(['start', 'smoke'])("%s says that Electron's binary is missing, and fails", async (script) => {
  const env = { ...process.env, ELECTRON_OVERRIDE_DIST_PATH: await freshFolder() };
  const run = promisify(execFile)(process.execPath, [`apps/desktop/scripts/${script}.ts`], { env });
  await expect(run).rejects.toMatchObject({ code: 1, stderr: expect.stringContaining('npx install-electron') });
});
