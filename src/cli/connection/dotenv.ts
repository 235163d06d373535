// Node's parseEnv and the dotenv package cut a value at any `#`, and turn the `\n` of "C:\new" into a line break. Either
// would quietly pick another password or file.
import { readFileSync, statSync } from 'node:fs';
import { BrackishError, messageOf } from '../../errors.ts';
import { shownPath } from '../terminal/shown-path.ts';

/** A value, or why it cannot be read. A fault matters only to a command that needs that variable. */
export type DotenvEntry = { value: string } | { fault: string };

const ASSIGNMENT = /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_][\w.-]*)\s*(?:=|:\s)(.*)$/is;
const QUOTED = /^(["'`])(.*?)\1\s*(?:#.*)?$/s;

/** The variables of a `.env` file. There are none if it is missing, or is a folder such as Python's. */
export function readDotenv(path: string): Map<string, DotenvEntry> {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && !stats.isDirectory() ? parseDotenv(decode(readFileSync(path))) : new Map<string, DotenvEntry>();
  } catch (cause) {
    const message = `Cannot read ${shownPath(path)} (${messageOf(cause)}). Make it readable, or pass --connection.`;
    throw new BrackishError('CONFIG_INVALID', message, { cause });
  }
}

function decode(bytes: Buffer): string {
  // With no byte-order mark, UTF-16 shows by the zero half of its first ASCII character.
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  return new TextDecoder(isBig ? 'utf-16be' : isLittle ? 'utf-16le' : 'utf-8').decode(bytes);
}

function parseDotenv(text: string): Map<string, DotenvEntry> {
  const entries = new Map<string, DotenvEntry>();
  // `>>` in Windows PowerShell appends UTF-16 to a file of any encoding, which leaves zeros between the letters.
  const lines = text.replaceAll('\0', '').split(/\r\n|\r|\n/);
  for (let at = 0; at < lines.length; at++) {
    const [, name, rest = ''] = ASSIGNMENT.exec(lines[at] ?? '') ?? [];
    if (name === undefined) continue;
    const entry = entryOf(rest);
    entries.set(name, 'fault' in entry ? { fault: `line ${at + 1} ${entry.fault}` } : entry);
    // The lines of a value that goes on, such as a key, are not assignments.
    const quote = rest.trim().charAt(0);
    if (/["'`]/.test(quote) && !rest.trim().slice(1).includes(quote)) {
      const end = lines.findIndex((line, index) => index > at && line.includes(quote));
      if (lines[end]?.trimEnd().indexOf(quote) === (lines[end]?.trimEnd().length ?? 0) - 1) at = end;
    }
  }
  return entries;
}

function entryOf(rest: string): DotenvEntry {
  const text = rest.trim();
  const [, quote, inner = ''] = QUOTED.exec(text) ?? [];
  if (quote === undefined && /^["'`]/.test(text)) return { fault: 'has a quote that does not end. Close it' };
  if (/^[“”‘’„]/.test(text)) return { fault: 'has curly quotes. Use straight ones' };
  const value = quote === undefined ? rest.replace(/\s#.*/s, '').trim() : inner;
  if (value.includes('\uFFFD')) return { fault: 'is neither UTF-8 nor UTF-16. Save the file as UTF-8' };
  if (quote !== "'" && /\$\{\w+[^}]*\}/.test(value)) {
    return { fault: 'refers to another variable. Write the value out, or put it in single quotes to mean it as it is' };
  }
  return { value: quote === '"' ? value.replaceAll('\\"', '"') : value };
}
