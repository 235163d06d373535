import { invalid } from './invalid.ts';

/** One `key=value` pair, with its quotes and escapes taken off. */
export interface Setting {
  readonly key: string;
  readonly value: string;
}

const SECRET_KEY = /^(?:ssl[\s_]?)?(?:password|pwd|psw)$/i;
const ANOTHER_SETTING =
  /(?:^|[\s;,&?])(?:(?:ssl ?)?(?:password|mode)|pwd|psw|host|server|port|dbname|database|user(?: ?(?:id|name))?|uid)\s*=/i;
const URI_WITH_PASSWORD = /:\/\/[^:/@]*:[^/@]*@/;

export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(key);
}

/**
 * Refuses an unquoted value that has swallowed the next setting, as in `User Id=ann Password=secret`. Read to the
 * letter, that would lose the setting and print the password as a part of the user name.
 */
export function checkUnquotedValue(key: string, written: string): void {
  if (isSecretKey(key)) return;
  if (ANOTHER_SETTING.test(written)) {
    throw invalid(
      'one value runs on into the next setting',
      'Add the missing separator or value. If the "=" is a part of the value, quote the value, or write %3D in a URI',
    );
  }
  if (hasUriWithPassword(written)) {
    throw invalid('it has a URI as the value of a setting', 'Pass the URI alone');
  }
}

export function hasUriWithPassword(text: string): boolean {
  return URI_WITH_PASSWORD.test(text);
}
