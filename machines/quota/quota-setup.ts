import { assertEvent, assign, enqueueActions, raise, sendParent, setup } from 'xstate';
import { notice, logLine } from '../announce.js';
import { desiredOf } from '../desired-state.js';
import { barsAccount, isExtraUsage, type Evidence } from '../evidence.js';
import { requiredActor } from '../required-actor.js';
import { MINUTE, timeUntil } from '../time.js';
import {
  accountWide,
  afterServing,
  limitFor,
  limitForFull,
  mayBill,
  sharpened,
  withLimit,
} from './rate-limits.js';
import {
  extraUsageBegan,
  loginNeeded,
  restricted,
  warningShown,
  windowFilling,
} from './quota-notices.js';
import type { LoginCheck, QuotaContext, QuotaEvent, QuotaInput } from './quota-types.js';
import {
  fullWindow,
  newestUsage,
  WINDOW_LENGTH,
  windowsOverThreshold,
  windowsToWarnOf,
  type LiveWindow,
} from './usage-windows.js';

interface Args {
  context: QuotaContext;
  event: QuotaEvent;
}

function evidenceOf(event: QuotaEvent): Evidence {
  assertEvent(event, 'evidence.seen');
  return event.evidence;
}

function checkOf(event: QuotaEvent): LoginCheck {
  assertEvent(event, 'login.checked');
  return event.check;
}

function isCoolingDown({ desired, cooledAfter }: QuotaContext): boolean {
  return desired.lastSwapAt !== cooledAfter;
}

function isFromSuspect({ context, event }: Args): boolean {
  return evidenceOf(event).session === context.suspicion?.session;
}

function windowFilledBy({ context, event }: Args): LiveWindow | undefined {
  assertEvent(event, 'usage.seen');
  return event.turnStartedAt === undefined ? undefined : fullWindow(event.usage, context.now());
}

