import { invalid } from './invalid.ts';
import { Scanner } from './scanner.ts';
import { checkUnquotedValue, type Setting } from './setting.ts';
import { splitOnce } from './uri.ts';

/** Reads the form of .NET: semicolons between settings, either kind of quote, and a doubled quote to escape. */
export function readSemicolons(text: string): Setting[] {
  const scanner = new Scanner(text);
  const settings: Setting[] = [];
  for (scanner.takeWhile(/[\s;]/); !scanner.done; scanner.takeWhile(/[\s;]/)) {
    const place = `setting ${settings.length + 1}`;
    const key = scanner.takeWhile(/[^=;]/).trim();
    if (!scanner.accept('=')) {
      throw invalid(`${place} has no "="`, 'Write Key=value, and put a value that has a semicolon in quotes');
    }
    scanner.takeWhile(/\s/);

    if (/["']/.test(scanner.peek())) {
      settings.push({ key, value: readQuoted(scanner, place) });
    } else {
      const value = scanner.takeWhile(/[^;]/).trim();
      // A data source may be a URI with settings of its own, which are checked when the URI is read.
      checkUnquotedValue(key, /^(?:file|sqlite3?):/i.test(value) ? splitOnce(value, '?')[0] : value);
      settings.push({ key, value });
    }
  }
  return settings;
}

function readQuoted(scanner: Scanner, place: string): string {
  const quote = scanner.next();
  const characters: string[] = [];
  for (;;) {
    if (scanner.done) {
      throw invalid(`the quote in ${place} is not closed`, 'Close it, and double a quote that is a part of the value');
    }
    const character = scanner.next();
    if (character === quote && !scanner.accept(quote)) break;
    characters.push(character);
  }
  scanner.takeWhile(/\s/);
  if (!scanner.done && !scanner.accept(';')) {
    throw invalid(
      `${place} goes on after its closing quote`,
      'Put a semicolon after the quote, or double a quote that is a part of the value',
    );
  }
  return characters.join('');
}
