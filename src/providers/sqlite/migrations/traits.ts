// What a table's definition says, piece by piece, in a form in which a model, a database and two branches compare.
import type { Index, Table } from '../../../model/schema.ts';
import { unquoted } from '../../../sql/tokens.ts';
import type { Session } from '../../migration-dialect.ts';
import { definitionOf, fold, foreignKeysOf, rowsOf, wordsOf } from './catalog.ts';
import { nameOf } from './lineage.ts';

/** By a description such as `default of size`. New migration files hold those descriptions, so they may not change. */
export type Traits = Map<string, string>;

export function traitsOfModel(table: Table, typeSql: (column: Table['columns'][number]) => string): Traits {
  const traits: Traits = new Map();
  const key = table.primaryKey.columns;
  for (const column of table.columns) {
    const isRequired = !column.nullable || key.includes(column.name);
    addColumn(traits, column.name, typeSql(column), isRequired, column.default);
    if (column.generated !== undefined) traits.set(`formula of ${fold(column.name)}`, plain(wordsOf(column.generated)));
  }
  traits.set('primary key', key.map(fold).join());
  for (const { name, expression } of table.checks) addCheck(traits, name, wordsOf(expression));
  for (const { columns, references, onDelete, onUpdate } of table.foreignKeys) {
    addKey(traits, columns, [references.name, ...references.columns, onDelete, onUpdate]);
  }
  for (const index of table.indexes) addIndex(traits, index.name, index.statement ?? indexSql(index));
  return traits;
}

export async function traitsOfTable(session: Session, table: string): Promise<Traits> {
  const traits: Traits = new Map();
  type Row = { name: string; type: string; notnull: unknown; dflt_value: string | null; pk: unknown };
  const columns = await rowsOf<Row>(session, 'select * from pragma_table_xinfo(?) order by pk', [table]);
  for (const { name, type, notnull, dflt_value: fallback } of columns) {
    addColumn(traits, name, type, Number(notnull) === 1, fallback ?? undefined);
  }
  traits.set('primary key', columns.flatMap(({ name, pk }) => (Number(pk) > 0 ? fold(name) : [])).join());

  const words = wordsOf((await definitionOf(session, 'table', table)) ?? '');
  let [depth, column] = [0, ''];
  for (const [at, word] of words.entries()) {
    depth += Number(word === '(') - Number(word === ')');
    if (depth !== 1) continue;
    if (word === '(' || word === ',') column = nameOf(words[at + 1]);
    if (word === 'check' && words[at - 2] === 'constraint')
      addCheck(traits, nameOf(words[at - 1]), group(words, at + 1));
    if (word === 'as') traits.set(`formula of ${column}`, plain(group(words, at + 1)));
  }
  for (const key of await foreignKeysOf(session, [table])) {
    const [from, to] = [key.columns.map((part) => part.from), key.columns.map((part) => part.to ?? '')];
    addKey(traits, from, [key.parent, ...to, key.onDelete, key.onUpdate]);
  }
  const indexes = await rowsOf<{ name: string; sql: string }>(
    session,
    "select name, sql from sqlite_master where type = 'index' and tbl_name = ? collate nocase and sql is not null",
    [table],
  );
  for (const { name, sql } of indexes) addIndex(traits, name, sql);
  return traits;
}

export function differingTraits(a: Traits, b: Traits): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((trait) => a.get(trait) !== b.get(trait));
}

function addColumn(traits: Traits, name: string, type: string, isRequired: boolean, fallback?: string): void {
  // A lone key is declared `int` where the model says `integer`, and the catalog leaves out a numeric's collation.
  const declared = plain(wordsOf(type)).replace(/ collate rtrim$/, '');
  traits.set(`type of ${fold(name)}`, declared.replace(/^int$/, 'integer'));
  traits.set(`nullability of ${fold(name)}`, String(isRequired));
  if (fallback !== undefined) traits.set(`default of ${fold(name)}`, plain(wordsOf(fallback)));
}

/** Each label of a list counts by itself, since two branches may each add one. */
function addCheck(traits: Traits, name: string, words: readonly string[]): void {
  traits.set(`check ${fold(name)}`, plain(words));
  for (const [at, word] of words.entries()) {
    const isList = word === 'in' && words[at + 1] === '(' && words[at - 4] !== 'typeof';
    const list = isList ? group(words, at + 1).join('\0') : '';
    for (const label of list === '' || list.startsWith('select') ? [] : list.split('\0,\0')) {
      traits.set(`label ${unquoted(label).replace(/\0/g, '')} of ${fold(name)}`, '');
    }
  }
}

function addKey(traits: Traits, columns: readonly string[], parts: readonly (string | undefined)[]): void {
  traits.set(`foreign key on ${columns.map(fold).join(', ')}`, parts.map((part) => fold(part ?? 'no action')).join());
}

function addIndex(traits: Traits, name: string, sql: string): void {
  const words = wordsOf(sql);
  traits.set(`index ${fold(name)}`, `${words[1] === 'unique'} ${plain(words.slice(words.indexOf('(')))}`);
}

function indexSql({ unique, keys, where }: Index): string {
  const parts = keys.map(
    ({ column, expression, descending }) =>
      `${expression ?? `"${column.replace(/"/g, '""')}"`}${descending ? ' desc' : ''}`,
  );
  return `create ${unique ? 'unique' : ''} index (${parts.join(', ')}) ${where === undefined ? '' : `where ${where}`}`;
}

/** What stands in the brackets that open at `start`. */
function group(words: readonly string[], start: number): string[] {
  let end = start + 1;
  for (let depth = 1; depth > 0 && end < words.length; end++) {
    depth += Number(words[end] === '(') - Number(words[end] === ')');
  }
  return words.slice(start + 1, end - 1);
}

/** Without the layout, quotes and brackets, which differ from one writer to the next. */
function plain(words: readonly string[]): string {
  return words
    .flatMap((word) => (word === '(' || word === ')' ? [] : word.startsWith("'") ? word : nameOf(word)))
    .join(' ');
}
