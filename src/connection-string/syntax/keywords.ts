import { invalid } from './invalid.ts';
import { Scanner } from './scanner.ts';
import { checkUnquotedValue, isSecretKey, type Setting } from './setting.ts';

// libpq splits on ASCII spaces only, so a no-break space stays a part of its value.
const SPACE = /[ \t\n\v\f\r]/;

/**
 * Tells libpq's `host=h port=5433` from Npgsql's `host=h;port=5433`. Either may hold the other's separator inside a
 * value, so what follows the first value decides.
 */
export function isKeywordForm(text: string, isPostgresKey: (key: string) => boolean): boolean {
  const [start, key = ''] = /^([a-z_]+)\s*=\s*/.exec(text) ?? [];
  if (start === undefined) return false;
  const rest = text.slice(start.length);
  if (rest.startsWith('"')) return false;
  if (!rest.includes(';')) return isPostgresKey(key) || /\s[a-z_]+\s*=/.test(rest);

  const scanner = new Scanner(rest);
  const quoted = scanner.accept("'");
  const { value } = readEscaped(scanner, quoted ? /'/ : SPACE);
  if (!quoted && value.includes(';')) {
    // Only a password is likely to hold a bare semicolon, and then no key follows it.
    const keyAfterSemicolon = /;([^;=]*)=/.exec(rest)?.[1];
    if (!isSecretKey(key) || keyAfterSemicolon === undefined || isPostgresKey(keyAfterSemicolon)) return false;
  }
  scanner.takeWhile(SPACE);
  if (scanner.done) return quoted;
  const nextKey = scanner.takeWhile(/[a-z_]/);
  scanner.takeWhile(SPACE);
  return isPostgresKey(nextKey) && scanner.accept('=');
}

/** Reads libpq's form: spaces between settings, single quotes, and a backslash to escape. */
export function readKeywords(text: string): Setting[] {
  const scanner = new Scanner(text);
  const settings: Setting[] = [];
  while (!scanner.done) {
    const place = `setting ${settings.length + 1}`;
    const key = scanner.takeWhile(/[^\s=]/);
    scanner.takeWhile(SPACE);
    if (!scanner.accept('=')) {
      throw invalid(`${place} has no "="`, "Write key=value, and put a value that has spaces in 'single quotes'");
    }
    scanner.takeWhile(SPACE);

    const quoted = scanner.accept("'");
    const { value, closed } = readEscaped(scanner, quoted ? /'/ : SPACE);
    if (quoted && !closed) {
      throw invalid(`the quote in ${place} is not closed`, "Close it, and write a quote inside a value as \\'");
    }
    if (!quoted) checkUnquotedValue(key, value);
    settings.push({ key, value });
    scanner.takeWhile(SPACE);
  }
  return settings;
}

function readEscaped(scanner: Scanner, end: RegExp): { value: string; closed: boolean } {
  const characters: string[] = [];
  while (!scanner.done) {
    const character = scanner.next();
    if (end.test(character)) return { value: characters.join(''), closed: true };
    characters.push(character === '\\' ? scanner.next() : character);
  }
  return { value: characters.join(''), closed: false };
}
