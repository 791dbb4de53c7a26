import type { DatedNotice } from '../../machines/notice.js';
import type { Receipt } from '../../machines/sink/sink-types.js';

export type Environment = Readonly<Record<string, string | undefined>>;
export type Refusal = Extract<Receipt, { outcome: 'refused' }>;

/** Where one sink's notices go. A method rejects when it cannot be reached. */
export interface Destination {
  deliver(notice: DatedNotice, now: number, signal: AbortSignal): Promise<Receipt>;
  /** Tells how a delivery would end, as far as that can be known without making one. */
  check(signal: AbortSignal): Promise<Receipt>;
  /** What a check that passes has shown. */
  checked: string;
}

export const DELIVERED: Receipt = { outcome: 'delivered' };

export function refusal(problem: string, fix: string): Refusal {
  return { outcome: 'refused', problem, fix };
}

/** Reads a token at the moment of use, so that nothing else holds it. */
export function tokenFrom(env: Environment, variable: string): string | Refusal {
  const token = env[variable]?.trim() ?? '';
  if (/^[!-~]+$/.test(token)) return token;
  return refusal(
    `$${variable} ${token === '' ? 'is not set' : 'holds characters that no token has'}`,
    `Set ${variable} to the token in the daemon's environment, and restart it.`,
  );
}

/** What an HTTP answer that is not a success means for the notice. */
export function receiptOfFailure(
  { status, retryAfterMs }: { status: number; retryAfterMs: number | null },
  problem: string,
  fix: string,
): Receipt {
  if (retryAfterMs !== null && (status === 429 || status === 503)) {
    return { outcome: 'throttled', retryAfterMs };
  }
  const isPermanent = status >= 300 && status < 500 && ![408, 425, 429].includes(status);
  return isPermanent ? refusal(problem, fix) : { outcome: 'failed', problem };
}
