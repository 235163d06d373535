import { invalid } from './invalid.ts';
import { checkUnquotedValue, type Setting } from './setting.ts';

export type Decode = (written: string) => string;

/** Splits at the first `separator`. The second part is undefined when there is none. */
export function splitOnce(text: string, separator: string): [string, string | undefined] {
  const index = text.indexOf(separator);
  return index < 0 ? [text, undefined] : [text.slice(0, index), text.slice(index + separator.length)];
}

/** Decodes as libpq does: every `%` starts an escape, and `+` is a plus. */
export function percentDecode(written: string): string {
  try {
    return decodeURIComponent(written);
  } catch {
    throw invalid('the URI has a "%" that does not start a UTF-8 escape', 'Write a percent sign as %25');
  }
}

/** Escapes all but letters, digits and `-._~`, so that the result is safe in any part of a URI and in quotes. */
export function percentEncode(value: string): string {
  return encodeURIComponent(value).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** Reads `a=1&b=2`. A key listed in `flags` may stand alone, and then means true. */
export function readQuery(query: string, decode: Decode, flags: readonly string[] = []): Setting[] {
  return query
    .split('&')
    .filter((pair) => pair !== '')
    .map((pair, index) => {
      const [key, value = flags.includes(key) ? 'true' : undefined] = splitOnce(pair, '=');
      if (value === undefined) {
        throw invalid(
          `setting ${index + 1} after the "?" has no "="`,
          'Write key=value. Inside a value or a password, write "&" as %26, "?" as %3F, "@" as %40 and "/" as %2F',
        );
      }
      checkUnquotedValue(decode(key), value);
      return { key: decode(key), value: decode(value) };
    });
}

/** Writes `?a=1&b=2` from values that are already escaped, leaving out those that are undefined. */
export function writeQuery(pairs: Readonly<Record<string, string | number | boolean | undefined>>): string {
  const written = Object.entries(pairs).flatMap(([key, value]) => (value === undefined ? [] : [`${key}=${value}`]));
  return written.length === 0 ? '' : `?${written.join('&')}`;
}
