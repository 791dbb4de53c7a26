import { assertEvent, assign, enqueueActions, sendParent, setup } from 'xstate';
import { notice, logLine } from '../announce.js';
import { answer, refusal } from '../answer.js';
import { desiredOf } from '../desired-state.js';
import { requiredActor } from '../required-actor.js';
import { HOUR, MINUTE, SECOND } from '../time.js';
import * as choice from './choice.js';
import * as progress from './progress.js';
import * as notices from './switcher-notices.js';
import type {
  Swap,
  SwapRequested,
  SwitcherContext,
  SwitcherEvent,
  SwitcherInput,
} from './switcher-types.js';

const { swapOf } = progress;

interface Args {
  context: SwitcherContext;
  event: SwitcherEvent;
}

function requestOf(event: SwitcherEvent): SwapRequested {
  assertEvent(event, 'swap.requested');
  return event;
}

function requestIdOf(event: SwitcherEvent): string {
  assertEvent(event, ['swap.requested', 'swap.cancelled']);
  return event.requestId;
}

function nextTarget(context: SwitcherContext): string | null {
  const { from, reason, pinned } = swapOf(context);
  return pinned ? null : choice.targetFor(context, from, reason);
}

function withRejected(context: SwitcherContext, reason: string): Partial<SwitcherContext> {
  return { rejected: [...context.rejected, { account: swapOf(context).to, reason }] };
}

/** A reset that proves early starts a new wait at once. That is the same wait to the operator. */
function continuesLastWait(context: SwitcherContext): boolean {
  const rateLimits = choice.accountNamed(context, context.active)?.persisted.rateLimits ?? [];
  const now = context.now();
  return (
    now - context.waitEndedAt < 2 * MINUTE && rateLimits.every(({ until }) => until - now <= HOUR)
  );
}

/** An operator who let a threshold pass is asked again when the work stops. */
function questionOf(context: SwitcherContext): 'asking' | 'askingEarly' {
  return choice.proposalOf(context)?.reason === 'threshold' ? 'askingEarly' : 'asking';
}

function wants(context: SwitcherContext, mode: 'auto' | 'ask'): boolean {
  if (context.desired.settings.mode !== mode || choice.restrictedAccount(context)) return false;
  return choice.proposalOf(context) !== null;
}

