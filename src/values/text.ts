import { exactly, strictCodec, type Codec } from './codec.ts';
import type { TextType } from './column-type.ts';
import { refuse, refuseType } from './refusal.ts';
import { MAX_VALUE_BYTES, refuseSize } from './size.ts';

const SLICE = 65_536;

/** Refuses what Postgres cannot store or UTF-8 cannot say. */
export function checkText(value: unknown): string {
  if (typeof value !== 'string') refuseType('a string', value);
  if (!fitsInBytes(value, MAX_VALUE_BYTES)) refuseSize();
  if (value.includes('\0')) refuse('must not hold a NUL character');
  if (!isWellFormed(value)) refuse('must not hold half of a surrogate pair');
  return value;
}

/** Older Hermes lacks the method. There `encodeURI`, which throws at half a pair, is ten times as fast as a pattern. */
function isWellFormed(text: string & { isWellFormed?: () => boolean }): boolean {
  // eslint-disable-next-line no-restricted-properties -- only where it exists
  if (text.isWellFormed) return text.isWellFormed();
  try {
    for (let start = 0, end = 0; start < text.length; start = end) {
      end = start + SLICE;
      if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
      encodeURI(text.slice(start, end));
    }
    return true;
  } catch (error) {
    if (error instanceof URIError) return false;
    throw error;
  }
}

export function countCodePoints(text: string): number {
  let count = 0;
  for (let at = 0; at < text.length; at += (text.codePointAt(at) as number) > 0xffff ? 2 : 1) count++;
  return count;
}

export function countUtf8Bytes(text: string): number {
  let bytes = 0;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    bytes += unit < 0x80 ? 1 : unit < 0x800 || (unit >= 0xd800 && unit <= 0xdfff) ? 2 : 3;
  }
  return bytes;
}

export function fitsInBytes(text: string, bytes: number): boolean {
  return text.length * 3 <= bytes || countUtf8Bytes(text) <= bytes;
}

/** The longest start of `text` that fits in `bytes` of UTF-8. */
export function cutToBytes(text: string, bytes: number): string {
  if (fitsInBytes(text, bytes)) return text;
  let kept = '';
  for (const character of text) {
    bytes -= countUtf8Bytes(character);
    if (bytes < 0) break;
    kept += character;
  }
  return kept;
}

export function textCodec({ length, padded, items }: TextType): Codec {
  const pad = (text: string): string => {
    if (!padded || length === undefined) return text;
    return text + ' '.repeat(Math.max(0, length - countCodePoints(text)));
  };
  if (items) {
    // An enum may mix labels and numbers, and is then kept as text.
    const labelOf = (value: unknown): string => (typeof value === 'number' ? String(value) : checkText(value));
    return {
      check(value) {
        const label = labelOf(value);
        return items.includes(label)
          ? label
          : refuse(`must be one of ${items.map((i) => JSON.stringify(i)).join(', ')}`);
      },
      bracket: (operand) => exactly(labelOf(operand)),
    };
  }
  return {
    check(value) {
      const text = checkText(value);
      if (length !== undefined && text.length > length && countCodePoints(text) > length) {
        refuse(`must be at most ${length} characters long, and is ${countCodePoints(text)}`);
      }
      return pad(text);
    },
    bracket: (operand) => exactly(pad(checkText(operand))),
  };
}

// As Postgres reads one: any case, optional braces, and a hyphen after any group of four digits.
const UUID = /^(?:[0-9a-f]{4}-?){7}[0-9a-f]{4}$/;
const USUAL_UUID = /^[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{4}-[0-9a-f]{12}$/;

export const uuidCodec: Codec = strictCodec((value) => {
  if (typeof value !== 'string') refuseType('a uuid as a string', value);
  if (USUAL_UUID.test(value)) return value;
  const bare = value.toLowerCase().replace(/^\{(.*)\}$/, '$1');
  if (!UUID.test(bare)) refuse('must be a uuid, such as 0b7e2a4c-5d1f-4c3a-9e8b-6f0d1a2b3c4d');
  return bare.replace(/-/g, '').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
});
