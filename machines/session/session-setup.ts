import { assertEvent, assign, enqueueActions, sendParent, setup } from 'xstate';
import { notice, logLine } from '../announce.js';
import { isExtraUsage } from '../evidence.js';
import type { AccountSignal, AccountSignalled } from '../quota/quota-types.js';
import { backOff, MINUTE, SECOND, timeUntil } from '../time.js';
import { isOutOfRestarts } from './faults.js';
import {
  hasNoPurpose,
  isOnWrongAccount,
  isStranded,
  nextPrompt,
  obstacleToStopping,
  operatorInTheWay,
  promptsItself,
  wantsToMove,
} from './intent.js';
import { isReassigned } from './assignment.js';
import { sessionEffects, type Copied } from './session-effects.js';
import { refusalOf, sessionGuards, snapshotOf, type Args } from './session-guards.js';
import * as notices from './session-notices.js';
import type {
  Launch,
  LivePaneSnapshot,
  SessionContext,
  SessionEvent,
  SessionInput,
  PaneSnapshot,
} from './session-types.js';
import * as persisted from './turn-facts.js';

/** One failure is bad luck; the operator hears of the third in a row. */
const SETBACKS_BEFORE_ALERT = 3;

export type SessionTag = 'watched' | 'leaving' | 'parked' | 'spawning' | 'starting' | 'faulted';

function toAccount({ launch, desired }: SessionContext, signal: AccountSignal): AccountSignalled {
  return {
    type: 'account.signalled',
    account: launch?.account ?? desired.assignment.account,
    signal,
  };
}

/** A warning is passed on at each look, and the notice of extra usage only as it appears. */
function warningIn(
  context: SessionContext,
  { evidence }: LivePaneSnapshot,
): AccountSignalled | null {
  const isKnown = isExtraUsage(evidence) && context.showsExtraUsage;
  if (evidence.kind !== 'warning' || !context.launch?.paneCounts || isKnown) return null;
  return toAccount(context, { type: 'evidence.seen', evidence });
}

