// Metro's transform worker: rewrites MikroORM's files, then hands every file to the worker that was configured.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { BrackishError } from '../../errors.ts';
import { isMikroOrm, rewrite } from './rewrite.ts';
import { isForServer, type TransformerConfig, type TransformOptions } from './types.ts';

interface Worker {
  transform: typeof transform;
  getCacheKey?: typeof getCacheKey;
}

const workers = new Map<string, Worker>();

export function transform(
  config: TransformerConfig,
  projectRoot: string,
  filename: string,
  data: Buffer,
  options: TransformOptions,
): Promise<unknown> {
  const next = nextWorker(config, projectRoot);
  if (!isMikroOrm(filename)) return next.transform(config, projectRoot, filename, data, options);
  const source = Buffer.from(rewrite(data.toString(), isForServer(options.customTransformOptions)));
  return next.transform(keepingNames(config), projectRoot, filename, source, options);
}

/** MikroORM names errors and column types after their classes, which Babel may have turned into functions. */
function keepingNames(config: TransformerConfig): TransformerConfig {
  if (!config.minifierPath?.includes('terser')) return config;
  return { ...config, minifierConfig: { ...config.minifierConfig, keep_classnames: true, keep_fnames: /^[A-Z]/ } };
}

export function getCacheKey(config: TransformerConfig, options?: { projectRoot?: string }): string {
  const next = nextWorker(config, options?.projectRoot ?? process.cwd());
  return `${config.brackish?.rewrites}$${next.getCacheKey?.(config, options) ?? ''}`;
}

function nextWorker({ brackish }: TransformerConfig, projectRoot: string): Worker {
  if (!brackish) {
    throw new BrackishError(
      'CONFIG_INVALID',
      'metro.config.js replaces `transformer` after withBrackish has added to it. Call withBrackish last.',
    );
  }
  const worker = workers.get(brackish.nextWorker) ?? load(brackish.nextWorker, projectRoot);
  workers.set(brackish.nextWorker, worker);
  return worker;
}

/** Metro's own worker is given by name, and a strict package manager shows it only to Metro. */
function load(name: string, projectRoot: string): Worker {
  let require = createRequire(join(projectRoot, 'package.json'));
  for (const parent of ['react-native', '@react-native/community-cli-plugin', 'metro']) {
    if (canResolve(require, name)) break;
    require = createRequire(require.resolve(`${parent}/package.json`));
  }
  return require(name) as Worker;
}

function canResolve(require: NodeJS.Require, name: string): boolean {
  try {
    return Boolean(require.resolve(name));
  } catch {
    return false;
  }
}
