import { BrackishError } from '../../errors.ts';

/**
 * The one error of this folder. Build `cause` and `mend` from our own words only: in malformed text, a host, a port
 * or a scheme may be a piece of the password. `settings/unknown-key.ts` holds the single exception.
 */
export function invalid(cause: string, mend: string): BrackishError {
  return new BrackishError('CONNECTION_STRING_INVALID', `Invalid connection string: ${cause}. ${mend}.`);
}

/** Gives `a, b or c`. */
export function oneOf(words: readonly string[]): string {
  return words.length < 2 ? words.join('') : `${words.slice(0, -1).join(', ')} or ${words.slice(-1).join('')}`;
}

/** Names the type of a value without showing the value. */
export function typeOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  if (Array.isArray(value)) return 'an array';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
