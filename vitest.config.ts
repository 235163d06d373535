import { globSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig, type Plugin, type ViteUserConfig } from 'vitest/config';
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
    'test/oracle/*.test.ts',
    'test/schema/{meaning-*,random*,schema-changes}.test.ts',
    'test/cli/{rebase,squash,loading,managing,passwords,copy}.test.ts',
    'test/types/types.test.ts',
    'test/migrations/processes.test.ts',
    'test/platforms/{testing,sqlite-file-changed,sqlite-file-life}.test.ts',
  ],
  'mobile-drivers': ['test/platforms/mobile*.test.ts'],
  metro: ['test/metro/{dev-server,export,export-packed,hermes}.test.ts'],
  desktop: ['test/desktop/**/*.test.ts'],
  browser: ['test/browser/**/*.test.ts'],
  examples: ['test/types/examples.test.ts'],
  stacks: ['test/stacks/**/*.test.ts'],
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

/** These change globals or how modules load, so each gets a process of its own. The rest share one, and its loaded modules. */
const ISOLATED = [
  'test/platforms/{react,electron,mobile,node-tls}*.test.ts',
  'test/mapping/decorators.test.ts',
  // It leaves a heap of gigabytes.
  'test/values/large.test.ts',
  'test/orm/no-async-context.test.ts',
  'test/{metro,desktop,browser,stacks}/**',
];

interface Suite {
  include: string[];
  exclude?: string[];
  globalSetup?: string;
  plugins?: Plugin[];
  env?: Record<string, string>;
  /** It only catches a hang, so it is wide enough for a busy machine. */
  timeoutMs?: number;
}

export function suite({ include, exclude = [], globalSetup, plugins, env, timeoutMs = 60_000 }: Suite): ViteUserConfig {
  const find = (patterns: string[], without: string[] = []): string[] =>
    globSync(patterns, { exclude: ['**/node_modules', ...without] }).map((file) => file.replaceAll('\\', '/'));
  const isolated = new Set(find(ISOLATED));
  const projects = [true, false].map((isolate) => ({
    resolve: { alias },
    plugins,
    test: {
      name: isolate ? 'isolated' : 'shared',
      include: find(include, exclude).filter((file) => isolated.has(file) === isolate),
      isolate,
      env,
      testTimeout: timeoutMs,
      hookTimeout: timeoutMs,
      expect: { poll: { timeout: timeoutMs / 2 } },
    },
  }));
  return {
    test: {
      projects: projects.filter(({ test }) => test.include.length > 0),
      // Tests spend part of their time waiting for a server or a timer.
      maxWorkers: availableParallelism() + 1,
      globalSetup: globalSetup ?? 'test/support/global-setup.ts',
    },
  };
}

export default defineConfig(({ mode }) => {
  const include = SUITES[mode];
  // `npm run test:postgres15` runs test/debian.
  if (!include)
    return suite({ include: ['test/**/*.test.ts'], exclude: ['test/debian/**', ...Object.values(SUITES).flat()] });
  if (mode !== 'mobile-drivers') return suite({ include, timeoutMs: mode === 'browser' ? 300_000 : undefined });
  // So that SQLite is also tried west of UTC.
  process.env.TZ = 'America/St_Johns';
  return suite({
    include: [...include, ...specification()],
    plugins: [mobileDrivers],
    env: { BRACKISH_TEST_MOBILE_DRIVERS: '1' },
  });
});
