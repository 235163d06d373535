import type { BrackishError } from '../../errors.ts';
import { invalid } from '../syntax/invalid.ts';
import type { Setting } from '../syntax/setting.ts';
import { fold, nearest } from './nearest.ts';

/** Loose on purpose: it has to catch a mistyped `Password` too. */
const HINT_OF_SECRET = /pas|pw|ps|sw|secret|token|key/i;

/** The error for `settings[index]`. It gives the key's place instead of the key when the key could be a secret. */
export function unknownKey(settings: readonly Setting[], index: number, names: readonly string[]): BrackishError {
  const key = settings[index]?.key ?? '';
  const suggestion = nearest(key, names);
  const mend = suggestion === undefined ? 'Remove it or correct it' : `Perhaps you meant "${suggestion}"`;

  if (mayContinueSecret(settings, index)) {
    return invalid(
      `setting ${index + 1} has an unknown key`,
      `${mend}. If it is a part of a password, quote the password, or percent-encode it in a URI`,
    );
  }
  // `Pasword` is a typing mistake, but `Password hunter2` has lost its "=".
  const isOnlyMistyped = suggestion !== undefined && fold(key).length <= fold(suggestion).length && !/\s/.test(key);
  const isSafe = /^[A-Za-z _-]{1,40}$/.test(key) && (!HINT_OF_SECRET.test(key) || isOnlyMistyped);
  return invalid(isSafe ? `the key "${key}" is unknown` : `setting ${index + 1} has an unknown key`, mend);
}

/** A password with a raw separator spills into later settings. In a URI, it reaches as far as the last `@`. */
function mayContinueSecret(settings: readonly Setting[], index: number): boolean {
  return settings.some(({ key, value }, position) =>
    position < index ? HINT_OF_SECRET.test(`${key} ${value}`) : `${key}${value}`.includes('@'),
  );
}
