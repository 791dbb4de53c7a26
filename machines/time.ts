export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;

export function isoTime(at: number): string {
  return new Date(at).toISOString();
}

/** The delay of an absolute deadline, which outlives a restart where a timer would not. */
export function timeUntil(deadline: number, now: () => number): number {
  return Math.max(0, deadline - now());
}

/** `firstMs` for the first try, doubling up to `capMs`. */
export function backOff(tries: number, firstMs: number, capMs: number): number {
  return Math.min(capMs, firstMs * 2 ** Math.max(0, tries - 1));
}
