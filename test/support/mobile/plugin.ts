import { readFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'vitest/config';
import { buildAddons } from './build.ts';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const DRIVERS = /node_modules[\\/](?:expo-sqlite|@op-engineering[\\/]op-sqlite)[\\/]/;
const STAND_INS: Partial<Record<string, string>> = {
  expo: here('expo.ts'),
  'expo-asset': here('expo.ts'),
  'react-native': here('react-native.ts'),
};

let built: Promise<void> | undefined;

/** Runs the JavaScript that the two phone drivers run on a phone, over stand-ins for their native modules. */
export const mobileDrivers: Plugin = {
  name: 'mobile-drivers',
  enforce: 'pre',
  async config() {
    await (built ??= buildAddons());
    return { test: { server: { deps: { inline: [DRIVERS] } } } };
  },
  resolveId(source, importer = '') {
    if (source === '@op-engineering/op-sqlite') return here(`node_modules/${source}/lib/module/index.js`);
    // The drivers are installed in this folder, where the sources would not look.
    if (source === 'expo-sqlite') return this.resolve(source, here('package.json'));
    return DRIVERS.test(importer) ? STAND_INS[source] : undefined;
  },
  // The packages' source maps name files that they do not ship.
  load: async (id) => (DRIVERS.test(id) ? { code: await readFile(id, 'utf8'), map: { mappings: '' } } : undefined),
};
