import { dirname, resolve } from 'node:path';
import { shownPath } from '../terminal/shown-path.ts';
import { tsconfigOf } from './tsconfig.ts';
import {
  ts,
  type CompilerOptions,
  type Diagnostic,
  type Node,
  type ParsedCommandLine,
  type Program,
} from './typescript.ts';

export type Format = 'module' | 'commonjs';

/** Settings about where and whether to write files, and about helpers that the project may not have installed. */
const OVERRIDES: CompilerOptions = {
  ...Object.fromEntries(
    [
      'noEmit',
      'noEmitOnError',
      'noEmitHelpers',
      'importHelpers',
      'emitDeclarationOnly',
      'declaration',
      'declarationMap',
    ]
      .concat(['composite', 'incremental', 'sourceMap', 'outFile', 'outDir', 'sourceRoot', 'mapRoot', 'emitBOM'])
      .concat(['rewriteRelativeImportExtensions', 'verbatimModuleSyntax'])
      .map((name) => [name, undefined]),
  ),
  target: ts.ScriptTarget.ES2022,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  esModuleInterop: true,
  inlineSourceMap: true,
  allowJs: true,
  noCheck: true,
};

/** Compiles a project's TypeScript as its own `tsc` would, without checking types. */
export class Compiler {
  readonly #entry: string;
  readonly #standIns: ReadonlyMap<string, string>;
  readonly #tsconfig: ParsedCommandLine | undefined;
  readonly #options: CompilerOptions;
  readonly #formats = new Map<string, Format>();
  readonly #programs = new Map<Format, Program>();

  /** `standIns` holds, by path, text to use in place of a file, whether or not the file exists. */
  constructor(entry: string, standIns: ReadonlyMap<string, string>) {
    this.#entry = entry;
    this.#standIns = standIns;
    this.#tsconfig = tsconfigOf(entry);
    const own = this.#tsconfig?.options ?? {};
    const useDefineForClassFields =
      own.useDefineForClassFields ?? (own.target ?? ts.ScriptTarget.Latest) >= ts.ScriptTarget.ES2022;
    this.#options = { ...own, ...OVERRIDES, useDefineForClassFields };
  }

  /** Whether tsconfig.json's `paths` has a say in what a name means. */
  isAlias(specifier: string): boolean {
    return Object.keys(this.#options.paths ?? {}).some((pattern) => {
      const [start = '', end] = pattern.split('*');
      return end === undefined ? specifier === start : specifier.startsWith(start) && specifier.endsWith(end);
    });
  }

  /** The project's own file that an import means, with or without an extension. */
  resolve(specifier: string, importer: string): string | undefined {
    const { resolvedModule } = ts.resolveModuleName(specifier, importer, this.#optionsFor('module'), this.#files());
    const file = resolvedModule?.resolvedFileName;
    return file === undefined || /\.d\.[cm]?ts$|\/node_modules\//.test(file) ? undefined : resolve(file);
  }

  /** The format that the file has when the app runs. Circular imports between entities only work in their own. */
  formatOf(file: string, importer?: string): Format {
    const format = this.#formats.get(file) ?? this.#chooseFormat(file, importer);
    this.#formats.set(file, format);
    return format;
  }

  #chooseFormat(file: string, importer: string | undefined): Format {
    if (/\.c[jt]s$/.test(file)) return 'commonjs';
    if (/\.m[jt]s$/.test(file) || packageTypeOf(file) === 'module') return 'module';
    // Seen from a module, a CommonJS file's default export would be the whole of its exports.
    if (importer !== undefined && this.#formats.get(importer) === 'module') return 'module';
    // A bundler's project has no "type", and may still use what only a module can.
    return needsModule(ts.createSourceFile(file, this.#read(file) ?? '', ts.ScriptTarget.Latest))
      ? 'module'
      : 'commonjs';
  }

  compile(file: string): string {
    const format = this.formatOf(file);
    const program = this.#programFor(file, format);
    const source = program?.getSourceFile(file);
    if (program && source && !program.isSourceFileFromExternalLibrary(source)) {
      refuse(program.getSyntacticDiagnostics(source));
      let output = '';
      program.emit(source, (_, text) => (output = text));
      return output;
    }
    const options = { fileName: file, compilerOptions: this.#optionsFor(format), reportDiagnostics: true };
    const { outputText, diagnostics = [] } = ts.transpileModule(this.#read(file) ?? '', options);
    refuse(diagnostics);
    return outputText;
  }

  /** What a decorator records for an imported enum or alias, or whether a re-export is a type, takes all the files. */
  #programFor(file: string, format: Format): Program | undefined {
    const own = this.#tsconfig?.options;
    if (!own) return undefined;
    const text = this.#read(file) ?? '';
    const hasMetadata = own.emitDecoratorMetadata && /(?:^|[\s{;(])@[\w$]+[\s.(]/.test(text);
    const mayNameTypes = !own.isolatedModules && !own.verbatimModuleSyntax && /\bexport\s*\{/.test(text);
    if (!hasMetadata && !mayNameTypes) return undefined;

    let program = this.#programs.get(format);
    if (!program) {
      const options = this.#optionsFor(format);
      const declarations = this.#tsconfig?.fileNames.filter((name) => name.endsWith('.d.ts')) ?? [];
      const host = { ...ts.createCompilerHost(options), jsDocParsingMode: ts.JSDocParsingMode.ParseNone };
      program = ts.createProgram([this.#entry, ...declarations], options, host);
      this.#programs.set(format, program);
    }
    return program;
  }

  #optionsFor(format: Format): CompilerOptions {
    return { ...this.#options, module: format === 'module' ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS };
  }

  #files(): Parameters<typeof ts.resolveModuleName>[3] {
    return {
      fileExists: (file) => this.#standIns.has(resolve(file)) || ts.sys.fileExists(file),
      readFile: (file) => this.#read(file),
      realpath: (file) => ts.sys.realpath?.(file) ?? file,
    };
  }

  #read(file: string): string | undefined {
    return this.#standIns.get(resolve(file)) ?? ts.sys.readFile(file);
  }
}

/** Whether there is an `import.meta`, or an `await` outside every function. */
function needsModule(node: Node, isInFunction = false): boolean {
  if (ts.isMetaProperty(node)) return node.keywordToken === ts.SyntaxKind.ImportKeyword;
  if (ts.isAwaitExpression(node) && !isInFunction) return true;
  return ts.forEachChild(node, (child) => needsModule(child, isInFunction || ts.isFunctionLike(node))) ?? false;
}

function packageTypeOf(file: string): unknown {
  const path = ts.findConfigFile(dirname(file), (name) => ts.sys.fileExists(name), 'package.json');
  return path && (JSON.parse(ts.sys.readFile(path) ?? '{}') as { type?: unknown }).type;
}

function refuse(diagnostics: readonly Diagnostic[]): void {
  for (const { file, start = 0, messageText } of diagnostics) {
    // One with no file is about the settings, which are the project's own business.
    if (!file) continue;
    const place = `${shownPath(file.fileName)}:${file.getLineAndCharacterOfPosition(start).line + 1}`;
    throw new SyntaxError(`${place}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`);
  }
}
