import { BrackishError, messageOf } from '../errors.ts';

/** `reason` is what rolled it back, if that was not its own caller. */
export function transactionClosed(reason?: Error): BrackishError {
  const message = reason
    ? `This work belongs to a transaction that was rolled back, so it is not stored. The reason: ${reason.message}`
    : 'This work belongs to a transaction that has ended. Await all work inside the callback, and use db.em() after it.';
  return new BrackishError('TRANSACTION_CLOSED', message, { cause: reason });
}

export function transactionAborted(cause: unknown): BrackishError {
  return new BrackishError(
    'TRANSACTION_ABORTED',
    'A statement failed earlier in this transaction, so nothing of it is stored. To go on after a failure, run ' +
      `that step in a nested transaction. The failure: ${messageOf(cause)}`,
    { cause },
  );
}

export function operationStalled(timeoutMs: number): BrackishError {
  return new BrackishError(
    'LOCK_TIMEOUT',
    `The commit waited for work that was started in the transaction, and that ran no statement for ${timeoutMs} ms. ` +
      'Nothing is stored. Await all work inside the callback.',
  );
}

export function controlInside(): BrackishError {
  return new BrackishError(
    'QUERY_INVALID',
    'SQL inside a transaction cannot begin, commit or roll back one. Throw to roll back, and nest with em.transactional().',
  );
}

export function controlOutside(): BrackishError {
  return new BrackishError(
    'QUERY_INVALID',
    'This SQL begins a transaction that it does not end, or ends one that it did not begin. Each call may get another ' +
      'connection, so nothing was run. Use db.transaction() or em.begin().',
  );
}

export function transactionUndone(): BrackishError {
  return new BrackishError(
    'TRANSACTION_CLOSED',
    'em.rollback() has ended this transaction, so its callback can only read. Write after the callback has returned, ' +
      'or undo only a part with em.begin() and em.rollback().',
  );
}

export function secondTransactionWaited(cause: unknown): BrackishError {
  return new BrackishError(
    'LOCK_TIMEOUT',
    'A REQUIRES_NEW transaction could not start while the one around it was open. It needs a connection of its own, ' +
      'and SQLite has only one that writes. Run it after the outer one, nest it, or give it readOnly: true.',
    { cause },
  );
}
