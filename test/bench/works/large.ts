import { build } from 'esbuild';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isMikroOrm, rewrite, STAND_INS } from '../../../src/platforms/metro/rewrite.ts';
import { inChild, median, ratioOf, verdict } from '../measure.ts';
import { firstMigration } from '../migrations.ts';
import { entities } from './large-model.ts';

const SOURCES = join(import.meta.dirname, '../../../src');
const BASELINES = {
  watch: 'read',
  'watch of a prepared query': 'prepared read',
  'flush of a new row': 'bulkInsert',
  'flush of another value': 'bulkInsert',
  'flush of a change at the end': 'bulkInsert',
  'flush of no change': 'bulkInsert',
  insert: 'bulkInsert',
  nativeUpdate: 'bulkInsert',
  upsert: 'bulkInsert',
};

/** Values of 3 MB as on a phone: with no JIT and no global `Buffer`, through the client of the phone drivers. */
export async function large(places, provider) {
  if (provider !== 'sqlite') return;
  const folder = mkdtempSync(join(tmpdir(), 'brackish-bench-'));
  try {
    const script = await bundleChild(folder);
    const statements = firstMigration(entities, provider);
    for (const kind of ['photo', 'three photos', 'photo in an embeddable', 'text', 'JSON document']) {
      const { file } = await places.fresh(provider);
      const times = inChild(script, { kind, file, statements }, ['--jitless']);
      const baselines = [...new Set(Object.values(BASELINES))];
      console.log(`  ${kind}, no JIT: ${baselines.map((name) => `${name} ${ms(times[name])}`).join(' | ')}`);
      for (const [work, baseline] of Object.entries(BASELINES)) {
        console.log(`    ${work} ${ms(times[work])}: ${verdict(ratioOf(times[work], times[baseline]), 3)} ${baseline}`);
      }
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

const ms = (times) => `${median(times).toFixed(1)} ms`;

/** Node needs a JIT to read TypeScript. In the bundle, MikroORM gets the `Buffer` that it gets from Metro. */
async function bundleChild(folder) {
  const outfile = join(folder, 'large-child.mjs');
  const require = createRequire(import.meta.url);
  const asMetro = {
    name: 'as-metro',
    setup(bundler) {
      bundler.onResolve({ filter: /^better-sqlite3$/ }, ({ path }) => ({
        path: require.resolve(path),
        external: true,
      }));
      bundler.onLoad({ filter: /\.js$/ }, ({ path }) =>
        isMikroOrm(path) ? { contents: rewrite(readFileSync(path, 'utf8'), false) } : undefined,
      );
    },
  };
  await build({
    entryPoints: [join(import.meta.dirname, 'large-child.ts')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    alias: { brackish: join(SOURCES, 'index.ts'), [STAND_INS]: join(SOURCES, 'platforms/metro/stand-ins.ts') },
    define: { Buffer: 'undefined' },
    plugins: [asMetro],
  });
  return outfile;
}
