import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { errorCode } from '../error-code.js';

const MAX_BODY_BYTES = 64 * 1024;

/** Node gives up on an address after 250 ms, so a slow link with no IPv6 would never connect. */
export const PATIENT = { autoSelectFamilyAttemptTimeout: 2500 };

export interface HttpAnswer {
  status: number;
  /** From the `Retry-After` header. */
  retryAfterMs: number | null;
  /** Cut off after about 64 KiB. */
  body: string;
}

function retryAfterOf({ headers }: IncomingMessage): number | null {
  const value = headers['retry-after'] ?? '';
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(ms) ? null : Math.max(ms, 0);
}

async function bodyOf(response: IncomingMessage): Promise<string> {
  let body = Buffer.alloc(0);
  for await (const chunk of response) {
    body = Buffer.concat([body, chunk as Buffer]);
    if (body.length >= MAX_BODY_BYTES) break;
  }
  return body.toString();
}

/** Names only the host and the error's code: the rest of an address may be a secret. */
export function unreachable(url: URL, error: unknown): Error {
  const code = errorCode(error) ?? 'unknown error';
  return new Error(`cannot reach ${url.host} (${code === 'ABORT_ERR' ? 'timed out' : code})`);
}

/** Posts JSON. Never follows a redirect, which would hand a token to another address. */
export async function postJson(
  url: URL,
  payload: object,
  { headers: extra, signal }: { headers?: Record<string, string>; signal: AbortSignal },
): Promise<HttpAnswer> {
  const request = url.protocol === 'https:' ? httpsRequest : httpRequest;
  const headers = {
    'content-type': 'application/json',
    'user-agent': 'claude-failover',
    ...extra,
  };
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, { ...PATIENT, method: 'POST', headers, signal, agent: false }, resolve)
        .on('error', reject)
        .end(JSON.stringify(payload));
    });
    const body = await bodyOf(response);
    return { status: response.statusCode ?? 0, retryAfterMs: retryAfterOf(response), body };
  } catch (error) {
    throw unreachable(url, error);
  }
}
