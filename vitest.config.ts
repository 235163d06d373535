import { globSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig, type ViteUserConfig } from 'vitest/config';
import manifest from './package.json' with { type: 'json' };
import { mobileDrivers } from './test/support/mobile/plugin.ts';

// Tests import the package by name, as a user does, and get the sources.
const alias = Object.entries(manifest.exports).flatMap(([entry, target]) =>
  typeof target === 'string'
    ? []
    : {
        find: new RegExp(`^brackish${entry.slice(1)}$`),
        replacement: fileURLToPath(new URL(target['brackish-source'], import.meta.url)),
      },
);

// Far from UTC, with half an hour in its offset and in its daylight saving. Workers and their children inherit it.
process.env.TZ = 'Australia/Lord_Howe';

/** What `npm test` leaves out, since it is slow or needs more packages. `npm run test:<name>` runs each. */
const SUITES: Record<string, string[]> = {
  long: [
    'test/values/large.test.ts',
    'test/schema/{meaning-*,random*}.test.ts',
    'test/cli/{rebase,squash}.test.ts',
    'test/migrations/processes.test.ts',
  ],
  'mobile-drivers': ['test/platforms/mobile*.test.ts'],
  metro: ['test/metro/{dev-server,export,hermes}.test.ts'],
  desktop: ['test/desktop/**/*.test.ts'],
  browser: ['test/browser/**/*.test.ts'],
  examples: ['test/types/examples.test.ts'],
  install: ['test/cli/package.test.ts'],
};

/** The tests that run on each of `targets` in test/support/spec.ts, whichever folder they are in. */
function specification(): string[] {
  const files = globSync('test/**/*.test.ts', { exclude: ['**/node_modules'] });
  const importsTargets = /^import \{[^}]*\btargets\b[^}]*\} from '[./]+\/support\/spec\.ts'/m;
  return files
    .filter((file) => importsTargets.test(readFileSync(file, 'utf8')))
    .map((file) => file.replaceAll('\\', '/'));
}

export const base = {
  resolve: { alias },
  test: {
    include: ['test/**/*.test.ts'],
    // `npm run test:postgres15` runs test/debian.
    exclude: [...configDefaults.exclude, 'test/debian/**', ...Object.values(SUITES).flat()],
    // Vitest would leave one core idle, which on two is half of them.
    maxWorkers: '100%',
    globalSetup: 'test/support/global-setup.ts',
    // The limits only catch a hang, so they are wide enough for a busy machine.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
} satisfies ViteUserConfig;

export default defineConfig(({ mode }) => {
  const include = SUITES[mode];
  if (!include) return base;
  const test = { ...base.test, include, exclude: configDefaults.exclude };
  if (mode === 'browser') return { ...base, test: { ...test, testTimeout: 300_000, hookTimeout: 300_000 } };
  if (mode !== 'mobile-drivers') return { ...base, test };
  return {
    ...base,
    plugins: [mobileDrivers],
    test: { ...test, include: [...include, ...specification()], env: { BRACKISH_TEST_MOBILE_DRIVERS: '1' } },
  };
});
