// The key of an encrypted file. No message here or elsewhere shows it.
import { hasBadCharacter } from '../../connection-string/syntax/text.ts';
import { BrackishError } from '../../errors.ts';

export type KeyOption = string | (() => string | Promise<string>) | undefined;

/** The key that the option gives, or else the connection string's. Undefined for a file that is not encrypted. */
export async function resolveKey(option: KeyOption, ofConnection?: string): Promise<string | undefined> {
  if (option === undefined) return ofConnection;
  const key: unknown = typeof option === 'function' ? await ask(option) : option;
  // SQLCipher takes an empty key for none, and a keychain that has lost its entry gives null.
  if (typeof key === 'string' && key !== '' && !hasBadCharacter(key)) return key;
  throw new BrackishError(
    'INVALID_ARGUMENT',
    'The key option must be text that is not empty and has no NUL character or broken Unicode, or a function that returns such text.',
  );
}

async function ask(keychain: () => string | Promise<string>): Promise<string> {
  try {
    return await keychain();
  } catch (cause) {
    throw new BrackishError('INVALID_ARGUMENT', 'The function of the key option failed. See this error’s cause.', {
      cause,
    });
  }
}

/** An encrypted file looks like noise, so SQLite cannot tell a wrong key from a file of another kind. */
export function wrongKey(path: string): BrackishError {
  return new BrackishError(
    'WRONG_KEY',
    `Cannot open the SQLite database ${path} with this key. The key is wrong, or the file is not an encrypted ` +
      'database. Nothing has been changed.',
  );
}

export function notEncrypted(path: string): BrackishError {
  return new BrackishError(
    'WRONG_KEY',
    `Cannot open the SQLite database ${path} with a key: it is not encrypted. Open it without one, or make an ` +
      'encrypted copy with "brackish copy" or copy(). Nothing has been changed.',
  );
}

export function keyMissing(path: string): BrackishError {
  return new BrackishError(
    'NOT_A_DATABASE',
    `Cannot open the SQLite database ${path}: file is not a database. ${GIVE_KEY}.`,
  );
}

/** The advice for a file that SQLite cannot read without a key. */
export const GIVE_KEY =
  'Check the path: the file holds something else, or is encrypted. It has not been changed. If it is encrypted, ' +
  'pass the key option, or add Password to the connection string';
