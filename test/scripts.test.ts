import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import manifest from '../package.json' with { type: 'json' };
import { freshFolder } from './support/providers.ts';

test("CI runs every suite but the one that needs Electron's binary", () => {
  const ci = readFileSync('.ci/run', 'utf8');
  const suites = Object.keys(manifest.scripts).filter((name) => name.startsWith('test:'));
  expect(suites.filter((name) => !ci.includes(`step npm run ${name}\n`))).toEqual(['test:electron']);
});

test("a folder's packages are installed on first use, after a failure, and when its lock file has changed", async () => {
  const folder = await freshFolder();
  const lock = join(folder, 'package-lock.json');
  const install = () => spawnSync(process.execPath, ['scripts/install.js', folder], { encoding: 'utf8' });
  const installs = { status: 0, stderr: expect.stringContaining('Installing') };
  const dependencies = { local: 'file:local' };
  mkdirSync(join(folder, 'local'));
  writeFileSync(join(folder, 'local/package.json'), '{ "version": "1.0.0" }');
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ dependencies }));

  writeFileSync(lock, JSON.stringify({ lockfileVersion: 3, packages: {} }));
  expect(install()).toMatchObject({ status: 1, stderr: expect.stringContaining('could not be installed') });

  const link = { resolved: 'local', link: true };
  const packages = { '': { dependencies }, local: { version: '1.0.0' }, 'node_modules/local': link };
  writeFileSync(lock, JSON.stringify({ lockfileVersion: 3, packages }));
  expect(install()).toMatchObject(installs);
  expect(existsSync(join(folder, 'node_modules/local/package.json'))).toBe(true);
  expect(install()).toMatchObject({ status: 0, stderr: '' });

  appendFileSync(lock, '\n');
  expect(install()).toMatchObject(installs);
});
