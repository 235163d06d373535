import { BackOff } from '../async/back-off.ts';
import { BrackishError, isBrackishError, type ErrorCode } from '../errors.ts';
import { untilAborted } from './cancellation.ts';

const PAUSES = { firstMs: 10, longestMs: 1000, jitter: 1 };

export interface Retrying {
  retries: number;
  /** The failures that another try may escape. */
  codes: readonly ErrorCode[];
  signal: AbortSignal | undefined;
  /** Whether the last try is stored, as it is when a subscriber fails after the commit. */
  isStored(): boolean;
}

export async function retrying<T>(attempt: () => Promise<T>, how: Retrying): Promise<T> {
  const backOff = new BackOff(PAUSES);
  for (let tries = 0; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      // The callback may have caught the failure, and so met only its consequence.
      const root = isBrackishError(error, 'TRANSACTION_ABORTED') ? error.cause : error;
      if (tries >= how.retries || how.isStored() || !how.codes.some((code) => isBrackishError(root, code))) throw error;
    }
    await untilAborted(how.signal, () => backOff.pause(how.signal));
  }
}

export function checkRetries(retries: unknown): void {
  if (Number.isSafeInteger(retries) && (retries as number) >= 0) return;
  throw new BrackishError('INVALID_ARGUMENT', 'The retries option must be a whole number, 0 or more.');
}

/** A failure after a commit was sent. If it is the connection's, nobody here knows what the server did. */
export function commitFailure(error: Error): Error {
  const root = isBrackishError(error, 'QUERY_CANCELLED') ? error.cause : error;
  if (!isBrackishError(root, 'CONNECTION_LOST')) return error;
  return new BrackishError(
    'COMMIT_UNKNOWN',
    'The connection was lost during the commit, so the changes may or may not be stored. Look before you make them again.',
    { cause: error },
  );
}
