// Takes apart the statements that a catalog gives back, as far as comparing them needs.
import { tokenize, type Token } from '../../sql/tokens.ts';

/** A token, or a pair of parentheses with all that is in it. */
export interface Piece extends Token {
  inner?: Piece[];
}

/** The pieces of a text, without white space and comments. Each `text` ends in the space that followed it. */
export function piecesOf(sql: string): Piece[] {
  const open: Piece[][] = [];
  let level: Piece[] = [];
  for (const token of tokenize(sql)) {
    const outer = token.text === ')' ? open.pop() : undefined;
    const last = level.at(-1);
    if (outer) {
      outer.push({ kind: 'symbol', text: `(${textOf(level)})`, value: '()', inner: level });
      level = outer;
    } else if (token.text === '(') {
      open.push(level);
      level = [];
    } else if (token.kind !== 'space') level.push({ ...token });
    else if (last) last.text += ' ';
  }
  return [...open.flat(), ...level];
}

export function textOf(pieces: readonly Piece[]): string {
  return pieces
    .map(({ text }) => text)
    .join('')
    .trim();
}

/** Where keywords stand in a row, or -1. */
export function findWords(pieces: readonly Piece[], ...words: string[]): number {
  return pieces.findIndex((_, at) =>
    words.every((word, i) => pieces[at + i]?.kind === 'word' && pieces[at + i]?.value === word),
  );
}

export function splitList(pieces: readonly Piece[]): Piece[][] {
  const items: Piece[][] = [[]];
  for (const piece of pieces) {
    if (piece.kind === 'symbol' && piece.value === ',') items.push([]);
    else items.at(-1)?.push(piece);
  }
  return items;
}

/** A form in which spacing, quoting and outer parentheses do not show. `keyOf` says which names are the same. */
export function spellingOf(sql: string, keyOf: (name: string) => string): string {
  const spell = (pieces: readonly Piece[]): unknown => {
    const [only] = pieces;
    if (pieces.length === 1 && only?.inner) return spell(only.inner);
    return pieces.map(({ kind, value, inner }) =>
      inner ? spell(inner) : kind === 'string' ? `'${value}` : keyOf(value),
    );
  };
  return JSON.stringify(spell(piecesOf(sql.replace(/[\s;]+$/, ''))));
}

export interface IndexShape {
  unique: boolean;
  /** The method, the included columns and the like, in a form that can be compared. */
  options: string;
  keys: { sql: string; options: string }[];
  where?: string;
}

/** Reads a `create index` statement. */
export function indexShapeOf(sql: string): IndexShape {
  const all = piecesOf(sql.replace(/[\s;]+$/, ''));
  const where = findWords(all, 'where');
  const pieces = where < 0 ? all : all.slice(0, where);
  const after = (word: string): Piece | undefined =>
    findWords(pieces, word) < 0 ? undefined : pieces[findWords(pieces, word) + 1];
  return {
    unique: findWords(pieces, 'create', 'unique') === 0,
    options: JSON.stringify([
      after('using')?.value ?? 'btree',
      after('include')?.inner?.map(({ value }) => value),
      findWords(pieces, 'nulls', 'not', 'distinct') >= 0,
    ]),
    keys: splitList(pieces.find(({ inner }) => inner)?.inner ?? []).map(keyShapeOf),
    where: where < 0 ? undefined : textOf(all.slice(where + 1)),
  };
}

function keyShapeOf(key: Piece[]): IndexShape['keys'][number] {
  const take = (pattern: RegExp): string | undefined => {
    const last = key.at(-1);
    return key.length > 1 && last?.kind === 'word' && pattern.test(last.value) ? key.pop()?.value : undefined;
  };
  const nulls = key.at(-2)?.value === 'nulls' ? key.splice(-2)[1]?.value : undefined;
  const order = take(/^(asc|desc)$/) ?? 'asc';
  const operators = take(/_ops$/);
  if (operators && key.at(-1)?.value === '.') key.splice(-2);
  const sql = textOf(key);
  // Postgres shows "C" only where the key would not have it anyway.
  const collation = /\bcollate\s+"?(?!C")([\w.-]+)/i.exec(sql)?.[1]?.toLowerCase();
  return { sql, options: JSON.stringify([order, nulls ?? (order === 'asc' ? 'last' : 'first'), operators, collation]) };
}
