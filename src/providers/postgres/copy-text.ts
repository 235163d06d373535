import { toHex } from '../../values/storage.ts';
import type { Parameters } from '../pool.ts';

/** Small enough that the server works on one piece while the next is made. */
const PIECE = 32_768;
const SPECIAL = /[\\\t\n\r]/;
const ESCAPES: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** Rows in the text format of `copy … from stdin`. */
export function* copyText(rows: Iterable<Parameters>): Iterable<string> {
  let text = '';
  for (const row of rows) {
    for (let at = 0; at < row.length; at++) text += at === 0 ? cellOf(row[at]) : `\t${cellOf(row[at])}`;
    text += '\n';
    if (text.length < PIECE) continue;
    yield text;
    text = '';
  }
  if (text !== '') yield text;
}

function cellOf(value: Parameters[number] | undefined): string {
  if (typeof value === 'string')
    return SPECIAL.test(value) ? value.replace(/[\\\t\n\r]/g, (found) => ESCAPES[found] ?? found) : value;
  if (value === null || value === undefined) return '\\N';
  // V8 caches what `String` makes of a number, which over many rows widens the heap.
  if (typeof value === 'number' && Number.isFinite(value)) return JSON.stringify(value);
  return typeof value === 'object' ? `\\\\x${toHex(value)}` : String(value);
}
