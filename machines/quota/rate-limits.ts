import { isExtraUsage, type Evidence, type Usage } from '../evidence.js';
import { backOff, MINUTE, SECOND } from '../time.js';
import type { QuotaSettings, RateLimit } from './quota-types.js';
import type { LiveWindow } from './usage-windows.js';

/** Covers a small difference between our clock and the server's. */
const EXACT_MARGIN = 2 * SECOND;
const FIRST_BACK_OFF = 15 * SECOND;

type Span = Pick<RateLimit, 'since' | 'resetAt' | 'resetIsExact' | 'until'>;

function untilReset(since: number, resetAt: number, exact: boolean): Span {
  // A banner drops the seconds, so its whole minute is waited out.
  return { since, resetAt, resetIsExact: exact, until: resetAt + (exact ? EXACT_MARGIN : MINUTE) };
}

/** A rejection that names a reset already past gets a wait that grows with each strike. */
export function limitFor(evidence: Evidence, strikes: number, settings: QuotaSettings): RateLimit {
  const { defaultWaitMs } = settings;
  const { at, model, resetIsExact, window = null, refusedModel = null } = evidence;
  const resetAt = evidence.billedUntil ?? evidence.resetAt;
  const cause = isExtraUsage(evidence) ? 'billed' : 'refused';
  const limit = { model, cause, window, refusedModel } as const;
  if (resetAt !== null && resetAt + (resetIsExact ? 0 : MINUTE) > at) {
    return { ...limit, ...untilReset(at, resetAt, resetIsExact) };
  }
  const wait = resetAt === null ? defaultWaitMs : backOff(strikes, FIRST_BACK_OFF, defaultWaitMs);
  return { ...limit, since: at, resetAt: null, resetIsExact, until: at + wait };
}

export function limitForFull({ name, endsAt }: LiveWindow, since: number): RateLimit {
  const span = untilReset(since, endsAt, true);
  return { model: null, cause: 'full', window: name, refusedModel: null, ...span };
}

/** The limit that is not on one model. */
export function accountWide(rateLimits: RateLimit[]): RateLimit | undefined {
  return rateLimits.find(({ model }) => model === null);
}

/** The account is spent, but has not refused: a request would be served, and billed. */
export function mayBill(rateLimits: RateLimit[]): boolean {
  const limit = accountWide(rateLimits);
  return limit !== undefined && limit.cause !== 'refused';
}

function isAboutSameTime(one: number, other: number): boolean {
  return Math.abs(one - other) <= 2 * MINUTE;
}

/** One rejection arrives as a banner and as an exact time, in either order: keep the best. */
function better(old: RateLimit, fresh: RateLimit): RateLimit {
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

function merged(old: RateLimit, fresh: RateLimit): RateLimit {
  const best = better(old, fresh);
  return {
    ...best,
    // A window is also full after a refusal, and while extra usage is billed.
    cause: fresh.cause === 'full' ? old.cause : fresh.cause,
    window: best.window ?? fresh.window ?? old.window,
    refusedModel: fresh.refusedModel ?? old.refusedModel,
  };
}

/** One limit for each model, soonest first. */
export function withLimit(rateLimits: RateLimit[], fresh: RateLimit): RateLimit[] {
  const old = rateLimits.find((limit) => limit.model === fresh.model);
  return [...rateLimits.filter((limit) => limit !== old), old ? merged(old, fresh) : fresh].sort(
    (one, other) => one.until - other.until,
  );
}

/** The status line knows to the second when a full window resets. */
export function withExactReset(rateLimits: RateLimit[], usage: Usage): RateLimit[] {
  const vague = accountWide(rateLimits);
  if (!vague || vague.resetIsExact || usage.source !== 'reported') return rateLimits;
  const resetAt = Math.max(
    ...[usage.fiveHour, usage.week].map((it) => (it && it.used >= 1 ? (it.resetsAt ?? 0) : 0)),
  );
  const agrees = vague.resetAt === null || isAboutSameTime(vague.resetAt, resetAt);
  if (resetAt <= vague.since || !agrees) return rateLimits;
  return withLimit(rateLimits, { ...vague, ...untilReset(vague.since, resetAt, true) });
}

/**
 * What is left of the limits once a request of a later turn was served. That says nothing of a model
 * that it did not use, and with a full window it only means that extra usage has begun.
 */
export function afterServing(
  rateLimits: RateLimit[],
  model: string | undefined,
  isFull: boolean,
): RateLimit[] {
  const limit = accountWide(rateLimits);
  if (limit?.cause !== 'refused') return rateLimits;
  const others = rateLimits.filter((it) => it !== limit);
  if (isFull) return withLimit(others, { ...limit, cause: 'full' });
  const { refusedModel, window } = limit;
  // On some plans the weekly limit of one model is called just "weekly limit".
  const isOfOtherModel = refusedModel && model && model !== refusedModel && window !== 'fiveHour';
  return isOfOtherModel ? withLimit(others, { ...limit, model: refusedModel }) : others;
}

/** When the last limit ends, as shown to the operator. */
export function resetOf(rateLimits: RateLimit[]): number | null {
  const last = rateLimits.at(-1);
  return last ? (last.resetAt ?? last.until) : null;
}
