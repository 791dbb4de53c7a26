/** A fault that the operator can fix. It is shown as its message alone, with no stack trace. */
export class UserError extends Error {
  constructor(
    /** Says what is wrong and how to fix it. */
    message: string,
    /** The API's error code; it also selects the HTTP status and the exit code. */
    readonly code: 'invalid' | 'not_found' | 'conflict' | 'unavailable' = 'invalid',
  ) {
    super(message);
  }
}
