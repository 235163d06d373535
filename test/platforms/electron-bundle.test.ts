import { symlink } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, expect, test } from 'vitest';
import { MAIN_OPTIONS } from '../../apps/desktop/scripts/bundle.ts';
import { freshFolder, providers } from '../support/providers.ts';
import { APP_FRAME, installStandIn, pageOver, startMain } from './electron-support.ts';

let outfile;
beforeAll(async () => {
  const folder = await freshFolder();
  outfile = join(folder, 'main.mjs');
  await build({ ...MAIN_OPTIONS, entryPoints: [join(import.meta.dirname, 'electron-main.ts')], outfile });
  await installStandIn(folder);
  await symlink(resolve('node_modules/better-sqlite3'), join(folder, 'node_modules/better-sqlite3'));
});

test.each(providers)('a minified main process with no migration files migrates and serves: $name', async (provider) => {
  const main = await startMain(outfile, { DATABASE_URL: await provider.freshDatabase() });
  const { calls, watches } = pageOver((...args) => main.send('invoke', APP_FRAME, ...args));
  const seen = [];
  watches.names()((names) => seen.push(names));
  await expect.poll(() => seen, { timeout: 20_000 }).toEqual([[]]);
  await calls.addFish('Oarfish');
  await expect.poll(() => seen.at(-1), { timeout: 20_000 }).toEqual(['Oarfish']);

  await calls.addHabitat('Reef');
  await expect(calls.addHabitat('Reef')).rejects.toMatchObject({ code: 'UNIQUE_VIOLATION', entity: 'Habitat' });
  await expect(calls.entities()).rejects.toThrow('entities()[0] is an entity');
});

test('the entry point brings no package and no Node built-in into a bundle', async () => {
  const { metafile } = await build({
    entryPoints: ['src/platforms/electron.ts'],
    bundle: true,
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((file) => !file.includes('platforms/electron'))).toEqual([
    'src/errors.ts',
  ]);
});
