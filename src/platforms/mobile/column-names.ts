// SQLite names a column that has no alias by the text of its expression, which `bind` may have changed.
import type { Row } from '../../providers/pool.ts';
import type { Bound } from './bind.ts';

const MAY_BE_EDITED = /[`(?]/;
const BEFORE_COLUMN = /(?:[,\n]|\*\/|\b(?:select|distinct|all|returning))\s*$/i;

/** The rows, under the names that the caller's own text would have given. */
export function withOriginalNames(rows: Row[], bound: Bound): Row[] {
  const [first] = rows;
  if (!first || bound.edits.length === 0) return rows;
  const names = Object.keys(first);
  const originals = names.map((name) => (MAY_BE_EDITED.test(name) ? originalOf(name, bound) : name));
  if (originals.every((name, index) => name === names[index])) return rows;
  return rows.map((row) => Object.fromEntries(names.map((name, index) => [originals[index] ?? name, row[name]])));
}

function originalOf(name: string, { sql, edits }: Bound): string {
  let at = sql.indexOf(name);
  while (at >= 0 && !startsColumn(sql, at)) at = sql.indexOf(name, at + 1);
  if (at < 0) return name;
  const end = at + name.length;
  let original = '';
  for (const edit of edits) {
    if (edit.start < at || edit.end > end) continue;
    original += sql.slice(at, edit.start) + edit.original;
    at = edit.end;
  }
  return original + sql.slice(at, end);
}

function startsColumn(sql: string, at: number): boolean {
  return BEFORE_COLUMN.test(sql.slice(Math.max(0, at - 100), at));
}
