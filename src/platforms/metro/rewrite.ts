// What MikroORM's files need before a phone can run them. Only the text on its way into the bundle changes, and
// every line keeps its number. test/metro/rewrite.test.ts holds these patterns against the installed MikroORM.

/** The name under which rewritten files import stand-ins.ts. */
export const STAND_INS = 'brackish/metro/stand-ins';

/** Whether a file is MikroORM's, or that of Kysely, its query builder. */
export function isMikroOrm(path: string): boolean {
  return /(^|[\\/])node_modules[\\/](@mikro-orm[\\/](core|sql|migrations)|kysely)[\\/].*\.js$/.test(path);
}

export function rewrite(source: string, forServer: boolean): string {
  // Metro refuses an import whose name it cannot read. MikroORM uses them to find plug-ins and files on disk.
  let text = source
    .replace(/(?<![\w$.])import\((?=[\w$]+\))/g, 'importAtRunTime(')
    .replace(/\bimport\.meta\.resolve\(/g, 'resolveAtRunTime(');
  const names = ['importAtRunTime', 'resolveAtRunTime'];

  if (!forServer) {
    text = text
      // Brackish does not lean on the context that this warns of losing.
      .replace("console.warn('AsyncLocalStorage not available');", '')
      // Hermes lacks it.
      .replace(/\.toSorted\(/g, '.slice().sort(')
      // The `buffer` package lacks the encoding that cursors use.
      .replace(/\bBuffer\.from\((.+)\)\.toString\('base64url'\)/g, 'toBase64Url($1)')
      .replace(/\bBuffer\.from\((\w+), 'base64url'\)/g, "Buffer.from($1, 'base64')");
    names.push('toBase64Url', 'Buffer');
  }
  const used = names.filter((name) => new RegExp(`\\b${name}[.(]\\w|instanceof ${name}\\b|\\b${name}\\(`).test(text));
  return used.length === 0 ? text : `import { ${used.join(', ')} } from '${STAND_INS}'; ${text}`;
}
