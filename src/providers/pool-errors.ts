import { BrackishError } from '../errors.ts';

export function databaseClosed(): BrackishError {
  return new BrackishError(
    'DATABASE_CLOSED',
    'The database is closed. Await all work before calling close(), or call open() again.',
  );
}

/** The connection may be someone else's by now, so the statement must not run. */
export function connectionReleased(): BrackishError {
  return new BrackishError(
    'TRANSACTION_CLOSED',
    'A statement came after its connection was given back. Await every query and stream before its transaction ends.',
  );
}

/** A stream with chunks of no rows would never end. */
export function checkChunkSize(chunkSize: number): void {
  if (Number.isSafeInteger(chunkSize) && chunkSize > 0) return;
  throw new BrackishError('INVALID_ARGUMENT', "A stream's chunkSize is not valid. Pass a whole number from 1 up.");
}
