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
    for (let at = 0; at < row.length; at++) {
      const cell = row[at];
      if (!isLong(cell)) text += at === 0 ? cellOf(cell) : `\t${cellOf(cell)}`;
      else {
        if (at > 0) text += '\t';
        if (text !== '') yield text;
        text = '';
        yield* piecesOf(cell);
      }
    }
    text += '\n';
    if (text.length < PIECE) continue;
    yield text;
    text = '';
  }
  if (text !== '') yield text;
}

function isLong(value: Parameters[number] | undefined): value is string | Uint8Array {
  return (typeof value === 'string' || (typeof value === 'object' && value !== null)) && value.length > PIECE;
}

/** Whole, the text of a long value could be more than a string can hold. */
function* piecesOf(value: string | Uint8Array): Iterable<string> {
  if (typeof value !== 'string') yield '\\\\x';
  for (let start = 0, end = PIECE; start < value.length; start = end, end += PIECE) {
    // The halves of a surrogate pair stay together.
    if (typeof value === 'string' && (value.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield typeof value === 'string' ? cellOf(value.slice(start, end)) : toHex(value.subarray(start, end));
  }
}

function cellOf(value: Parameters[number] | undefined): string {
  if (typeof value === 'string')
    return SPECIAL.test(value) ? value.replace(/[\\\t\n\r]/g, (found) => ESCAPES[found] ?? found) : value;
  if (value === null || value === undefined) return '\\N';
  // V8 caches what `String` makes of a number, which over many rows widens the heap.
  if (typeof value === 'number' && Number.isFinite(value)) return JSON.stringify(value);
  return typeof value === 'object' ? `\\\\x${toHex(value)}` : String(value);
}
