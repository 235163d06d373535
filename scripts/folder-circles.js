// Which folder of src/ imports from which. A folder's subfolders are folders of their own.
import { readdirSync, readFileSync } from 'node:fs';
import { posix, resolve, sep } from 'node:path';
import ts from 'typescript';

const ROOT = resolve(import.meta.dirname, '..');
/** An editor keeps the linter running while files change. */
const KEPT_MS = 10_000;
let kept;

/** The files right under src/ are at the top and at the bottom of the layers, so each stands alone. */
function folderOf(file) {
  return posix.dirname(file) === 'src' ? file : posix.dirname(file);
}

function readImports() {
  const imports = new Map();
  for (const name of readdirSync(resolve(ROOT, 'src'), { recursive: true }).filter((path) => path.endsWith('.ts'))) {
    const file = `src/${name.replaceAll(sep, '/')}`;
    const targets = imports.get(folderOf(file)) ?? new Set();
    for (const { fileName } of ts.preProcessFile(readFileSync(resolve(ROOT, file), 'utf8')).importedFiles) {
      if (fileName.startsWith('.')) targets.add(folderOf(posix.join(posix.dirname(file), fileName)));
    }
    imports.set(folderOf(file), targets);
  }
  return imports;
}

/** The shortest circle of folders that an import of the file `to` by the file `from` is part of, if there is one. */
export function circleThrough(from, to) {
  const [start, next] = [from, to].map(folderOf);
  if (start === next) return undefined;
  if (!(kept?.until > Date.now())) kept = { imports: readImports(), until: Date.now() + KEPT_MS };
  const paths = new Map([[next, [start, next]]]);
  for (const [folder, path] of paths) {
    for (const target of kept.imports.get(folder) ?? []) if (!paths.has(target)) paths.set(target, [...path, target]);
  }
  return paths.get(start);
}
