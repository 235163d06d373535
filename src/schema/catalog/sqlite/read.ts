import type { ReferentialAction, TableName } from '../../../model/schema.ts';
import type { Session } from '../../../providers/migration-dialect.ts';
import { definitionOf, fold, quote, rowsOf } from '../../../providers/sqlite/migrations/catalog.ts';
import type { LiveColumn, LiveForeignKey, LiveIndex, LivePart, LiveTable } from '../catalog.ts';
import { findWords, piecesOf, splitList, textOf, type Piece } from '../sql.ts';

interface ColumnRow {
  name: string;
  type: string;
  notnull: number;
  dflt_value: string | null;
  pk: number;
  hidden: number;
}

/** The pragmas leave out checks, collations, generated columns and deferral, so those come from the table's text. */
export async function readTable(session: Session, { name }: TableName): Promise<LiveTable | undefined> {
  const sql = await definitionOf(session, 'table', name);
  if (sql === undefined) return undefined;
  const pieces = piecesOf(sql);
  const body = pieces.findIndex(({ inner }) => inner);
  const definitions = splitList(pieces[body]?.inner ?? []);
  const traits = splitList(pieces.slice(body + 1))
    .map((trait) => textOf(trait).toLowerCase())
    .filter(Boolean);
  if (findWords(pieces, 'create', 'virtual') === 0) traits.push('virtual');

  const rows = await rowsOf<ColumnRow>(session, 'select * from pragma_table_xinfo(?) order by cid', [name]);
  const key = rows.filter(({ pk }) => pk > 0).sort((a, b) => a.pk - b.pk);
  const counts = definitions.some(
    (one) => findWords([...one, ...one.flatMap(({ inner = [] }) => inner)], 'autoincrement') >= 0,
  );
  const counterOf = (row: ColumnRow): string | undefined => {
    if (key.length !== 1 || row !== key[0] || fold(row.type) !== 'integer' || traits.includes('without rowid'))
      return undefined;
    return counts ? 'autoincrement' : 'an alias of the rowid';
  };
  return {
    columns: rows.map((row, at) => columnOf(row, definitions[at] ?? [], counterOf(row))),
    primaryKey: { columns: key.map((row) => row.name) },
    indexes: await readIndexes(session, name),
    foreignKeys: await readForeignKeys(session, name, definitions),
    checks: definitions.flatMap(checksIn),
    triggers: await rowsOf<LivePart>(
      session,
      "select name, sql from sqlite_master where type = 'trigger' and tbl_name = ? collate nocase order by name",
      [name],
    ),
    traits,
  };
}

function columnOf(row: ColumnRow, definition: Piece[], counter: string | undefined): LiveColumn {
  const after = (word: string): Piece | undefined =>
    findWords(definition, word) < 0 ? undefined : definition[findWords(definition, word) + 1];
  const collation = after('collate')?.value.toLowerCase();
  return {
    name: row.name,
    type: typeName(row.type),
    collation: collation === 'binary' ? undefined : collation,
    counter,
    nullable: !row.notnull && counter === undefined,
    default: row.dflt_value === null || fold(row.dflt_value) === 'null' ? undefined : row.dflt_value,
    generated: row.hidden > 1 ? after('as')?.text.trim() : undefined,
  };
}

export function typeName(declared: string): string {
  return fold(declared)
    .replace(/\s*([(),])\s*/g, '$1')
    .trim();
}

function checksIn(definition: Piece[]): LivePart[] {
  return definition.flatMap((piece, at) => {
    const condition = piece.kind === 'word' && piece.value === 'check' ? definition[at + 1]?.inner : undefined;
    const name = definition[at - 2]?.value === 'constraint' ? definition[at - 1]?.value : undefined;
    return condition ? [{ name: name ?? '', sql: textOf(condition) }] : [];
  });
}

async function readIndexes(session: Session, table: string): Promise<LiveIndex[]> {
  const rows = await rowsOf<{ name: string; sql: string | null; keys: string }>(
    session,
    `select i.name, m.sql, (select json_group_array(name) from pragma_index_info(i.name)) as keys
     from pragma_index_list(?) i join sqlite_master m on m.name = i.name and m.type = 'index'
     where origin <> 'pk' order by i.name`,
    [table],
  );
  return rows.map(({ name, sql, keys }) => {
    if (sql !== null) return { name, sql, isConstraint: false };
    const columns = (JSON.parse(keys) as string[]).map(quote).join(', ');
    return { name, sql: `create unique index i on t (${columns})`, isConstraint: true, isInline: true };
  });
}

async function readForeignKeys(session: Session, table: string, definitions: Piece[][]): Promise<LiveForeignKey[]> {
  const parts = await rowsOf<Record<'table' | 'from' | 'to' | 'on_delete' | 'on_update', string> & { id: number }>(
    session,
    `select id, "table", "from", on_delete, on_update,
       coalesce("to", (select name from pragma_table_info(k."table") where pk = k.seq + 1), '') as "to"
     from pragma_foreign_key_list(?) k order by id desc, seq`,
    [table],
  );
  // SQLite numbers the keys from the last in the text to the first.
  const clauses = definitions.filter((definition) => findWords(definition, 'references') >= 0);
  const firsts = parts.filter(({ id }, at) => parts[at - 1]?.id !== id);
  return firsts.map((first, at) => {
    const own = parts.filter(({ id }) => id === first.id);
    const clause = clauses[at] ?? [];
    const isDeferrable = findWords(clause, 'deferrable') >= 0 && findWords(clause, 'not', 'deferrable') < 0;
    const deferral = findWords(clause, 'initially', 'deferred') < 0 ? 'immediate' : 'deferred';
    return {
      columns: own.map(({ from }) => from),
      references: { name: first.table, columns: own.map(({ to }) => to) },
      isParentVisible: true,
      onDelete: fold(first.on_delete) as ReferentialAction,
      onUpdate: fold(first.on_update) as ReferentialAction,
      deferrable: isDeferrable ? deferral : undefined,
    };
  });
}

export async function readView(session: Session, { name }: TableName): Promise<string | undefined> {
  const sql = await definitionOf(session, 'view', name);
  if (sql === undefined) return undefined;
  const pieces = piecesOf(sql);
  return textOf(pieces.slice(findWords(pieces, 'as') + 1));
}
