import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { BrackishError } from '../../errors.ts';
import { shownPath } from '../terminal/shown-path.ts';
import { ts, type ParsedCommandLine } from './typescript.ts';

/** "Cannot read file" and "File not found": a missing base would silently change how decorators are compiled. */
const UNREADABLE = new Set([5083, 6053]);

/** The nearest tsconfig.json, or the project that it refers to for this file, with all that it extends. */
export function tsconfigOf(file: string): ParsedCommandLine | undefined {
  const path = ts.findConfigFile(dirname(file), (name) => ts.sys.fileExists(name));
  if (path === undefined) return undefined;
  const root = parse(path);
  const includesFile = (config: ParsedCommandLine): boolean => config.fileNames.some((name) => resolve(name) === file);
  const references = includesFile(root) ? [] : (root.projectReferences ?? []);
  const config =
    references.map((reference) => parse(ts.resolveProjectReferencePath(reference))).find(includesFile) ?? root;
  // `strict` decides what is emitted for `string | null`, and was off by default until TypeScript 6.
  if (typescriptMajorAt(path) < 6) config.options.strict ??= false;
  return config;
}

function parse(path: string): ParsedCommandLine {
  const fail = (text: Parameters<typeof ts.flattenDiagnosticMessageText>[0]): never => {
    const problem = ts.flattenDiagnosticMessageText(text, ' ');
    throw new BrackishError('CONFIG_INVALID', `Cannot read ${shownPath(path)}: ${problem} Correct the file.`);
  };
  const { error } = ts.readConfigFile(path, (name) => ts.sys.readFile(name));
  if (error) fail(error.messageText);
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: () => undefined };
  const config = ts.getParsedCommandLineOfConfigFile(path, undefined, host) ?? fail('It cannot be opened.');
  const unreadable = config.errors.find(({ code }) => UNREADABLE.has(code));
  return unreadable ? fail(unreadable.messageText) : config;
}

function typescriptMajorAt(path: string): number {
  try {
    const manifest = readFileSync(createRequire(path).resolve('typescript/package.json'), 'utf8');
    return parseInt((JSON.parse(manifest) as { version: string }).version);
  } catch {
    return parseInt(ts.version);
  }
}