export const sessionSetup = setup({
  types: {
    context: {} as SessionContext,
    events: {} as SessionEvent,
    input: {} as SessionInput,
    tags: {} as SessionTag,
  },
  actors: sessionEffects,
  guards: sessionGuards,

  delays: {
    linger: MINUTE,
    // Sparing, since looks take the CPU from the launches that they wait for.
    startUpLook: ({ context }) => backOff(context.looks + 1, 2 * SECOND, 8 * SECOND),
    startUpDeadline: 60 * SECOND,
    provenStable: 10 * MINUTE,
    dialogLingers: 2 * SECOND,
    keysEchoed: 150,
    promptOverdue: 3 * SECOND,
    checkpointDeadline: 3 * SECOND,
    terminateDeadline: 5 * SECOND,
    grace: ({ context: { strandedSince, desired, now } }) =>
      timeUntil((strandedSince ?? now()) + desired.settings.graceMs, now),
    nextLook: ({ context }) => backOff(context.looks, 100, 5 * SECOND),
    restartBackOff: ({ context }) => backOff(context.restarts, SECOND, MINUTE),
    setbackBackOff: ({ context }) => backOff(context.setbacks, 2 * SECOND, MINUTE),
    retryBackOff: ({ context }) =>
      backOff(context.retries, 5 * SECOND, 5 * MINUTE) * (0.5 + context.random() / 2),
    silence: ({ context: { heartbeat, desired, now } }) =>
      timeUntil(heartbeat + desired.settings.stallAfterMs, now),
  },

  actions: {
    setDesired: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, 'desired.changed');
      enqueue.assign(persisted.briefed(context, event.desired));
      if (isReassigned(context.desired.assignment, event.desired.assignment))
        enqueue.raise({ type: 'route.changed' });
    }),
    setFirstDesired: assign(({ context }) => persisted.briefed(context, context.desired)),

    beat: assign({ heartbeat: ({ context }) => context.now() }),
    readLastActivity: assign(({ context }, at: number) => ({
      heartbeat: Math.max(context.heartbeat, at),
    })),
    noteConversation: assign(({ context, event }) => {
      assertEvent(event, 'conversation.started');
      return {
        ...persisted.conversationStarted(context, event),
        ...persisted.withLaunch(context, { hooksWork: true }),
        launchError: null,
        wasBlockedElsewhere: false,
      };
    }),
    noteTurnStarted: assign(({ context, event }) => {
      assertEvent(event, 'turn.started');
      const heard =
        event.source === 'hook' ? persisted.withLaunch(context, { hooksWork: true }) : {};
      // A transcript that is read anew also holds the prompts of earlier tasks.
      const isOld = event.at < (context.desired.job?.startedAt ?? 0);
      return persisted.turnStarted({ ...context, ...heard }, event.at, event.namesTask && !isOld);
    }),
    /** For a turn that no hook or record announced. */
    assumeTurnStarted: assign(({ context }, namesTask: boolean) =>
      persisted.turnStarted(context, context.turnStartedAt, namesTask),
    ),
    noteTurnEnded: assign(({ context, event }) => {
      assertEvent(event, 'turn.ended');
      return persisted.turnEnded(context, event);
    }),
    noteTurnPaused: assign(({ context }) => persisted.turnPaused(context)),
    noteStay: assign({ pauseIsFutile: ({ context }) => isOnWrongAccount(context) }),
    noteTurnDropped: assign({ inTurn: false, failedTurn: null }),
    /** The banner stays on the screen, and must not count again. */
    letRefusalGo: assign(({ context }) => ({
      ...persisted.withLaunch(context, { paneCounts: false }),
      failedTurn: null,
    })),
    endTurnWithMessage: assign(({ context, event }) =>
      persisted.turnEnded(context, { ...context, message: refusalOf(event).snippet }),
    ),
    noteError: assign(({ context, event }) => persisted.turnErrored(context, refusalOf(event))),
    /** With a task, it is the task that fails and alerts. */
    endTurnWithError: enqueueActions(({ context, enqueue }) => {
      if (!context.error) return;
      const { evidence } = context.error;
      const ending = { ...context, message: evidence.snippet };
      enqueue.assign(persisted.turnEnded(context, ending, notices.whyTurnFailed(evidence)));
      if (!context.work) enqueue.sendParent(notice(notices.turnFailed(context, evidence)));
    }),
    retryAfterError: assign(({ context }) => ({
      error: null,
      wasRetriedAfterError: true,
      pendingPrompt: context.pendingPrompt ?? (promptsItself(context) ? 'retry' : null),
    })),
    noteCutOff: assign(({ context, event }) => persisted.turnCutOff(context, refusalOf(event))),
    noteRetryIsDue: assign({ retryIsDue: true }),
    noteQuestion: assign(({ context, event }) => {
      if (event.type === 'dialog.opened')
        return { question: event.question, heartbeat: context.now() };
      const snapshot =
        event.type === 'pane.seen' && !event.snapshot.gone ? event.snapshot : context.snapshot;
      return { question: snapshot?.question ?? 'a dialog is open.' };
    }),
    noteSight: enqueueActions(({ context, enqueue }, snapshot: PaneSnapshot) => {
      if (snapshot.gone) {
        enqueue.assign({ snapshot: null });
        enqueue.raise({ type: 'pane.seen', snapshot });
      } else {
        const warning = warningIn(context, snapshot);
        if (warning) enqueue.sendParent(warning);
        enqueue.assign({
          ...persisted.paneSeen(context, snapshot),
          snapshot,
          looks: context.looks + 1,
        });
      }
    }),
    noteFailedLook: enqueueActions(
      ({ context: { snapshot, looks, desired }, enqueue }, why: string) => {
        enqueue.assign({ snapshot: null, looks: looks + 1 });
        // Only the first failure in a row.
        if (snapshot === null && looks > 0) return;
        enqueue.sendParent(logLine('warn', `${desired.settings.name} waits for its pane: ${why}`));
      },
    ),
    /** A turn that is refused again does not start the grace anew. */
    noteStranding: assign(({ context }) => ({
      strandedSince:
        isStranded(context) && wantsToMove(context)
          ? (context.strandedSince ?? context.now())
          : null,
    })),
    noteRest: assign({ awaitsRest: false }),
    noteGraceIsOver: assign({ graceIsOver: true }),
    resetLooks: assign({ snapshot: null, looks: 0, graceIsOver: false }),
    notePoll: enqueueActions(({ context, event, enqueue }) => {
      const snapshot = snapshotOf(event);
      if (snapshot.gone) return;
      enqueue.assign(persisted.panePolled(context, snapshot));
      const warning = warningIn(context, snapshot);
      if (warning) enqueue.sendParent(warning);
    }),

    reportRefusal: sendParent(({ context, event }: Args) =>
      toAccount(context, { type: 'evidence.seen', evidence: refusalOf(event) }),
    ),
    repeatRefusal: sendParent(({ context, event }: Args) => {
      const first = context.failedTurn?.evidence;
      const evidence = first && first.source !== 'pane' ? first : refusalOf(event);
      return toAccount(context, { type: 'evidence.seen', evidence });
    }),
    reportServed: enqueueActions(({ context, event, enqueue }) => {
      assertEvent(event, ['tool.used', 'turn.ended']);
      const { turnStartedAt } = context;
      enqueue.assign({ wasRefused: false, ...persisted.conversationWithout(context, 'cameFrom') });
      enqueue.sendParent(
        toAccount(context, { type: 'request.served', turnStartedAt, model: event.model }),
      );
    }),
    reportUsage: sendParent(({ context, event }: Args) => {
      assertEvent(event, 'usage.reported');
      const { wasRefused, turnStartedAt } = context;
      const served = !wasRefused && { turnStartedAt };
      return toAccount(context, { type: 'usage.seen', usage: event.usage, ...served });
    }),

    announceDialog: sendParent(({ context }: Args) => notice(notices.blocked(context))),
    announceStall: sendParent(({ context }: Args) => notice(notices.stalled(context))),
    announceGivingUp: sendParent(({ context }: Args) => notice(notices.gaveUp(context))),
    announceOverride: enqueueActions(({ context, enqueue }) => {
      const obstacle = context.snapshot && obstacleToStopping(context, context.snapshot);
      if (obstacle && !hasNoPurpose(context)) {
        enqueue.sendParent(notice(notices.graceExpired(context, obstacle)));
      }
    }),
    announceHoldUp: sendParent(({ context }: Args) =>
      notice(
        notices.heldUp(context, (context.snapshot && operatorInTheWay(context.snapshot)) ?? ''),
      ),
    ),

    stayOnOrigin: assign(({ context }) =>
      persisted.withConversation(context, { staysOn: context.conversation?.cameFrom }),
    ),
    announceStay: sendParent(({ context }: Args) => notice(notices.staysBehind(context))),
    /** Claude Code went on where it had asked, so the operator has agreed. */
    noteConsent: assign(({ context }) =>
      isOnWrongAccount(context) ? persisted.conversationWithout(context, 'staysOn') : {},
    ),
    noteBlockedStart: assign({ wasBlockedElsewhere: true }),
    letAskAgain: assign(({ context }) => persisted.conversationWithout(context, 'staysOn')),

    noteFailure: assign((_, failure: string) => ({ failure })),
    countRestart: enqueueActions(({ context, enqueue }) => {
      const attempts = (context.work?.attempts ?? 0) + 1;
      enqueue.assign({
        ...persisted.withWork(context, { attempts }),
        restarts: context.restarts + 1,
      });
      enqueue.sendParent(logLine('warn', `${context.desired.settings.name}: ${context.failure}`));
    }),
    refundAttempts: assign(({ context }) =>
      isOutOfRestarts(context)
        ? { ...persisted.withWork(context, { attempts: 1 }), restarts: 0 }
        : {},
    ),
    forgiveRestarts: assign({ restarts: 0, launchError: null, setbacks: 0 }),
    noteSetback: enqueueActions(({ context, enqueue }, reason: string) => {
      const launchError = { account: null, reason };
      const setbacks = context.setbacks + 1;
      enqueue.assign({ launchError, setbacks });
      enqueue.sendParent(
        setbacks === SETBACKS_BEFORE_ALERT
          ? notice(notices.cannotLaunch({ ...context, launchError }))
          : logLine('warn', `${context.desired.settings.name}: ${launchError.reason}`),
      );
    }),
    blameAccount: assign(
      ({ context: { launchError, launch, desired } }, whose: 'launch' | 'assignment') => ({
        launchError: launchError && {
          ...launchError,
          account: (whose === 'launch' ? launch : desired.assignment)?.account ?? null,
        },
      }),
    ),
    clearSetback: assign({ launchError: null, setbacks: 0 }),

    noteCarried: enqueueActions(({ context, enqueue }, carried: Copied) => {
      const { account, transcriptPath, setAside } = carried;
      if (setAside) enqueue.sendParent(notice(notices.copySetAside(context, account, setAside)));
      if (transcriptPath === null && context.conversation?.used) {
        enqueue.sendParent(notice(notices.transcriptLost(context)));
      }
      enqueue.assign(persisted.carried(context, carried));
    }),
    beginLaunch: assign(({ context }) => {
      const { assignment } = context.desired;
      const pendingPrompt = nextPrompt(context);
      const launch: Launch = {
        ...persisted.newLaunch(context.newId(), assignment, context.now()),
        promptPending: assignment.open && pendingPrompt !== null,
        paneCounts: context.conversation?.transcriptPath === null,
      };
      return {
        ...(assignment.spentModel &&
          persisted.withConversation(context, { fellBackFrom: assignment.spentModel })),
        launch,
        pendingPrompt,
        failedTurn: null,
        inTurn: false,
        abandoned: false,
        backgroundTasks: 0,
        backgroundAgents: 0,
        strandedSince: null,
        pauseIsFutile: false,
        wasRefused: false,
        showsExtraUsage: false,
        heartbeat: launch.at,
      };
    }),
    noteProcess: assign(({ context }, process: Launch['process']) =>
      persisted.withLaunch(context, { process }),
    ),
    dropPendingPrompt: assign(({ context }) =>
      persisted.withLaunch(context, { promptPending: false }),
    ),
    forgetWork: assign(({ context }) => ({
      launch: null,
      conversation: null,
      failedTurn: null,
      error: null,
      inTurn: false,
      abandoned: false,
      restarts: 0,
      retries: 0,
      failure: null,
      launchError: null,
      setbacks: 0,
      freeSince: context.now(),
    })),
  },
});
