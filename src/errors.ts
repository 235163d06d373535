/** Every `code` that an error can have. `docs/errors.md` gives the cause and the mend of each. */
export type ErrorCode =
  // Set-up
  | 'CONNECTION_STRING_INVALID'
  | 'MODEL_INVALID'
  | 'NOT_PORTABLE'
  | 'INVALID_ARGUMENT'
  | 'CONFIG_INVALID'
  | 'NODE_UNSUPPORTED'
  | 'DRIVER_MISSING'
  // Connecting
  | 'CONNECTION_FAILED'
  | 'CONNECTION_LOST'
  | 'AUTHENTICATION_FAILED'
  | 'DATABASE_NOT_FOUND'
  | 'DATABASE_UNSUPPORTED'
  | 'NOT_A_DATABASE'
  | 'DATABASE_CORRUPT'
  | 'WRONG_KEY'
  | 'DATABASE_FILE_CHANGED'
  | 'PERMISSION_DENIED'
  | 'DATABASE_CLOSED'
  // Statements
  | 'INVALID_VALUE'
  | 'UNIQUE_VIOLATION'
  | 'FOREIGN_KEY_VIOLATION'
  | 'NOT_NULL_VIOLATION'
  | 'CHECK_VIOLATION'
  | 'QUERY_INVALID'
  | 'QUERY_TOO_LARGE'
  | 'QUERY_CANCELLED'
  | 'SCHEMA_MISMATCH'
  | 'READ_ONLY'
  | 'DISK_FULL'
  | 'DATABASE_ERROR'
  // Transactions
  | 'LOCK_TIMEOUT'
  | 'DEADLOCK'
  | 'SERIALIZATION_FAILURE'
  | 'TRANSACTION_ABORTED'
  | 'TRANSACTION_CLOSED'
  | 'COMMIT_UNKNOWN'
  // Migrations
  | 'MIGRATIONS_PENDING'
  | 'MIGRATION_FAILED'
  | 'MIGRATION_INVALID'
  | 'MIGRATION_CHANGED'
  | 'DATABASE_NEWER'
  | 'DATABASE_TOO_OLD'
  | 'DATA_LOSS_REFUSED';

/** What an error says about its subject, where that is known. */
export interface ErrorDetails {
  cause?: unknown;
  /** The entity whose value or constraint is at fault. */
  entity?: string;
  /** The properties of `entity` that are at fault. */
  properties?: readonly string[];
  /** The migration that is at fault. */
  migration?: string;
  /** The table that a migration failed on. */
  table?: string;
  /** Where the row that a bulk write refused is in its input, from 0. */
  position?: number;
}

/** An error with a stable `code`: a `BrackishError`, or one of MikroORM's driver exceptions. */
export type CodedError = Error & Readonly<ErrorDetails> & { readonly code: ErrorCode };

// A registered symbol, so that two copies of this module (a bundle and its host) know each other's errors.
const CODED = Symbol.for('brackish.error');

/** Gives any error a code and details, and makes `isBrackishError` accept it. */
export function withCode<T extends Error>(error: T, code: ErrorCode, details: ErrorDetails = {}): T & CodedError {
  const { cause, ...subject } = details;
  Object.defineProperty(error, CODED, { value: true });
  if (cause !== undefined) Object.defineProperty(error, 'cause', { value: cause, writable: true, configurable: true });
  const known = Object.entries(subject).filter(([, value]) => value !== undefined);
  return Object.assign(error, Object.fromEntries(known), { code });
}

/** An error raised by Brackish. The message gives the cause and the mend; `code` is stable. */
export class BrackishError extends Error {
  override readonly name: string = 'BrackishError';
  declare readonly code: ErrorCode;
  declare readonly entity?: string;
  declare readonly properties?: readonly string[];
  declare readonly migration?: string;
  declare readonly table?: string;
  declare readonly position?: number;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message);
    withCode(this, code, details);
  }
}

/**
 * Tells whether an error came from Brackish or a database, and optionally whether it has a given code.
 * Constraint errors are instances of MikroORM's classes, so `instanceof BrackishError` would miss them.
 *
 * @example
 * ```ts
 * try {
 *   await em.flush();
 * } catch (error) {
 *   if (!isBrackishError(error, 'UNIQUE_VIOLATION')) throw error;
 *   console.log(`${error.entity}.${error.properties} is taken`);
 * }
 * ```
 */
export function isBrackishError(error: unknown, code?: ErrorCode): error is CodedError {
  return (
    error instanceof Object && CODED in error && (code === undefined || (error as unknown as CodedError).code === code)
  );
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Object && 'message' in error ? String(error.message) : String(error);
}
