import { invalid, typeOf } from './invalid.ts';

const MAX_BYTES = 64 * 1024;
const LONE_SURROGATE = /[\uD800-\uDBFF](?![\uDC00-\uDFFF])|(?:^|[^\uD800-\uDBFF])[\uDC00-\uDFFF]/;

/** Takes off what pasting adds: spaces, a line end, a byte-order mark and one pair of quotes. */
export function cleanPastedText(pasted: unknown): string {
  if (typeof pasted !== 'string') {
    throw invalid(
      `it is ${typeOf(pasted)}, not text`,
      'Pass a string. If it comes from an environment variable, check that the variable is set',
    );
  }
  checkSize(pasted);
  checkCharacters(pasted, 'the text');

  // `trim` counts the byte-order mark as a space.
  let text = pasted.trim();
  if (/^["'`]/.test(text)) {
    if (text.length < 2 || !text.endsWith(text.charAt(0))) {
      throw invalid('the quote at its start is not closed at its end', 'Remove the quote');
    }
    text = text.slice(1, -1).trim();
  }
  if (text === '') {
    throw invalid('it is empty', 'Write one such as postgres://user:password@host/database or sqlite:app.db');
  }
  return text;
}

export function checkSize(text: string): void {
  if (text.length > MAX_BYTES || utf8Length(text) > MAX_BYTES) {
    throw invalid('it is longer than 64 KiB', 'Give certificates and keys as paths, not as their contents');
  }
}

/** Both databases end text at a NUL, and half a surrogate pair has no UTF-8 form. */
export function hasBadCharacter(text: string): boolean {
  return text.includes('\0') || LONE_SURROGATE.test(text);
}

export function checkCharacters(text: string, subject: string): void {
  if (hasBadCharacter(text)) {
    throw invalid(
      `${subject} holds a NUL character or broken Unicode`,
      'Remove it. If the text comes from a file, save the file as UTF-8',
    );
  }
}

export function checkOneLine(text: string): void {
  if (/[\r\n]/.test(text)) throw invalid('it has a line break in the middle', 'Put it on one line');
}

function utf8Length(text: string): number {
  let bytes = 0;
  for (const character of text) {
    const code = character.codePointAt(0) ?? 0;
    bytes += code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  }
  return bytes;
}
