// Compiles src/ to dist/. npm runs this on whatever Node the user has, when it installs from a git URL.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import process from 'node:process';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

// tsc never deletes, so a renamed source would otherwise be packed under both names.
rmSync('dist', { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [tsc, '--project', 'tsconfig.build.json'], { stdio: 'inherit' });
if (existsSync('dist/cli/bin.js')) chmodSync('dist/cli/bin.js', 0o755);
process.exitCode = status ?? 1;
