import type { ProviderName } from '../../model/options.ts';
import type { Section } from '../../schema/ddl/ddl.ts';
import { digestOf, sourceDigestOf } from '../../schema/diff/snapshot.ts';
import { layOut } from '../../schema/layout/layout.ts';
import type { ImportExtension } from '../project/import-extension.ts';
import { commentLines, continued, escaped, WIDTH } from './source-text.ts';

/** What a migration's file says. A plan is one. */
export interface Contents {
  provider: ProviderName;
  summary: readonly string[];
  notes: readonly string[];
  /** With no `down`, it cannot be reverted. */
  sections: { up: readonly Section[]; down: readonly Section[] | undefined };
}

export interface Rendered {
  text: string;
  /** What its snapshot records of it. */
  digests: { generated: string; source: string };
}

const SQL_INDENT = ' '.repeat(6);
const PAGE = { width: WIDTH - SQL_INDENT.length, measure: (text: string): number => escaped(text).length };

/** `empty` is the comment for a method that has no statements. */
export function renderMigration(contents: Contents, empty = 'Nothing changes on this provider.'): Rendered {
  return render(contents, [], [], empty);
}

export function renderSquash(replaces: readonly string[], contents: Contents): Rendered {
  const about =
    'A squash: it takes a new database straight to where the migrations that it replaces, and the one of its own ' +
    'name, took an old one.';
  const member = ['  static readonly replaces = [', ...replaces.map((name) => `    '${name}',`), '  ];'];
  return render(contents, commentLines('// ', about), member, 'Nothing changes on this provider.');
}

/** Static imports and literal names, so that a bundled and minified app finds its migrations without a file system. */
export function renderIndex(names: readonly string[], extension: ImportExtension): string {
  const header = '// Written by `brackish migration:create` from the files in this folder. Edits here are lost.\n';
  if (names.length === 0) return `${header}export const migrations = [] as const;\n`;
  const binding = (name: string): string => `Migration${name.replace(/\W/g, '_')}`;
  const line = (start: string, end: string): string =>
    start + (start.length + end.length < WIDTH ? ' ' : '\n    ') + end;
  return [
    header + names.map((name) => line(`import ${binding(name)}`, `from './${name}${extension}';`)).join('\n'),
    '',
    'export const migrations = [',
    ...names.map((name) => line(`  { name: '${name}',`, `class: ${binding(name)} },`)),
    '];',
    '',
  ].join('\n');
}

function render(contents: Contents, about: string[], member: string[], empty: string): Rendered {
  const { provider, summary, notes, sections } = contents;
  const laidOut = (steps: readonly Section[]): { comment: string; statements: string[][] }[] =>
    steps.map(({ comment, statements }) => ({ comment, statements: statements.map((s) => layOut(s, provider, PAGE)) }));
  const method = (name: string, steps: ReturnType<typeof laidOut>): string[] => {
    const bodies = steps.map((step) => [...commentLines('    // ', step.comment), ...step.statements.flatMap(addSql)]);
    const body = steps.length === 0 ? [`    // ${empty}`] : joined(bodies, '');
    return [`  override async ${name}(): Promise<void> {`, ...body, '  }'];
  };

  const up = laidOut(sections.up);
  const header = joined([about, list('What it changes:', summary), list('What can fail or be lost:', notes)], '//');
  if (summary.length > 0 && notes.length === 0) header.push('//', '// It drops no data.');
  const members = [member, method('up', up), sections.down ? method('down', laidOut(sections.down)) : []];
  const parts = [
    header,
    ["import { Migration } from 'brackish';"],
    ['export default class extends Migration {', ...joined(members, ''), '}'],
  ];
  const text = `${joined(parts, '').join('\n')}\n`;
  const generated = digestOf(up.flatMap(({ statements }) => statements));
  return { text, digests: { generated, source: sourceDigestOf(text) } };
}

function list(title: string, items: readonly string[]): string[] {
  return items.length === 0
    ? []
    : [`// ${title}`, ...[...new Set(items)].flatMap((item) => commentLines('// - ', item))];
}

/** The lines of the blocks that have any, with a line between each two. */
function joined(blocks: readonly string[][], between: string): string[] {
  return blocks.filter((block) => block.length > 0).flatMap((block, at) => (at === 0 ? block : [between, ...block]));
}

function addSql(sql: readonly string[]): string[] {
  const lines = sql.map(escaped);
  const short = `    this.addSql(\`${lines.join('')}\`);`;
  if (lines.length === 1 && short.length <= WIDTH) return [short];
  return ['    this.addSql(`', ...lines.map((line) => continued(SQL_INDENT + line)), '    `);'];
}
