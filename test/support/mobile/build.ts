// Compiles the SQLite and the SQLCipher that each phone driver ships, with the flags of its Android build.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';

const packages = join(import.meta.dirname, 'node_modules');
const cache = join(packages, '.cache/sqlite');

// From android/build.gradle of expo-sqlite, and android/CMakeLists.txt of op-sqlite.
const EXPO = [
  'EXPO',
  'SQLITE_ENABLE_BYTECODE_VTAB',
  'SQLITE_TEMP_STORE=2',
  'SQLITE_ENABLE_SESSION',
  'SQLITE_ENABLE_PREUPDATE_HOOK',
  'SQLITE_ENABLE_MATH_FUNCTIONS',
  'SQLITE_ENABLE_API_ARMOR',
  'SQLITE_ENABLE_FTS4',
  'SQLITE_ENABLE_FTS3_PARENTHESIS',
  'SQLITE_ENABLE_FTS5',
];
const CIPHER = [
  'SQLITE_HAS_CODEC',
  'SQLITE_EXTRA_INIT=sqlcipher_extra_init',
  'SQLITE_EXTRA_SHUTDOWN=sqlcipher_extra_shutdown',
];
const BUILDS = {
  expo: { folder: 'expo-sqlite/vendor/sqlite3', defines: EXPO },
  'expo-cipher': { folder: 'expo-sqlite/vendor/sqlcipher', defines: [...EXPO, ...CIPHER, 'SQLCIPHER_CRYPTO_OPENSSL'] },
  'op-sqlite': { folder: '@op-engineering/op-sqlite/cpp', defines: [] },
  'op-sqlite-cipher': {
    folder: '@op-engineering/op-sqlite/cpp/sqlcipher',
    defines: [...CIPHER, 'SQLITE_TEMP_STORE=3'],
  },
};

export type Build = keyof typeof BUILDS;

export const addonOf = (build: string): string => join(cache, `${build}.node`);

/** Makes `output` with the C compiler, unless it was made from the same inputs. Gives their hash. */
async function compile(output: string, source: string, flags: string[], inputs = ''): Promise<string> {
  const recipe = [process.platform, process.arch, inputs, ...flags].join(' ').replaceAll(packages, '');
  const hash = createHash('sha256').update(recipe).update(readFileSync(source)).digest('hex');
  const [stamp, draft] = [`${output}.hash`, `${output}.${process.pid}`];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === hash) return hash;
  rmSync(stamp, { force: true });
  await promisify(execFile)(process.env.CC ?? 'cc', [source, ...flags, '-o', draft]).catch((cause: unknown) => {
    const needs = "It needs a C compiler and OpenSSL's headers, which scripts/install-compiler.sh installs on Debian";
    throw new Error(`Cannot compile ${source}. ${needs}.`, { cause });
  });
  renameSync(draft, output);
  writeFileSync(stamp, hash);
  return hash;
}

export async function buildAddons(): Promise<void> {
  mkdirSync(cache, { recursive: true });
  const builds = Object.entries(BUILDS).map(async ([build, { folder, defines }]) => {
    // No test cuts the power, so none need wait for the disk. Optimizing takes longer than it saves.
    const flags = ['-O0', '-w', '-fPIC', '-fvisibility=hidden', '-DSQLITE_NO_SYNC', ...defines.map((it) => `-D${it}`)];
    const object = join(cache, `${build}.o`);
    const hash = await compile(object, join(packages, folder, 'sqlite3.c'), ['-c', ...flags]);
    const headers = [folder, 'node-api-headers/include'].map((path) => `-I${join(packages, path)}`);
    // Node's own program supplies Node-API and OpenSSL when it loads the addon.
    const link = ['-shared', '-lm', ...(process.platform === 'darwin' ? ['-undefined', 'dynamic_lookup'] : [])];
    const addon = join(import.meta.dirname, 'sqlite-addon.c');
    await compile(addonOf(build), addon, [object, ...flags, ...headers, ...link], hash);
  });
  await Promise.all(builds);
}
