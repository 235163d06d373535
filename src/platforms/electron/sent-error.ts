import { BrackishError, isBrackishError, type ErrorCode } from '../../errors.ts';
import type { SentError } from './protocol.ts';

/** These speak of what the caller gave. With a `cause`, they may quote a driver too. */
const ABOUT_INPUT: readonly ErrorCode[] = ['INVALID_ARGUMENT', 'INVALID_VALUE'];

/** In place of messages that may hold SQL, a host, a user or a path. */
const MESSAGES: Partial<Record<ErrorCode, string>> = {
  CONNECTION_STRING_INVALID: 'The connection string cannot be used. Check its form and its settings.',
  CONNECTION_FAILED: 'The database could not be reached. Check the address, the network and the server.',
  CONNECTION_LOST: 'The connection to the database was lost. Try again.',
  COMMIT_UNKNOWN: 'The connection to the database was lost while saving. Look whether the change is there.',
  AUTHENTICATION_FAILED: 'The database refused the sign-in. Check the user and the password.',
  DATABASE_NOT_FOUND: 'The database does not exist. Check its name, or create it.',
  DATABASE_CLOSED: 'The database is closed. Open it again.',
  DATABASE_FILE_CHANGED: 'The database file was moved, deleted or replaced. Open it again.',
  DATABASE_NEWER: 'A newer version of the app has upgraded the database. Update the app.',
  MIGRATION_FAILED: 'The database could not be upgraded. The log of the main process says why.',
  PERMISSION_DENIED: 'The database does not allow this. Check the rights of its user or its file.',
  INVALID_VALUE: 'A value does not fit its type. Give another.',
  UNIQUE_VIOLATION: 'Another row has that value. Give another.',
  FOREIGN_KEY_VIOLATION: 'A row refers to one that does not exist, or is still referred to by another.',
  NOT_NULL_VIOLATION: 'A required value is missing. Give one.',
  CHECK_VIOLATION: 'A value is not allowed. Give another.',
  LOCK_TIMEOUT: 'The database is busy. Try again.',
  DEADLOCK: 'Another change got in the way. Try again.',
  SERIALIZATION_FAILURE: 'Another change got in the way. Try again.',
  DISK_FULL: 'The disk is full. Free some space and try again.',
};
const WITHHELD = 'The request failed in the main process, whose log says why.';

/** Whether the page may read the error's own message. */
export function isForThePage(error: unknown): boolean {
  return isBrackishError(error) && ABOUT_INPUT.includes(error.code) && error.cause === undefined;
}

/** What a page may know of an error: never its stack or its cause. */
export function toSent(error: unknown): SentError {
  if (isBrackishError(error)) {
    const { code, entity, properties } = error;
    const message = isForThePage(error) ? error.message : (MESSAGES[code] ?? WITHHELD);
    return { isBrackish: true, message, code, entity, properties };
  }
  const code = (error as { code?: unknown } | null | undefined)?.code;
  const isCode = typeof code === 'string' && /^[\w.-]{1,64}$/.test(code);
  return { isBrackish: false, message: WITHHELD, code: isCode ? code : undefined };
}

export function fromSent({ isBrackish, message, code, entity, properties }: SentError): Error {
  if (isBrackish) return new BrackishError(code as ErrorCode, message, { entity, properties });
  return Object.assign(new Error(message), code === undefined ? {} : { code });
}
