// Which unique index an upsert matches on. Both engines take a partial one only with its condition, and SQLite only
// with the very expression that the index was made with.
import { RawQueryFragment } from '@mikro-orm/core';
import { BrackishError } from '../errors.ts';
import { formatQuery } from '../execution/format-query.ts';
import type { Index, Table } from '../model/schema.ts';
import type { Provider } from '../providers/provider.ts';
import { Scanner } from '../sql/scanner.ts';
import { unquoted } from '../sql/tokens.ts';

/** What follows `on conflict` for one index. */
export class ConflictTarget extends RawQueryFragment {
  /** Unless a key is an expression. */
  columns: string[] | undefined;
  where: string | undefined;
}

interface UniqueKey {
  name: string;
  /** In brackets. */
  keys: string;
  columns: string[] | undefined;
  where: string | undefined;
}

/** The partial index that some columns or the user's own SQL stand for. Nothing if they need no such help. */
export function partialTarget(
  provider: Provider,
  table: Table | undefined,
  fields: readonly string[] | RawQueryFragment,
): ConflictTarget | undefined {
  if (!table?.indexes.some(({ unique, where, statement }) => unique && (where ?? statement))) return undefined;
  const given = 'sql' in fields ? parseKey(provider, formatQuery(provider, fields.sql, fields.params)) : undefined;
  const columns = 'sql' in fields ? given?.columns : fields;
  if (!columns || (given && !given.where)) return undefined;
  const isSame = (own: readonly string[] | undefined): boolean =>
    own !== undefined && own.every((name) => columns.includes(name)) && columns.every((name) => own.includes(name));
  const keys = uniqueKeys(provider, table).filter((key) => isSame(key.columns));
  if (isSame(table.primaryKey.columns) || keys.some(({ where }) => !where)) return undefined;

  if (new Set(keys.map(({ where }) => where)).size <= 1) return keys[0] && targetOf(keys[0]);
  if (given) {
    const named = keys.find(({ where }) => wordsOf(provider, where) === wordsOf(provider, given.where));
    return named && targetOf(named);
  }
  throw new BrackishError(
    'QUERY_INVALID',
    `An upsert of ${table.entity} could match on any of the partial indexes ${keys.map(({ name }) => name).join(', ')}. ` +
      `Name one by its condition, with onConflictFields: raw('(${columns.join(', ')}) where …').`,
    { entity: table.entity },
  );
}

/** The unique index that the model writes in SQL, if there is just one. MikroORM cannot tell that a row has its values. */
export function writtenTarget(provider: Provider, table: Table | undefined): ConflictTarget | undefined {
  const [index, ...others] = table?.indexes.filter(({ unique, statement }) => unique && statement) ?? [];
  const key = index && others.length === 0 ? uniqueKeyOf(provider, index) : undefined;
  // A conflict target takes no direction, and cannot be a constraint that is checked later.
  const isUsable =
    /^\s*create\s+unique\s+index\b/i.test(index?.statement ?? '') && !/\b(?:asc|desc|nulls)\b/i.test(key?.keys ?? '');
  return key && isUsable ? targetOf(key) : undefined;
}

function targetOf({ keys, columns, where }: UniqueKey): ConflictTarget {
  return Object.assign(new ConflictTarget(where ? `${keys} where ${where}` : keys), { columns, where });
}

function uniqueKeys(provider: Provider, { indexes }: Table): UniqueKey[] {
  return indexes.flatMap((index) => (index.unique && uniqueKeyOf(provider, index)) || []);
}

function uniqueKeyOf(provider: Provider, { name, keys, where, statement }: Index): UniqueKey | undefined {
  if (statement) {
    const parsed = parseKey(provider, statement);
    return parsed && { name, ...parsed };
  }
  if (keys.some(({ expression }) => expression)) return undefined;
  const columns = keys.map(({ column }) => column);
  return { name, keys: `(${columns.map((column) => provider.quote(column)).join(', ')})`, columns, where };
}

/** Reads the first brackets of a `create index` or of a conflict target, and the `where` after them. */
function parseKey({ syntax }: Provider, sql: string): Omit<UniqueKey, 'name'> | undefined {
  const tokens: { text: string; start: number; end: number }[] = [];
  for (const scanner = new Scanner(sql, syntax); scanner.nextSolid() && scanner.text !== ';';)
    tokens.push({ text: scanner.text, start: scanner.start, end: scanner.end });
  const open = tokens.findIndex(({ text }) => text === '(');
  let depth = 0;
  const close = tokens.findIndex(({ text }) => (text === '(' ? ++depth < 0 : text === ')' && --depth === 0));
  if (open < 0 || close < 0) return undefined;
  const inside = tokens.slice(open + 1, close).map(({ text }) => text);
  const isPlain = inside.every((text, at) => (at % 2 === 1) === (text === ','));
  const nameOf = (text: string): string => (unquoted(text) === text ? text.toLowerCase() : unquoted(text));
  const where = tokens.slice(close).find(({ text }) => text.toLowerCase() === 'where');
  return {
    keys: sql.slice(tokens[open]?.start, tokens[close]?.end),
    columns: isPlain ? inside.filter((text) => text !== ',').map(nameOf) : undefined,
    where: where && sql.slice(where.end, tokens[tokens.length - 1]?.end).trim(),
  };
}

/** The same for conditions that differ only in case, quotes, brackets and the spelling of a boolean. */
function wordsOf({ syntax }: Provider, condition = ''): string {
  const words: string[] = [];
  for (const scanner = new Scanner(condition, syntax); scanner.nextSolid();) {
    const word = scanner.text.startsWith("'") ? scanner.text : unquoted(scanner.text).toLowerCase();
    if (word !== '(' && word !== ')') words.push(word === 'true' ? '1' : word === 'false' ? '0' : word);
  }
  return words.join(' ');
}