export const switcherSetup = setup({
  types: {
    context: {} as SwitcherContext,
    events: {} as SwitcherEvent,
    input: {} as SwitcherInput,
  },

  actors: {
    /** Rejects, with the cause and the mend, unless it is signed in, onboarded and trusts them all. */
    checkTarget: requiredActor<void, { account: string; directories: string[] }>('checkTarget'),
    checkpoint: requiredActor<void, { sessions: string[]; reason: string }>('checkpoint'),
    persist: requiredActor<void>('persist'),
    /** Does nothing when `swap.symlink` is not set. */
    pointSymlink: requiredActor<void, { account: string }>('pointSymlink'),
  },

  delays: {
    gathering: 250,
    checkpointDeadline: 2 * SECOND,
    stopDeadline: 15 * SECOND,
    launchDeadline: 3 * MINUTE,
    secondChance: 2 * MINUTE,
  },

  guards: {
    isEnabled: ({ context }) => context.desired.enabled,
    mayRest: ({ context }) =>
      !context.desired.enabled && !progress.isAnyoneBetweenProcesses(context),
    hasSwap: ({ context }) => context.swap !== null,
    isSanctioned: ({ context }) => choice.restrictedAccount(context) !== undefined,
    shouldSwap: ({ context }) => context.desired.enabled && wants(context, 'auto'),
    shouldAsk: ({ context }) => wants(context, 'ask'),
    hasQuota: ({ context }) => choice.isUsable(context, context.active),
    mustWait: ({ context }) =>
      !choice.isUsable(context, context.active) &&
      !wants(context, 'auto') &&
      !choice.restrictedAccount(context),
    fallbackIsNews: ({ context }) =>
      context.announced !== 'fallback' &&
      choice.fallbackModelOn(context, context.active) !== null &&
      !wants(context, 'auto'),
    hasStaleAnnouncement: ({ context }) =>
      context.announced !== null &&
      choice.isUsable(context, context.active) &&
      choice.fallbackModelOn(context, context.active) === null,
    declineIsMoot: ({ context }) =>
      context.declined !== null && choice.reasonsToLeave(context)[0] !== context.declined,
    waitIsNews: ({ context }) => context.announced !== 'waiting',
    questionIsNews: ({ context }) => context.announced !== questionOf(context),
    activeIsProven: ({ context }) => context.unproven && progress.oneIsUpOnActive(context),

    namesActiveAccount: ({ context, event }) => requestOf(event).account === context.active,
    hasTarget: ({ context, event }) =>
      context.desired.enabled && choice.targetOfRequest(context, requestOf(event)) !== null,
    agreesWithSwap: ({ context, event }) =>
      [null, swapOf(context).to].includes(requestOf(event).account),

    isByOperator: ({ context }) => context.requestIds.length > 0,
    // A child's `always` goes before its parent's, so this must leave a sanction to the halt.
    targetIsSpent: ({ context }) =>
      !choice.restrictedAccount(context) && !choice.isUsable(context, swapOf(context).to),
    targetLooksBroken: ({ context }) => progress.targetLooksBroken(context),
    targetHasFailed: ({ context }) =>
      progress.allHaveLaunched(context) && progress.targetLooksBroken(context),
    hasNextTarget: ({ context }) => context.desired.enabled && nextTarget(context) !== null,
    isSpentWhereItArrived: ({ context }) =>
      context.active === swapOf(context).to && !choice.isUsable(context, context.active),
    mayCommit: ({ context }) => progress.mayCommit(context),
    mayReleaseMore: ({ context }) => progress.nextToRelease(context).length > 0,
    allHaveLaunched: ({ context }) => progress.allHaveLaunched(context),
    isBackHome: ({ context }) => progress.isBackHome(context),
  },

  actions: {
    setDesired: assign(({ event }) => desiredOf(event)),
    refuse: sendParent(({ event }: Args, reason: string) => refusal(requestIdOf(event), reason)),
    refuseWhileHalted: sendParent(({ context, event }: Args) =>
      refusal(requestIdOf(event), notices.whyHalted(context)),
    ),
    refuseForWantOfTarget: sendParent(({ context, event }: Args) =>
      refusal(requestIdOf(event), notices.whyNoTarget(context, requestOf(event).account)),
    ),
    answerAlreadyThere: sendParent(({ context, event }: Args) =>
      answer([requestIdOf(event)], {
        kind: 'swapped',
        result: {
          swapped: false,
          from: context.active,
          to: context.active,
          durationMs: 0,
          movingLater: progress.movingLater(context),
        },
      }),
    ),
    answerCancelled: sendParent(({ context, event }: Args) =>
      answer([requestIdOf(event)], { kind: 'cancelled', activeAccount: context.active }),
    ),

    beginSwap: enqueueActions(({ context, enqueue }) => {
      const proposal = choice.proposalOf(context);
      if (!proposal) return;
      const swap: Swap = {
        ...proposal,
        from: context.active,
        force: false,
        pinned: false,
        startedAt: context.now(),
      };
      const started = notices.swapStarted(context, swap);
      enqueue.assign({ swap });
      const isRetry = context.lastFailure?.reason === swap.reason;
      enqueue.sendParent(
        isRetry ? logLine('info', `Trying again. ${started.message}`) : notice(started),
      );
    }),
    beginRequestedSwap: enqueueActions(({ context, event, enqueue }) => {
      const request = requestOf(event);
      const swap: Swap = {
        from: context.active,
        to: choice.targetOfRequest(context, request) ?? context.active,
        reason: 'operator',
        force: request.force,
        pinned: request.account !== null,
        startedAt: context.now(),
      };
      enqueue.assign({ swap, rejected: [], lastFailure: null, requestIds: [request.requestId] });
      enqueue.sendParent(notice(notices.swapStarted(context, swap)));
    }),
    mergeRequest: assign(({ context, event }) => {
      const { requestId, force } = requestOf(event);
      const swap = swapOf(context);
      return {
        requestIds: [...context.requestIds, requestId],
        swap: { ...swap, force: swap.force || force },
      };
    }),
    decline: assign(({ context }) => {
      const [reason = null] = choice.reasonsToLeave(context);
      return context.swap?.reason === 'fail_back' ? { ranOut: [] } : { declined: reason };
    }),
    forgetDecline: assign({ declined: null }),

    rejectTarget: assign(({ context }, reason: string) => withRejected(context, reason)),
    rejectSpentTarget: assign(({ context }) =>
      withRejected(context, `Account ${notices.standingOf(context, swapOf(context).to)}.`),
    ),
    rejectFailedTarget: assign(({ context }) =>
      withRejected(context, notices.nothingStarted(context, swapOf(context).to)),
    ),
    aimAtNextTarget: enqueueActions(({ context, enqueue }) => {
      const to = nextTarget(context) ?? swapOf(context).to;
      enqueue.assign({ swap: { ...swapOf(context), to } });
      enqueue.sendParent(logLine('warn', `${context.rejected.at(-1)?.reason} Trying ${to}.`));
    }),
    forgiveTargets: assign({ rejected: [] }),
    endTrial: assign({ unproven: false }),
    holdAll: assign({ released: [] }),
    release: assign({
      released: ({ context }) => [...context.released, ...progress.nextToRelease(context)],
    }),
    commit: assign({ active: ({ context }) => swapOf(context).to }),

    finishSwap: enqueueActions(({ context, enqueue }) => {
      const { from, to, reason, startedAt } = swapOf(context);
      const at = context.now();
      const result = {
        swapped: true,
        from,
        to,
        durationMs: at - startedAt,
        movingLater: progress.movingLater(context),
      };
      const spent = context.desired.accounts
        .filter(({ state }) => state === 'exhausted')
        .map(({ name }) => name);
      // The breaker says when such an account works again, so work can return to it.
      const wasSetAside = progress.isFailing(context, from);
      const ranOut = new Set([
        ...context.ranOut,
        ...spent,
        ...(reason === 'threshold' || reason === 'limit' || wasSetAside ? [from] : []),
      ]);
      enqueue.assign({
        swap: null,
        count: context.count + 1,
        lastSwapAt: at,
        lastReason: reason,
        // The operator's own choice of account is not undone.
        ranOut:
          reason === 'operator'
            ? []
            : [...ranOut].filter((name) => name !== to || spent.includes(to)),
        declined: null,
        announced: null,
        lastFailure: null,
        unproven: reason !== 'operator' && !progress.oneIsUpOnActive(context),
        shunned: [
          ...context.shunned.filter((name) => name !== to),
          ...(reason === 'launch_failed' && !wasSetAside ? [from] : []),
        ],
        requestIds: [],
        rejected: context.rejected.filter(({ account }) => choice.isUsable(context, account)),
      });
      enqueue.sendParent(notice(notices.swapFired(result, reason)));
      enqueue.sendParent(answer(context.requestIds, { kind: 'swapped', result }));
    }),
    turnBack: assign({ active: ({ context }) => swapOf(context).from }),
    failSwap: enqueueActions(({ context, enqueue }, cause: 'rejected' | 'cancelled' | 'halted') => {
      const why = {
        rejected: context.rejected.map(({ reason }) => reason).join(' '),
        cancelled: 'It was cancelled.',
        halted: `${notices.whyHalted(context)}.`,
      }[cause];
      const { reason } = swapOf(context);
      const failed = notices.swapFailed(swapOf(context), why, context.active);
      const isKnown = context.lastFailure?.reason === reason && context.lastFailure.why === why;
      enqueue.sendParent(isKnown ? logLine('warn', failed.message) : notice(failed));
      enqueue.sendParent(answer(context.requestIds, { kind: 'refused', reason: failed.message }));
      enqueue.assign({
        swap: null,
        requestIds: [],
        lastFailure: cause === 'rejected' ? { reason, why } : null,
        rejected: context.rejected.filter(({ account }) => choice.isUsable(context, account)),
      });
    }),

    askOperator: enqueueActions(({ context, enqueue }) => {
      const proposal = choice.proposalOf(context);
      if (proposal) enqueue.sendParent(notice(notices.swapAsked(context, proposal)));
      enqueue.assign({ announced: questionOf(context) });
    }),
    announceWait: enqueueActions(({ context, enqueue }) => {
      const began = notices.waitBegan(context);
      const followsFailure =
        began.type !== 'AllAccountsExhausted' && choice.standingFailure(context) !== null;
      const isKnown =
        followsFailure || continuesLastWait(context) || progress.isFailing(context, context.active);
      enqueue.sendParent(isKnown ? logLine('info', began.message) : notice(began));
      enqueue.assign({ announced: 'waiting' });
    }),
    announceFallback: enqueueActions(({ context, enqueue }) => {
      enqueue.sendParent(notice(notices.fellBack(context)));
      enqueue.assign({ announced: 'fallback' });
    }),
    endWait: enqueueActions(({ context, enqueue }) => {
      enqueue.assign({ announced: null, waitEndedAt: context.now(), lastFailure: null });
      enqueue.sendParent(logLine('info', `Work resumes on account ${context.active}.`));
    }),
    forgetAnnouncement: assign({ announced: null }),
    announceSymlinkFailure: sendParent(({ context }: Args, why: string) =>
      notice(notices.symlinkFailed(context.active, why)),
    ),
  },
});