export const quotaSetup = setup({
  types: { context: {} as QuotaContext, events: {} as QuotaEvent, input: {} as QuotaInput },
  actors: { checkLogin: requiredActor<LoginCheck, { account: string }>('checkLogin') },

  guards: {
    // The four layers against a false swap. The classifier has applied the first two to the text.
    vetoedAsServerError: ({ event }) => evidenceOf(event).kind === 'transient',
    matchesNoStrictPattern: ({ event }) => !barsAccount(evidenceOf(event)),
    needsSecondPoll: ({ event }) => {
      const { source, resetAt } = evidenceOf(event);
      return source === 'pane' && resetAt === null;
    },
    isPaneTextInCooldown: ({ context, event }) => {
      const { source, kind } = evidenceOf(event);
      return source === 'pane' && kind !== 'restricted' && isCoolingDown(context);
    },

    pollDisagrees: (args) => isFromSuspect(args) && !barsAccount(evidenceOf(args.event)),
    isAnotherPaneHit: (args) => {
      const { source, resetAt } = evidenceOf(args.event);
      return source === 'pane' && resetAt === null && !isFromSuspect(args);
    },
    pollAgrees: (args) => isFromSuspect(args) && evidenceOf(args.event).source === 'pane',
    // A banner stays on the screen, and would push the reset away at every poll.
    addsToOutage: ({ event }) =>
      barsAccount(evidenceOf(event)) && evidenceOf(event).source !== 'pane',
    showsExtraUsage: ({ event }) => isExtraUsage(evidenceOf(event)),
    fillsWindow: (args) => windowFilledBy(args) !== undefined,
    /** As after a change of plan. A reply of an earlier turn may carry older figures. */
    emptiesWindow: (args) => {
      const { context, event } = args;
      assertEvent(event, 'usage.seen');
      const { rateLimits, usage, now } = context;
      const isLater = (event.turnStartedAt ?? 0) > (accountWide(rateLimits)?.since ?? 0);
      return isLater && mayBill(rateLimits) && !!fullWindow(usage, now()) && !windowFilledBy(args);
    },
    isRestriction: ({ event }) => evidenceOf(event).kind === 'restricted',
    isFirstWarning: ({ context, event }) =>
      evidenceOf(event).kind === 'warning' &&
      !isExtraUsage(evidenceOf(event)) &&
      Object.values(context.warnedUntil).every((until) => until <= context.now()),
    disprovesOutage: ({ context, event }) => {
      assertEvent(event, 'request.served');
      const { evidence, rateLimits, trouble } = context;
      const barsEveryModel = trouble !== null || accountWide(rateLimits)?.cause === 'refused';
      return barsEveryModel && evidence !== null && event.turnStartedAt > evidence.at;
    },

    isRestricted: ({ context }) => context.trouble === 'restricted',
    needsLogin: ({ context }) => context.trouble === 'login',
    isLimited: ({ context }) => context.rateLimits.length > 0,
    isPaused: ({ context }) => context.paused,
    isSignedOut: ({ event }) => !checkOf(event).signedIn,
    hasNewLogin: ({ context, event }) => {
      const { signedIn, changedAt } = checkOf(event);
      return signedIn && (context.evidence?.kind !== 'login' || changedAt > context.evidence.at);
    },
    hasWindowToWarnOf: ({ context }) => windowsToWarnOf(context).length > 0,
    isOverThreshold: ({ context }) => windowsOverThreshold(context).length > 0,
    isBelowThreshold: ({ context }) => windowsOverThreshold(context).length === 0,
    isCoolingDown: ({ context }) => isCoolingDown(context),
  },

  delays: {
    nextReset: ({ context }) => timeUntil(context.rateLimits[0]?.until ?? 0, context.now),
    secondPollOverdue: ({ context }) => 2 * context.desired.settings.pollIntervalMs + MINUTE,
    pollInterval: ({ context }) => context.desired.settings.pollIntervalMs,
    cooldown: ({ context: { desired, now } }) =>
      Math.min(
        desired.settings.cooldownMs,
        timeUntil((desired.lastSwapAt ?? 0) + desired.settings.cooldownMs, now),
      ),
    // One more millisecond, as a timer may fire a hair before the wall clock agrees.
    windowEnd: ({ context }) =>
      1 + timeUntil(Math.min(...windowsOverThreshold(context).map((it) => it.endsAt)), context.now),
  },

  actions: {
    setDesired: assign(({ event }) => desiredOf(event)),
    logIgnored: sendParent(({ context, event }: Args, why: string) => {
      const { session, source, pattern, snippet } = evidenceOf(event);
      const origin = `${source} of ${session ?? context.desired.account.name}`;
      return logLine('info', `No swap (${why}): ${origin} matched ${pattern}: "${snippet}"`);
    }),
    suspect: assign({ suspicion: ({ event }) => evidenceOf(event) }),
    dropSuspicion: assign({ suspicion: null }),
    countStrike: assign({ strikes: ({ context }) => context.strikes + 1 }),
    forgetStrikes: assign({ strikes: 0 }),

    acceptEvidence: enqueueActions(({ context, event, enqueue }) => {
      const evidence = evidenceOf(event);
      const { account, settings } = context.desired;
      enqueue.assign({ evidence });
      if (evidence.kind === 'limit') {
        const limit = limitFor(evidence, context.strikes, settings.defaultWaitMs);
        enqueue.assign({ rateLimits: withLimit(context.rateLimits, limit) });
      } else if (evidence.kind === 'login') {
        enqueue.assign({ trouble: 'login' });
        enqueue.sendParent(notice(loginNeeded(account, evidence)));
      } else {
        enqueue.assign({ trouble: 'restricted' });
        enqueue.sendParent(notice(restricted(account, evidence)));
      }
    }),
    acceptExtraUsage: enqueueActions(({ context, event, enqueue }) => {
      const evidence = evidenceOf(event);
      const { account, settings } = context.desired;
      const rateLimits = withLimit(
        context.rateLimits,
        limitFor(evidence, 1, settings.defaultWaitMs),
      );
      enqueue.assign({ evidence, rateLimits });
      if (accountWide(context.rateLimits)?.cause === 'billed') return;
      enqueue.sendParent(notice(extraUsageBegan(account, evidence, rateLimits)));
    }),
    limitFullWindow: assign((args) => {
      const { rateLimits, evidence, now } = args.context;
      const window = windowFilledBy(args);
      if (!window) return {};
      return {
        rateLimits: withLimit(rateLimits, limitForFull(window, now())),
        evidence: rateLimits.length > 0 ? evidence : null,
      };
    }),
    acceptSignOut: enqueueActions(({ context, enqueue }) => {
      enqueue.assign({ trouble: 'login', evidence: null });
      enqueue.sendParent(notice(loginNeeded(context.desired.account, null)));
    }),
    shareLoginCheck: raise((_, check: LoginCheck) => ({ type: 'login.checked' as const, check })),

    dropLapsedLimits: assign(({ context: { rateLimits, epoch, now } }) => {
      const left = rateLimits.filter((limit) => limit.until > now());
      return left.length < rateLimits.length ? { rateLimits: left, epoch: epoch + 1 } : {};
    }),
    endFirstLimit: assign(({ context }) => ({
      rateLimits: context.rateLimits.slice(1),
      epoch: context.epoch + 1,
    })),
    endOutage: assign(({ context: { rateLimits, usage, trouble, epoch, now }, event }) => {
      assertEvent(event, 'request.served');
      const left = afterServing(rateLimits, event.model, fullWindow(usage, now()) !== undefined);
      const hasEnded = trouble !== null || left.length < rateLimits.length;
      return { rateLimits: left, trouble: null, strikes: 0, epoch: epoch + Number(hasEnded) };
    }),
    endAccountWideLimit: assign(({ context }) => ({
      rateLimits: context.rateLimits.filter((limit) => limit.model !== null),
      epoch: context.epoch + 1,
    })),
    endLoginTrouble: assign(({ context }) => ({ trouble: null, epoch: context.epoch + 1 })),
    forgetEverything: assign(({ context }) => ({
      rateLimits: [],
      trouble: null,
      evidence: null,
      usage: null,
      strikes: 0,
      epoch: context.epoch + 1,
    })),
    setPaused: assign((_, paused: boolean) => ({ paused })),
    endCooldown: assign({ cooledAfter: ({ context }) => context.desired.lastSwapAt }),

    takeUsage: assign(({ context, event }) => {
      assertEvent(event, 'usage.seen');
      return { usage: newestUsage(context.usage, event.usage, context.now()) };
    }),
    sharpenLimits: assign(({ context, event }) => {
      assertEvent(event, 'usage.seen');
      return { rateLimits: sharpened(context.rateLimits, event.usage) };
    }),
    warnOfWindows: enqueueActions(({ context, enqueue }) => {
      const warnedUntil = { ...context.warnedUntil };
      for (const window of windowsToWarnOf(context)) {
        warnedUntil[window.name] = window.endsAt;
        enqueue.sendParent(notice(windowFilling(context.desired.account, window)));
      }
      enqueue.assign({ warnedUntil });
    }),
    passOnWarning: enqueueActions(({ context, event, enqueue }) => {
      const fiveHour = context.now() + WINDOW_LENGTH.fiveHour;
      enqueue.assign({ warnedUntil: { ...context.warnedUntil, fiveHour } });
      enqueue.sendParent(notice(warningShown(context.desired.account, evidenceOf(event))));
    }),
  },
});
