/** A fault that the operator can mend. It is shown as its message alone, with no stack trace. */
export class UserError extends Error {
  constructor(
    /** Names the cause and the mend. */
    message: string,
    /** The API's error code; it also selects the HTTP status and the exit code. */
    readonly code: 'invalid' | 'not_found' | 'conflict' | 'unavailable' = 'invalid',
  ) {
    super(message);
  }
}
