import { createRequire, isBuiltin, registerHooks, type LoadHookSync, type ResolveHookSync } from 'node:module';
import { resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { BrackishError, isBrackishError, messageOf } from '../../errors.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { Compiler } from './compiler.ts';

/** A model is only understood by the copy of these that defined it, so the project gets the command line's. */
const SHARED = /^(brackish|@mikro-orm\/(core|sql|postgresql|sqlite|migrations))(\/|$)/;
const OWN_FOLDER = resolve(import.meta.dirname, '../..') + sep;
const TYPESCRIPT = /\.([cm]?ts|tsx)$/;

/** Runs one of the user's files, in this process and through Node's own module cache, and gives its exports. */
export async function loadModule(
  file: string,
  standIns: ReadonlyMap<string, string> = new Map(),
): Promise<Record<string, unknown>> {
  const compiler = new Compiler(file, standIns);
  const hooks = registerHooks({ resolve: resolveWith(compiler), load: loadWith(compiler) });
  process.setSourceMapsEnabled(true);
  try {
    const isRequired = TYPESCRIPT.test(file) && compiler.formatOf(file) === 'commonjs';
    const exports: unknown = isRequired ? createRequire(file)(file) : await import(pathToFileURL(file).href);
    return Object(exports) as Record<string, unknown>;
  } catch (cause) {
    if (isBrackishError(cause)) throw cause;
    const problem = messageOf(cause).replace(/\nRequire stack:\n- (.*)[^]*/, ' imported from $1');
    throw new BrackishError('CONFIG_INVALID', `Cannot load ${shownPath(file)}: ${problem}${placeOf(cause)}`, { cause });
  } finally {
    hooks.deregister();
  }
}

function resolveWith(compiler: Compiler): ResolveHookSync {
  return (specifier, context, next) => {
    if (isBuiltin(specifier) || context.parentURL === import.meta.url) return next(specifier, context);
    const importer = projectFile(context.parentURL);
    if (SHARED.test(specifier)) return { url: import.meta.resolve(specifier), shortCircuit: true };
    if (importer === undefined) return next(specifier, context);

    const own = (): ReturnType<ResolveHookSync> | undefined => {
      const file = compiler.resolve(specifier, importer);
      if (file === undefined) return undefined;
      const importAttributes = file.endsWith('.json') ? { type: 'json' } : undefined;
      // Settled now, while the importer is known.
      if (TYPESCRIPT.test(file)) compiler.formatOf(file, importer);
      return { url: pathToFileURL(file).href, importAttributes, shortCircuit: true };
    };
    const found = specifier.startsWith('.') || compiler.isAlias(specifier) ? own() : undefined;
    try {
      return found ?? next(specifier, context);
    } catch (error) {
      // `baseUrl`, and package.json's `imports` that name built files.
      const fallback = own();
      if (fallback) return fallback;
      throw error;
    }
  };
}

function loadWith(compiler: Compiler): LoadHookSync {
  return (url, context, next) => {
    const file = projectFile(url);
    if (file === undefined || !TYPESCRIPT.test(file) || file.startsWith(OWN_FOLDER)) return next(url, context);
    return { format: compiler.formatOf(file), source: compiler.compile(file), shortCircuit: true };
  };
}

function projectFile(url: string | undefined): string | undefined {
  return url?.startsWith('file:') && !url.includes('/node_modules/') ? fileURLToPath(url) : undefined;
}

/** The user's own line that threw, which is all of the stack that they need. */
function placeOf(error: unknown): string {
  const frames = (error instanceof Error ? (error.stack ?? '') : '').matchAll(/^ +at (?:.*? \()?(.+):(\d+):\d+\)?$/gm);
  for (const [, place = '', line] of frames) {
    const file = place.startsWith('file:') ? fileURLToPath(place) : place;
    if (!/^node:|node_modules/.test(file) && !file.startsWith(OWN_FOLDER)) return ` (${shownPath(file)}:${line})`;
  }
  return '';
}
