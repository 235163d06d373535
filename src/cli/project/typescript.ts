import { createRequire } from 'node:module';
import type TypeScript from 'typescript';

export type { CompilerOptions, Diagnostic, Node, ParsedCommandLine, Program } from 'typescript';

// `import` would first scan all nine megabytes of it for the names that it exports.
export const ts = createRequire(import.meta.url)('typescript') as typeof TypeScript;
