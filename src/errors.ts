/** Every `code` that an error can have. `docs/errors.md` gives the cause and the mend of each. */
export type ErrorCode = 'CONNECTION_STRING_INVALID';

/** An error raised by Brackish. The message gives the cause and the mend; `code` is stable. */
export class BrackishError extends Error {
  override readonly name: string = 'BrackishError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, details: { cause?: unknown } = {}) {
    super(message, details);
    this.code = code;
  }
}
