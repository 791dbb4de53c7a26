import type { ErrorRequestHandler, RequestHandler } from 'express';
import { messageOf } from '../../machines/announce.js';
import type { Log } from '../../services/log.js';
import { UserError } from '../../services/user-error.js';

const STATUS = {
  invalid: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  method_not_allowed: 405,
  conflict: 409,
  too_large: 413,
  internal: 500,
  unavailable: 503,
} as const;

/** A refusal that only HTTP knows. A `UserError` is answered the same way. */
export class HttpError extends Error {
  constructor(
    message: string,
    readonly code: keyof typeof STATUS,
  ) {
    super(message);
  }
}

/** What a client is told of any error. One that is our own fault is logged. */
export function explain(error: unknown, log: Log): HttpError | UserError {
  if (error instanceof HttpError || error instanceof UserError) return error;
  // How express and its body parser mark the client's mistakes.
  const { status, type, stack } = Object(error) as Record<string, unknown>;
  if (status === 413) return new HttpError('The body is over 1 MB. Send less.', 'too_large');
  if (type === 'entity.parse.failed') {
    return new HttpError('The body is not valid JSON. Send one JSON object.', 'invalid');
  }
  if (typeof status === 'number' && status >= 400 && status < 500) {
    return new HttpError(`Bad request: ${messageOf(error)}.`, 'invalid');
  }
  log.error(`A request failed: ${messageOf(error)}`, { stack });
  return new HttpError('The daemon could not answer. Its log says why.', 'internal');
}

export function answerErrors(log: Log): ErrorRequestHandler {
  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- express counts the parameters.
  return (error, _request, response, _next) => {
    const { code, message } = explain(error, log);
    if (response.headersSent) return void response.destroy();
    if (code === 'unauthorized') response.set('WWW-Authenticate', 'Bearer realm="claude-failover"');
    response.status(STATUS[code]).json({ error: { code, message } });
  };
}

export function allowOnly(...methods: string[]): RequestHandler {
  return ({ method }, response) => {
    response.set('Allow', methods.join(', '));
    const message = `This route takes ${methods.join(' or ')}, not ${method}.`;
    throw new HttpError(message, 'method_not_allowed');
  };
}

export const noSuchRoute: RequestHandler = () => {
  throw new HttpError('There is no such route. /api/v1/openapi.json lists them.', 'not_found');
};
