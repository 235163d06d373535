import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** Looks where the `electron` package does. Importing that package would start a download instead. */
export function electronBinary(): string {
  const folder = dirname(createRequire(import.meta.url).resolve('electron/package.json'));
  const note = join(folder, 'path.txt');
  const name = existsSync(note) ? readFileSync(note, 'utf8') : 'electron';
  const binary = join(process.env.ELECTRON_OVERRIDE_DIST_PATH || join(folder, 'dist'), name);
  if (existsSync(binary)) return binary;
  throw new Error(
    'Electron\'s binary is not installed: npm does not fetch it. Run "npx install-electron" in apps/desktop, ' +
      'or set ELECTRON_OVERRIDE_DIST_PATH to a folder that holds it.',
  );
}

/** Editors that are built on Electron leave `ELECTRON_RUN_AS_NODE` set, which would start plain Node. */
export function electronEnvironment(databaseUrl: string): Record<string, string> {
  const { ELECTRON_RUN_AS_NODE, ...inherited } = process.env;
  return { ...inherited, DATABASE_URL: databaseUrl };
}
