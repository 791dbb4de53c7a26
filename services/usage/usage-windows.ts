import type { UsageWindow } from '../../machines/evidence.js';

const FIVE_HOURS = 5 * 3_600_000;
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
  for (let at = times[firstFrom(times, resetsAt)]; at; at = times[firstFrom(times, resetsAt)]) {
    resetsAt = at + FIVE_HOURS;
  }
  if (resetsAt <= now) return { used: 0, resetsAt: null };
  return { used: share(times.length - firstFrom(times, resetsAt - FIVE_HOURS), limit), resetsAt };
}

/** The index of the first time that is not before `from`. */
function firstFrom(times: Float64Array, from: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((times[middle] ?? from) < from) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Transcripts do not tell when an account's week turns, so this is the last seven days. */
export function weekWindow(times: Float64Array, limit: number): UsageWindow {
  return { used: share(times.length, limit), resetsAt: null };
}

function share(count: number, limit: number): number {
  return Math.min(1, count / limit);
}
