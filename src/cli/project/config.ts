import { existsSync, realpathSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { BrackishError } from '../../errors.ts';
import type { BrackishConfig } from '../../platforms/node/config.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { loadModule } from './load-module.ts';

const FILE_NAMES = ['ts', 'mts', 'cts', 'js', 'mjs', 'cjs'].map((extension) => `brackish.config.${extension}`);
const KEYS: readonly (keyof BrackishConfig)[] = ['model', 'migrations', 'environments'];

/** A config with its paths made absolute. */
export interface Project {
  /** The folder of the config. */
  folder: string;
  environments: NonNullable<BrackishConfig['environments']>;
  modelFile: string;
  migrationsFolder: string;
}

export function configIn(folder: string): string | undefined {
  return FILE_NAMES.map((name) => join(folder, name)).find((path) => existsSync(path));
}

/** Reads the given config, or the nearest one at or above the working folder. */
export async function loadProject(given?: string): Promise<Project> {
  if (given !== undefined && !isFile(given)) {
    throw new BrackishError('CONFIG_INVALID', `There is no file ${given}. Correct --config.`);
  }
  const file = realpathSync(given ?? nearestConfig(process.cwd()));
  const fault = (problem: string): BrackishError =>
    new BrackishError('CONFIG_INVALID', `${shownPath(file)} ${problem}`);

  const config = (await loadModule(file)).default;
  if (typeof config !== 'object' || config === null) {
    throw fault("has no config as its default export. Write: export default { model: './src/model.ts' };");
  }
  const unknown = Object.keys(config).find((key) => !KEYS.some((known) => known === key));
  if (unknown !== undefined) throw fault(`has the unknown setting "${unknown}". The settings are ${KEYS.join(', ')}.`);
  const { model, migrations = 'migrations', environments = {} } = config as Record<string, unknown>;
  if (typeof model !== 'string') throw fault("must give the path of the model's file, as in model: './src/model.ts'.");
  if (typeof migrations !== 'string') throw fault("must give the path of a folder, as in migrations: './migrations'.");
  if (!areEnvironments(environments)) {
    throw fault(
      "must give each environment a connection string or a variable, as in environments: { dev: 'sqlite:dev.db', " +
        "staging: { variable: 'STAGING_URL' } }.",
    );
  }

  const folder = dirname(file);
  const modelFile = resolve(folder, model);
  if (!isFile(modelFile)) throw fault(`names the model ${model}, but there is no such file. Correct the path.`);
  return { folder, environments, modelFile: realpathSync(modelFile), migrationsFolder: resolve(folder, migrations) };
}

function areEnvironments(value: unknown): value is Project['environments'] {
  const isOne = (one: unknown): boolean =>
    one === undefined ||
    typeof one === 'string' ||
    (one instanceof Object && 'variable' in one && typeof one.variable === 'string' && Object.keys(one).length === 1);
  return typeof value === 'object' && value !== null && !Array.isArray(value) && Object.values(value).every(isOne);
}

function nearestConfig(folder: string): string {
  const found = configIn(folder);
  if (found !== undefined) return found;
  if (dirname(folder) !== folder) return nearestConfig(dirname(folder));
  throw new BrackishError(
    'CONFIG_INVALID',
    'There is no brackish.config.ts in this folder or above it. Run `brackish init`, or name a config with --config.',
  );
}

function isFile(path: string): boolean {
  return existsSync(path) && statSync(path).isFile();
}
