import type { Evidence, Usage } from '../evidence.js';
import { backOff, MINUTE, SECOND } from '../time.js';
import type { Hold } from './quota-types.js';

/** Covers a small difference between our clock and the server's. */
const EXACT_MARGIN = 2 * SECOND;
const FIRST_BACK_OFF = 15 * SECOND;

function holdUntilReset(
  since: number,
  model: string | null,
  resetAt: number,
  exact: boolean,
): Hold {
  // A banner drops the seconds, so its whole minute is waited out.
  const until = resetAt + (exact ? EXACT_MARGIN : MINUTE);
  return { model, since, resetAt, resetIsExact: exact, until };
}

/** A rejection that names a reset already past means "still spent": back off, strike by strike. */
export function holdFor(evidence: Evidence, strikes: number, defaultWaitMs: number): Hold {
  const { at, model, resetAt, resetIsExact } = evidence;
  if (resetAt !== null && resetAt + (resetIsExact ? 0 : MINUTE) > at) {
    return holdUntilReset(at, model, resetAt, resetIsExact);
  }
  const wait = resetAt === null ? defaultWaitMs : backOff(strikes, FIRST_BACK_OFF, defaultWaitMs);
  return { model, since: at, resetAt: null, resetIsExact, until: at + wait };
}

function isAboutSameTime(one: number, other: number): boolean {
  return Math.abs(one - other) <= 2 * MINUTE;
}

/** One rejection arrives as a banner and as an exact time, in either order: keep the best. */
function better(old: Hold, fresh: Hold): Hold {
  if (old.resetIsExact !== fresh.resetIsExact) {
    const [exact, vague] = old.resetIsExact ? [old, fresh] : [fresh, old];
    const sameLimit = isAboutSameTime(old.since, fresh.since);
    if (sameLimit || vague.resetAt === null || isAboutSameTime(exact.until, vague.until)) {
      return exact;
    }
  }
  if ((old.resetAt === null) !== (fresh.resetAt === null))
    return old.resetAt === null ? fresh : old;
  return fresh.until > old.until ? fresh : old;
}

/** One hold a model, soonest first. */
export function withHold(holds: Hold[], fresh: Hold): Hold[] {
  const old = holds.find((hold) => hold.model === fresh.model);
  return [...holds.filter((hold) => hold !== old), old ? better(old, fresh) : fresh].sort(
    (one, other) => one.until - other.until,
  );
}

/** The status line knows to the second when a full window resets. */
export function sharpened(holds: Hold[], usage: Usage): Hold[] {
  const vague = holds.find((hold) => hold.model === null && !hold.resetIsExact);
  if (!vague || usage.source !== 'reported') return holds;
  const resetAt = Math.max(
    ...[usage.fiveHour, usage.week].map((it) => (it && it.used >= 1 ? (it.resetsAt ?? 0) : 0)),
  );
  const agrees = vague.resetAt === null || isAboutSameTime(vague.resetAt, resetAt);
  if (resetAt <= vague.since || !agrees) return holds;
  return withHold(holds, holdUntilReset(vague.since, null, resetAt, true));
}

/** When the last of the holds ends, as the operator should hear it. */
export function resetOf(holds: Hold[]): number | null {
  const last = holds.at(-1);
  return last ? (last.resetAt ?? last.until) : null;
}
