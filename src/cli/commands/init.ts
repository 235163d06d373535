import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrackishError, messageOf } from '../../errors.ts';
import { readSet } from '../files/migration-set.ts';
import { renderIndex } from '../files/render.ts';
import { writeFiles } from '../files/write-files.ts';
import { configIn } from '../project/config.ts';
import { importExtensionOf, type ImportExtension } from '../project/import-extension.ts';
import { PROVIDER_NAMES } from '../project/provider-names.ts';
import { printResult, type OutputOptions } from '../terminal/output.ts';
import { shownPath } from '../terminal/shown-path.ts';

const CONFIG = `import type { BrackishConfig } from 'brackish/node';

export default {
  model: './src/model.ts',
  migrations: './migrations',
} satisfies BrackishConfig;
`;

function modelSource(extension: ImportExtension): string {
  return `import { defineEntity, defineModel, p } from 'brackish';
import { migrations as postgres } from '../migrations/postgres/index${extension}';
import { migrations as sqlite } from '../migrations/sqlite/index${extension}';

export const Fish = defineEntity({
  name: 'Fish',
  properties: { id: p.integer().primary(), name: p.string(), length: p.integer() },
});

export const model = defineModel({
  entities: [Fish],
  postgres: { migrations: postgres },
  sqlite: { migrations: sqlite },
});
`;
}

export function init(folder: string, options: OutputOptions = {}): void {
  const config = configIn(folder);
  if (config !== undefined && readFileSync(config, 'utf8') !== CONFIG) {
    // It may put the model and the migrations elsewhere, and files at the usual places would only mislead.
    const text = `Kept ${shownPath(config)}, which already exists. Nothing was written.`;
    return printResult(options, { created: [], kept: [shownPath(config)], notes: [] }, text);
  }
  const modelFile = join(folder, 'src', 'model.ts');
  const extension = importExtensionOf(modelFile);
  const sets = PROVIDER_NAMES.map((provider) => readSet(join(folder, 'migrations'), provider));
  const wanted = new Map([
    [config ?? join(folder, 'brackish.config.ts'), CONFIG],
    [modelFile, modelSource(extension)],
    ...sets.map(({ index, names }) => [index, renderIndex(names, extension)] as const),
  ]);
  const missing = new Map([...wanted].filter(([path]) => !isTaken(path)));
  const modules = moduleSetUp(folder, extension);
  writeFiles(new Map([...missing, ...(modules.edit ? [modules.edit] : [])]));

  const created = [...missing.keys()].map(shownPath);
  const kept = [...wanted.keys()].filter((path) => !missing.has(path)).map(shownPath);
  const notes = modules.message === undefined ? [] : [modules.message];
  printResult(options, { created, kept, notes: notes.map((note) => note.trim()) }, [
    ...created.map((path) => `Created ${path}`),
    ...kept.map((path) => `Kept ${path}, which already exists`),
    ...notes,
    '\nNext, put your entities in src/model.ts and run: npx brackish migration:create init',
  ]);
}

/** Node runs the new files only as ES modules. A project's `type` is set only while it has no code that could mind. */
function moduleSetUp(folder: string, extension: ImportExtension): { edit?: [string, string]; message?: string } {
  const path = join(folder, 'package.json');
  if (!existsSync(path))
    return { message: '\nThere is no package.json here. Run: npm init -y && npm pkg set type=module' };
  const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
  const manifest = parseManifest(text);
  // Metro needs no such setting, and it would break a CommonJS metro.config.js.
  if (Object.hasOwn(Object(manifest.dependencies) as object, 'react-native')) return {};
  const steps =
    manifest.type === 'module' ? [] : ['run `npm pkg set type=module`, which makes .js files ES modules too'];

  if (steps.length > 0 && !hasCode(folder)) {
    const indent = /^[ \t]+/m.exec(text)?.[0] ?? 2;
    const edit = `${JSON.stringify({ ...manifest, type: 'module' }, null, indent)}\n`;
    return {
      edit: [path, edit],
      message: 'Set "type": "module" in package.json, so that Node runs these files as they are',
    };
  }
  if (extension !== '.ts') {
    steps.push(
      'set "rewriteRelativeImportExtensions": true in tsconfig.json, and end the imports in src/model.ts with .ts',
    );
  }
  if (steps.length === 0) return {};
  const list = steps.map((step) => `  - ${step}`).join('\n');
  return { message: `\nThese files work as they are with tsc or a bundler. To run them with plain \`node\`:\n${list}` };
}

function parseManifest(text: string): { type?: unknown; dependencies?: unknown } {
  try {
    return Object(JSON.parse(text)) as { type?: unknown; dependencies?: unknown };
  } catch (cause) {
    throw new BrackishError('CONFIG_INVALID', `package.json is not JSON (${messageOf(cause)}). Correct it.`, { cause });
  }
}

/** Whether there is any file whose meaning depends on `type`. */
function hasCode(folder: string): boolean {
  return readdirSync(folder, { withFileTypes: true }).some((entry) =>
    entry.isDirectory()
      ? !['node_modules', '.git'].includes(entry.name) && hasCode(join(folder, entry.name))
      : /\.[jt]sx?$|^tsconfig\.json$/.test(entry.name),
  );
}

/** A link to nowhere is taken too. */
function isTaken(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}
