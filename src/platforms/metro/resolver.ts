import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { BrackishError } from '../../errors.ts';
import { ownFile } from './own-file.ts';
import { isMikroOrm, STAND_INS } from './rewrite.ts';
import { isForServer, type Resolution, type ResolutionContext, type Resolver } from './types.ts';

const NEEDS_NODE = /^(brackish\/(node|testing|metro|electron)|@mikro-orm\/(postgresql|sqlite))$/;
const NEEDS_FILES = /^@mikro-orm\/core\/(fs-utils|file-discovery)$/;

/** Answers the few requests that Metro cannot, and hands the rest to the app's resolver or to Metro's. */
export function resolverBefore(own: Resolver | null | undefined): Resolver {
  return (context, name, platform) => {
    const next = (request: string, from: ResolutionContext = context): Resolution =>
      (own ?? context.resolveRequest)(from, request, platform);
    const origin = context.originModulePath;

    if (name === STAND_INS) return { type: 'sourceFile', filePath: ownFile('stand-ins') };
    if (name === 'dataloader' && isMikroOrm(origin)) return optional(() => next(name));
    if (!isForServer(context.customResolverOptions)) {
      if (NEEDS_NODE.test(name)) throw needsNode(name, origin);
      // They export only for Node and for browsers, and the browser's answer suits a phone.
      if (NEEDS_FILES.test(name)) return besideCore(next('@mikro-orm/core'), 'not-supported.js');
    }
    return next(typeScriptSource(name, origin) ?? name);
  };
}

function needsNode(name: string, origin: string): BrackishError {
  return new BrackishError(
    'CONFIG_INVALID',
    `${origin} imports '${name}', which needs Node and cannot be part of an app's bundle. ` +
      "Import `open` from 'brackish/expo' or 'brackish/op-sqlite', and the rest from 'brackish'.",
  );
}

function besideCore(core: Resolution, file: string): Resolution {
  return core.type === 'sourceFile' ? { ...core, filePath: resolve(dirname(core.filePath), file) } : core;
}

function optional(find: () => Resolution): Resolution {
  try {
    return find();
  } catch {
    return { type: 'empty' };
  }
}

/** TypeScript lets `./a.js` mean `./a.ts`, and a project that writes so gets such migration indexes. Metro does not. */
function typeScriptSource(name: string, origin: string): string | undefined {
  if (!/^\.\.?\/.*\.js$/.test(name) || !/\.tsx?$/.test(origin)) return undefined;
  const exists = (request: string): boolean => existsSync(resolve(dirname(origin), request));
  const source = name.replace(/js$/, 'ts');
  return !exists(name) && exists(source) ? source : undefined;
}
