import { join } from 'node:path';
import { build, type BuildOptions } from 'esbuild';

export const APP_FOLDER = join(import.meta.dirname, '..');

const COMMON: BuildOptions = {
  absWorkingDir: APP_FOLDER,
  bundle: true,
  minify: true,
  // Only because the app lives in Brackish's own checkout.
  conditions: ['brackish-source'],
  logLevel: 'warning',
};

/** For a main process, with its migrations and `pg` inside. */
export const MAIN_OPTIONS: BuildOptions = {
  ...COMMON,
  platform: 'node',
  format: 'esm',
  external: ['electron', 'better-sqlite3', 'pg-native'],
  // `pg` is CommonJS, and requires Node's built-ins.
  banner: { js: "import { createRequire as $require } from 'node:module'; const require = $require(import.meta.url);" },
};

/** Writes the whole app into `folder`. It needs no other file at run time. */
export async function bundle(folder = join(APP_FOLDER, 'dist')): Promise<void> {
  await Promise.all([
    build({ ...MAIN_OPTIONS, entryPoints: ['src/main/main.ts'], outfile: join(folder, 'main.mjs') }),
    // A sandboxed preload script is one CommonJS file.
    build({
      ...COMMON,
      entryPoints: ['src/preload.ts'],
      format: 'cjs',
      external: ['electron'],
      outfile: join(folder, 'preload.cjs'),
    }),
    build({
      ...COMMON,
      entryPoints: ['index.tsx', 'index.html', 'styles.css'].map((name) => `src/renderer/${name}`),
      loader: { '.html': 'copy' },
      outdir: join(folder, 'renderer'),
    }),
  ]);
}
