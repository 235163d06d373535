import { typeOf } from '../../connection-string/invalid.ts';
import { BrackishError } from '../../errors.ts';

export type Password = string | (() => string | Promise<string>);

/** What the pools take from the options of `open`. */
export interface PoolOptions {
  readonly password?: Password | undefined;
  readonly createDatabase?: boolean | undefined;
  readonly lockTimeoutMs?: number | undefined;
  /** For when neither `lockTimeoutMs` nor the connection string gives one. */
  readonly defaultLockTimeoutMs: number;
}

/** The most that Postgres, SQLite and timers take. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Checks the options that the pools use, for callers with no type checker. No message shows a value. */
export function checkOptions(options: unknown): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw invalid(`The options of open() are ${typeOf(options)}. Pass an object, such as { migrate: 'verify' }`);
  }
  const { password, createDatabase, lockTimeoutMs } = options as Record<string, unknown>;
  if (password !== undefined && typeof password !== 'string' && typeof password !== 'function') {
    throw invalid(`The password option is ${typeOf(password)}. Pass text, or a function that returns it`);
  }
  if (createDatabase !== undefined && typeof createDatabase !== 'boolean') {
    throw invalid(`The createDatabase option is ${typeOf(createDatabase)}. Pass true or false`);
  }
  if (lockTimeoutMs !== undefined && !isTimeout(lockTimeoutMs)) {
    throw invalid(`The lockTimeoutMs option is not valid. Pass a whole number from 1 to ${MAX_TIMEOUT_MS}`);
  }
}

// Zero is refused because it means "never wait" to SQLite and "wait for ever" to Postgres.
function isTimeout(value: unknown): boolean {
  return typeof value === 'number' && Number.isInteger(value) && value >= 1 && value <= MAX_TIMEOUT_MS;
}

function invalid(message: string): BrackishError {
  return new BrackishError('INVALID_ARGUMENT', `${message}.`);
}
