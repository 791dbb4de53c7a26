import type { UsageWindow } from '../../machines/evidence.js';

export const FIVE_HOURS = 5 * 3_600_000;
export const WEEK = 7 * 24 * 3_600_000;

/**
 * The 5-hour window opens with the first reply after the last one closed. `times` is sorted and
 * goes back a week. Where work never paused in that week, `knownReset` keeps the windows from
 * sliding as the oldest replies drop out.
 */
export function fiveHourWindow(
  times: Float64Array,
  limit: number,
  now: number,
  knownReset: number | null,
): UsageWindow {
  const historyIsCut = (times[0] ?? now) < now - WEEK + FIVE_HOURS;
  let resetsAt = (historyIsCut ? knownReset : null) ?? -Infinity;
  let count = 0;
  for (const at of times) {
    if (at >= resetsAt) [resetsAt, count] = [at + FIVE_HOURS, 0];
    if (at >= resetsAt - FIVE_HOURS) count++;
  }
  return resetsAt > now ? { used: share(count, limit), resetsAt } : { used: 0, resetsAt: null };
}

/** Transcripts do not tell when an account's week turns, so this is the last seven days. */
export function weekWindow(times: Float64Array, limit: number): UsageWindow {
  return { used: share(times.length, limit), resetsAt: null };
}

function share(count: number, limit: number): number {
  return Math.min(1, count / limit);
}
