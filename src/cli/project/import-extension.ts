import { existsSync, readFileSync } from 'node:fs';
import { tsconfigOf } from './tsconfig.ts';
import { ts } from './typescript.ts';

export type ImportExtension = '.ts' | '.js' | '';

/**
 * How a project imports its own TypeScript files. Node needs `.ts`, which `tsc` refuses unless it is told otherwise,
 * so generated files do as the model's file does, or else as tsconfig.json allows.
 */
export function importExtensionOf(modelFile: string): ImportExtension {
  const source = existsSync(modelFile) ? readFileSync(modelFile, 'utf8') : '';
  const imports = ts
    .preProcessFile(source)
    .importedFiles.map(({ fileName }) => fileName)
    .filter((name) => name.startsWith('.') && !name.endsWith('.json'));
  if (imports.some((name) => /\.[cm]?tsx?$/.test(name))) return '.ts';

  const options = tsconfigOf(modelFile)?.options;
  if (!options) return '.ts';
  if (imports.length > 0) return imports.some((name) => /\.[cm]?js$/.test(name)) ? '.js' : '';
  if (options.allowImportingTsExtensions || options.rewriteRelativeImportExtensions) return '.ts';
  const { module = ts.ModuleKind.ESNext } = options;
  return module >= ts.ModuleKind.Node16 && module <= ts.ModuleKind.NodeNext ? '.js' : '';
}
