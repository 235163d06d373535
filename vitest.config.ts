import { fileURLToPath } from 'node:url';
import { configDefaults, defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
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

/** Small files that run for minutes. Started last, as Vitest would, they leave the other cores idle. */
const SLOW = /test\/(metro\/(export|hermes)|cli\/package)\.test\.ts$/;

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((a, b) => Number(SLOW.test(b.moduleId)) - Number(SLOW.test(a.moduleId)));
  }
}

export default defineConfig({
  plugins: [mobileDrivers],
  resolve: { alias },
  test: {
    include: ['test/**/*.test.ts'],
    // They need Debian's packages, so `npm run test:postgres15` and `npm run test:browser` run them.
    exclude: [...configDefaults.exclude, 'test/debian/**', 'test/browser/**'],
    // Vitest would leave one core idle, which on two is half of them.
    maxWorkers: '100%',
    sequence: { sequencer: SlowFirst },
    globalSetup: 'test/support/global-setup.ts',
    // The limits only catch a hang, so they are wide enough for a busy machine.
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
