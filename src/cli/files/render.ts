import type { Statement } from '../../schema/ddl/ddl.ts';
import type { ImportExtension } from '../project/import-extension.ts';

export function renderMigration(up: readonly Statement[], down: readonly Statement[], empty: string): string {
  const body = (statements: readonly Statement[]): string =>
    statements.length === 0 ? `    // ${empty}` : statements.map(addSql).join('\n');
  return `import { Migration } from 'brackish';

export default class extends Migration {
  override async up(): Promise<void> {
${body(up)}
  }

  override async down(): Promise<void> {
${body(down)}
  }
}
`;
}

/** With no `down`, the squash cannot be reverted, as one of its parts could not. */
export function renderSquash(
  replaces: readonly string[],
  up: readonly Statement[],
  down: readonly Statement[] | undefined,
): string {
  const method = (name: string, statements: readonly Statement[]): string =>
    [`  override async ${name}(): Promise<void> {`, ...statements.map(addSql), '  }'].join('\n');
  return `import { Migration } from 'brackish';

// A squash: it takes a new database straight to where the migrations below, and the one of its own name, took an old one.
export default class extends Migration {
  static readonly replaces = [
${replaces.map((name) => `    '${name}',`).join('\n')}
  ];

${[method('up', up), ...(down ? [method('down', down)] : [])].join('\n\n')}
}
`;
}

/** Static imports and literal names, so that a bundled and minified app finds its migrations without a file system. */
export function renderIndex(names: readonly string[], extension: ImportExtension): string {
  const header = '// Written by `brackish migration:create` from the files in this folder. Edits here are lost.\n';
  if (names.length === 0) return `${header}export const migrations = [] as const;\n`;
  const binding = (name: string): string => `Migration${name.replace(/\W/g, '_')}`;
  return [
    header + names.map((name) => `import ${binding(name)} from './${name}${extension}';`).join('\n'),
    '',
    'export const migrations = [',
    ...names.map((name) => `  { name: '${name}', class: ${binding(name)} },`),
    '];',
    '',
  ].join('\n');
}

/** SQLite quotes names with backticks, which a template would bury in backslashes. */
function addSql(statement: Statement): string {
  const lines = typeof statement === 'string' ? [statement] : statement;
  if (!lines.some((line) => line.includes('`'))) {
    return `    this.addSql(\`${lines.map((line) => escape(line).replaceAll('${', '\\${')).join('\n    ')}\`);`;
  }
  if (typeof statement === 'string') return `    this.addSql(${quoted(statement)});`;
  return ['    this.addSql([', ...lines.map((line) => `      ${quoted(line)},`), "    ].join('\\n'));"].join('\n');
}

function quoted(text: string): string {
  const mark = text.includes("'") ? '"' : "'";
  return mark + escape(text).replaceAll(mark, `\\${mark}`) + mark;
}

const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Line breaks and invisible characters are escaped too: editors and Git would otherwise be free to change them. */
function escape(text: string): string {
  return text.replace(
    /[\\\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu,
    (found) => ESCAPES[found] ?? `\\u{${found.codePointAt(0)?.toString(16)}}`,
  );
}
