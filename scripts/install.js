// node scripts/install.js [folder...]
// Installs the locked packages of folders that keep their own, unless they are up to date. With no folder, of all.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import process from 'node:process';

const root = resolve(import.meta.dirname, '..');

function allFolders() {
  const args = ['ls-files', '--cached', '--others', '--exclude-standard', '*/package-lock.json'];
  const locks = execFileSync('git', args, { cwd: root, encoding: 'utf8' });
  return locks.split('\n').flatMap((lock) => (lock ? join(root, dirname(lock)) : []));
}

function fail(message) {
  process.stderr.write(`${message}\n`);
  process.exit(1);
}

function install(folder) {
  const name = relative(root, folder);
  const inputs = ['package.json', 'package-lock.json'].map((file) => join(folder, file));
  if (!name || !inputs.every(existsSync)) fail(`${folder} keeps no packages of its own.`);
  const wanted = inputs.reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256')).digest('hex');
  // Written last, so an interrupted install starts again.
  const stamp = join(folder, 'node_modules/.installed');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;

  process.stderr.write(`Installing the packages of ${name}.\n`);
  // None of them needs its install script, and a link to Brackish would build it again. Windows needs the shell for npm.
  const command = 'npm ci --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund';
  const { status } = spawnSync(command, { cwd: folder, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) fail(`The packages of ${name} could not be installed.`);
  writeFileSync(stamp, wanted);
}

if (!existsSync(join(root, 'node_modules'))) fail(`Run "npm ci" in ${root} first.`);
const given = process.argv.slice(2).map((folder) => resolve(folder));
for (const folder of given.length > 0 ? given : allFolders()) install(folder);
