import type { Usage, UsageWindow, WindowName } from '../evidence.js';
import { HOUR, SECOND } from '../time.js';
import type { QuotaContext } from './quota-types.js';

const WINDOW_NAMES = ['fiveHour', 'week'] as const;
export const WINDOW_LENGTH: Record<WindowName, number> = { fiveHour: 5 * HOUR, week: 168 * HOUR };

export interface LiveWindow extends UsageWindow {
  name: WindowName;
  endsAt: number;
}

/** Usage of a window that has since reset is unknown, and so is left out. */
export function liveWindows(usage: Usage | null, now: number): LiveWindow[] {
  return WINDOW_NAMES.flatMap((name) => {
    const window = usage?.[name];
    if (!usage || !window) return [];
    const endsAt = window.resetsAt ?? usage.at + WINDOW_LENGTH[name];
    return endsAt > now ? [{ ...window, name, endsAt }] : [];
  });
}

/** The reported window at 100% that resets last. An estimate is too rough to stop work on. */
export function fullWindow(usage: Usage | null, now: number): LiveWindow | undefined {
  if (usage?.source !== 'reported') return undefined;
  const full = liveWindows(usage, now).filter(({ used }) => used >= 1);
  return full.sort((one, other) => other.endsAt - one.endsAt)[0];
}

/** Two sessions at work can report their last responses out of order. */
function lagsBehind(fresh: Usage, old: Usage): boolean {
  const isLower = (name: WindowName): boolean =>
    fresh[name]?.resetsAt === old[name]?.resetsAt &&
    (fresh[name]?.used ?? 0) < (old[name]?.used ?? 0);
  return fresh.at - old.at < 10 * SECOND && WINDOW_NAMES.some(isLower);
}

/** An estimate never replaces reported usage whose window is still open. */
export function newestUsage(old: Usage | null, fresh: Usage, now: number): Usage {
  if (old?.source !== 'reported') return fresh;
  if (fresh.source === 'reported') return fresh.at < old.at || lagsBehind(fresh, old) ? old : fresh;
  return liveWindows(old, now).length > 0 ? old : fresh;
}

export function overThreshold({ usage, now, desired }: QuotaContext): LiveWindow[] {
  return liveWindows(usage, now()).filter(
    ({ name, used }) => used >= desired.settings.swapThresholds[name],
  );
}

export function toWarnOf({ usage, now, desired, warnedUntil }: QuotaContext): LiveWindow[] {
  return liveWindows(usage, now()).filter(
    // A full window is announced as a limit.
    ({ name, used }) =>
      used >= desired.settings.warnThreshold && used < 1 && warnedUntil[name] <= now(),
  );
}
