// A new Expo app, as `create-expo-app` leaves it, with Brackish installed from its tarball.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';

export const checkout = resolve(import.meta.dirname, '../..');
export const mobileApp = join(checkout, 'apps/mobile');

export const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(package|lifecycle|config_local)_|NODE_(PATH|ENV)$|VITEST)/.test(name),
    ),
  ),
  PATH: dirname(process.execPath) + delimiter + process.env.PATH,
  EXPO_OFFLINE: '1',
  EXPO_NO_TELEMETRY: '1',
  NO_COLOR: '1',
};

/** Gives all that the program printed. */
export function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  return new Promise((done, fail) => {
    execFile(program, args, { cwd, env, maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      error ? fail(new Error(`${error.message}\n${stdout}`)) : done(stdout + stderr),
    );
  });
}

const METRO_CONFIG = `const { getDefaultConfig } = require('expo/metro-config');
const { withBrackish } = require('brackish/metro');

module.exports = withBrackish(getDefaultConfig(__dirname));
`;

export const BLANK_APP = `import { Text } from 'react-native';

export default function App() {
  return <Text>Hello</Text>;
}
`;

const BRACKISH_APP = `import { open } from 'brackish/expo';
import { Fish, model } from './src/model';
${BLANK_APP}
open(model, 'app.db').then((db) => db.em().findAll(Fish));
`;

/** Packs a copy, so that the checkout's dist/ stays as it is. */
async function pack(folder: string): Promise<string> {
  const files = await run(checkout, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0').filter((name) => name && existsSync(join(checkout, name)))) {
    cpSync(join(checkout, file), join(folder, file));
  }
  symlinkSync(join(checkout, 'node_modules'), join(folder, 'node_modules'));
  await run(folder, 'npm', 'pack');
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz'))!,
  );
}

/** Follows docs/react-native.md in an empty folder. Gives the app's folder. */
export async function newExpoApp(folder: string): Promise<string> {
  const app = join(folder, 'app');
  const installed = (name: string): [string, string] => {
    const manifest = readFileSync(join(mobileApp, 'node_modules', name, 'package.json'), 'utf8');
    return [name, JSON.parse(manifest).version];
  };
  const dependencies = Object.fromEntries(['expo', 'expo-sqlite', 'react', 'react-native'].map(installed));
  mkdirSync(app);
  for (const [name, text] of Object.entries({
    'package.json': JSON.stringify({ name: 'app', version: '1.0.0', main: 'index.ts', private: true, dependencies }),
    'app.json': JSON.stringify({ expo: { name: 'app', slug: 'app' } }),
    'tsconfig.json': JSON.stringify({ extends: 'expo/tsconfig.base', compilerOptions: { strict: true } }),
    'index.ts':
      "import { registerRootComponent } from 'expo';\nimport App from './App';\n\nregisterRootComponent(App);\n",
    'App.tsx': BRACKISH_APP,
    'metro.config.js': METRO_CONFIG,
  })) {
    writeFileSync(join(app, name), text);
  }
  const tarball = await pack(join(folder, 'package'));
  await run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', tarball);
  const brackish = join(app, 'node_modules/.bin/brackish');
  await run(app, brackish, 'init');
  await run(app, brackish, 'migration:create', 'init');
  return app;
}

export interface Bundle {
  bytecode: Buffer;
  /** The path of every module in it. */
  sources: string[];
}

/** Runs `expo export`, and gives what it printed and each platform's bundle. */
export async function exportApp(
  app: string,
  out: string,
  platforms: string[],
): Promise<{ output: string; bundles: Bundle[] }> {
  const expo = join(app, 'node_modules/expo/bin/cli');
  const options = ['--source-maps', '--output-dir', out, ...platforms.flatMap((name) => ['--platform', name])];
  const output = await run(app, process.execPath, expo, 'export', ...options);
  const { fileMetadata } = JSON.parse(readFileSync(join(out, 'metadata.json'), 'utf8'));
  const bundles = platforms.map((platform) => {
    const file = join(out, fileMetadata[platform].bundle);
    return { bytecode: readFileSync(file), sources: JSON.parse(readFileSync(`${file}.map`, 'utf8')).sources };
  });
  return { output, bundles };
}
