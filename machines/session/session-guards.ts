import { assertEvent } from 'xstate';
import type { Blame } from '../breaker/breaker-types.js';
import { barsAccount, isPermanent, isPolicyRefusal, PATTERN, type Evidence } from '../evidence.js';
import { SECOND } from '../time.js';
import { isAboutChangingAccount, isAboutResuming } from './dialogs.js';
import { blameFor, isOutOfRestarts, processFault, requestFault } from './faults.js';
import {
  hasErrand,
  hasNoPurpose,
  isDue,
  isOnWrongAccount,
  isOrderedAway,
  isStranded,
  isYetToStart,
  needsRelaunch,
  nextPrompt,
  obstacleToStopping,
  operatorInTheWay,
  promptsItself,
  takesKeys,
  waitsAtLimit,
  wantsToStop,
} from './intent.js';
import type {
  LivePaneSnapshot,
  SessionContext,
  SessionEvent,
  SessionState,
  PaneSnapshot,
} from './session-types.js';

export const STALLED = 'Claude Code stalled.';
/** With no hooks, how long a launch is given to take its prompt before we assume that it did. */
const PROMPT_TAKEN_AFTER = 5 * SECOND;

/** Claude Code still calls itself busy for a moment after a turn has ended or been refused. */
const BUSY_LINGERS = 5 * SECOND;

export interface Args {
  context: SessionContext;
  event: SessionEvent;
}

export function snapshotOf(event: SessionEvent): PaneSnapshot {
  assertEvent(event, 'pane.seen');
  return event.snapshot;
}

export function refusalOf(event: SessionEvent): Evidence {
  if (event.type === 'pane.seen' && !event.snapshot.gone) return event.snapshot.evidence;
  assertEvent(event, ['turn.failed', 'subagent.failed']);
  return event.evidence;
}

/** A guard on a poll. A poll that began before the newest hook has been overtaken by it. */
function polled(test: (snapshot: LivePaneSnapshot, context: SessionContext) => boolean) {
  return ({ context, event }: Args): boolean => {
    const snapshot = snapshotOf(event);
    return !snapshot.gone && snapshot.at >= context.heartbeat && test(snapshot, context);
  };
}

/** A guard on the look that the session itself has just taken. */
function looked(test: (snapshot: LivePaneSnapshot, context: SessionContext) => boolean) {
  return ({ context }: Args): boolean =>
    context.snapshot !== null && test(context.snapshot, context);
}

/**
 * The pane has no age: Esc takes a prompt back, and an old banner is the last line again. So once a
 * hook or the transcript has announced a turn, a refusal is theirs to tell. No menu is ever old.
 */
function paneSays(
  snapshot: LivePaneSnapshot,
  { launch, inTurn, turnStartedAt }: SessionContext,
): boolean {
  if (!launch?.paneCounts) return false;
  if (waitsAtLimit(snapshot) && inTurn) return true;
  return !snapshot.busy && turnStartedAt < launch.at && (inTurn || !launch.hooksWork);
}

/** The account has not taken the refusal in: it awaits a second poll, or is cooling down. */
function refusalIsUnconfirmed(context: SessionContext): boolean {
  const { assignment } = context.desired;
  return (
    assignment.open && assignment.epoch === context.failedTurn?.epoch && !isOnWrongAccount(context)
  );
}

function objectsToMove({ conversation }: SessionContext, text: string | null): boolean {
  return conversation?.cameFrom !== undefined && isAboutChangingAccount(text ?? '');
}

function refusesMove({ conversation }: SessionContext, { pattern }: Evidence): boolean {
  return conversation?.cameFrom !== undefined && pattern === PATTERN.accountChange;
}

function isAwayFromOrigin(context: SessionContext): boolean {
  return context.conversation?.staysOn !== undefined && isOnWrongAccount(context);
}

export const sessionGuards = {
  was: ({ context }: Args, states: SessionState[]): boolean => states.includes(context.storedState),

  hasPurpose: ({ context }: Args): boolean => !hasNoPurpose(context),
  hasNoPurpose: ({ context }: Args): boolean => hasNoPurpose(context),
  mayLaunch: ({ context }: Args): boolean => context.desired.assignment.mayLaunch,
  hasItsTurn: ({ context: { desired } }: Args): boolean =>
    desired.assignment.mayLaunch && !desired.mustQueue,
  isSpare: ({ context }: Args): boolean => !context.desired.settings.permanent,
  isForcedAway: ({ context }: Args): boolean =>
    context.desired.assignment.force && isOrderedAway(context),
  isAbandoned: ({ context }: Args): boolean => context.abandoned,
  isOnTrial: ({ context }: Args): boolean => context.desired.assignment.onTrial,
  isInWrongHome: ({ context: { conversation, desired } }: Args): boolean =>
    conversation?.account !== desired.assignment.account,
  mayCarry: ({ context: { desired } }: Args): boolean =>
    desired.assignment.mayMove || desired.assignment.mayLaunch,
  launchIsStillWanted: ({ context }: Args): boolean => {
    const { assignment } = context.desired;
    const isWithdrawn = context.abandoned || hasNoPurpose(context);
    return assignment.mayLaunch && !isOnWrongAccount(context) && !isWithdrawn;
  },
  hasStalled: ({ context }: Args): boolean => context.failure === STALLED,
  isOutOfRestarts: ({ context }: Args): boolean => isOutOfRestarts(context),
  processFaultIs: ({ context }: Args, blame: Blame): boolean =>
    blameFor(context, processFault(context)) === blame,
  mustGiveUp: ({ context }: Args): boolean =>
    isOutOfRestarts(context) && blameFor(context, processFault(context)) === 'own',
  errorIs: ({ context }: Args, blame: Blame): boolean =>
    blameFor(context, requestFault(context)) === blame,
  hasError: ({ context }: Args): boolean => context.error !== null,

  hasNoLaunch: ({ context }: Args): boolean => context.launch === null,
  hasComeUp: ({ context: { launch, inTurn } }: Args): boolean =>
    launch?.promptPending === false && (launch.hooksWork || inTurn),
  turnIsOver: ({ context }: Args): boolean => !context.inTurn,
  isCutOff: ({ context }: Args): boolean => context.failedTurn !== null,
  isNotCutOff: ({ context }: Args): boolean => context.failedTurn === null,
  isNotRetrying: ({ context }: Args): boolean => context.failedTurn?.evidence.kind !== 'transient',
  promptIsPending: ({ context }: Args): boolean => context.launch?.promptPending === true,
  hooksWork: ({ context }: Args): boolean => context.launch?.hooksWork === true,
  isInTurn: ({ context }: Args): boolean => context.inTurn,
  isLimited: ({ context: { failedTurn } }: Args): boolean =>
    failedTurn !== null && barsAccount(failedTurn.evidence),
  isRetrying: ({ context }: Args): boolean => context.failedTurn?.evidence.kind === 'transient',
  hasHeartbeat: ({ context: { heartbeat, desired, now } }: Args): boolean =>
    now() - heartbeat < desired.settings.stallAfterMs,

  cutsTurnOff: ({ context, event }: Args): boolean => {
    const evidence = refusalOf(event);
    return barsAccount(evidence) || (evidence.kind === 'transient' && promptsItself(context));
  },
  /** Also when the hook's words for it were not known, and the transcript's record then tells. */
  isPolicyRefusal: ({ context: { inTurn, failedTurn, error }, event }: Args): boolean =>
    isPolicyRefusal(refusalOf(event)) && (inTurn || failedTurn !== null || error !== null),
  isPermanentError: ({ context, event }: Args): boolean =>
    context.inTurn && isPermanent(refusalOf(event)),
  /** The transcript can be read after later hooks, as when the daemon was down. */
  isOfEarlierTurn: ({ context, event }: Args): boolean => {
    assertEvent(event, ['turn.failed', 'turn.interrupted']);
    return (event.type === 'turn.failed' ? event.evidence : event).at < context.turnStartedAt;
  },
  /** The hook and the transcript both tell of one failure. Only a graver verdict is news. */
  repeatsCutOff: ({ context: { failedTurn }, event }: Args): boolean =>
    failedTurn !== null && (barsAccount(failedTurn.evidence) || !barsAccount(refusalOf(event))),
  /** Its second telling must not undo an `account clear` that came in between. */
  repeatsClearedRefusal: ({ context }: Args): boolean => {
    const { failedTurn, desired } = context;
    const isOver = failedTurn?.epoch !== desired.assignment.epoch && !isOnWrongAccount(context);
    return failedTurn !== null && barsAccount(failedTurn.evidence) && isOver;
  },
  /** A Stop hook of the operator's can make a turn go on, and a subagent's failure can pass for ours. */
  contradictsRest: ({ context: { inTurn, failedTurn, error }, event }: Args): boolean => {
    assertEvent(event, 'tool.used');
    return !inTurn && event.at > ((failedTurn ?? error)?.evidence.at ?? 0);
  },
  refusalGoesUnheeded: polled((_, context) => refusalIsUnconfirmed(context)),

  processWasGoneAtStart: ({ event }: Args): boolean => {
    assertEvent(event, 'pane.seen');
    return event.snapshot.gone && event.atStart === true;
  },
  isGone: (_: Args, snapshot: PaneSnapshot): boolean => snapshot.gone,
  /** As when a swap to a target that hangs is cancelled. One that shows a screen may be in use. */
  hangsWhereItIsNotWanted: ({ context }: Args, snapshot: PaneSnapshot): boolean =>
    !snapshot.gone &&
    snapshot.screen === 'other' &&
    !snapshot.busy &&
    isOrderedAway(context) &&
    !context.launch?.hooksWork,
  /** A dialog that opened before the first hook holds no work. */
  isInUse: ({ context }: Args, snapshot: PaneSnapshot): boolean => {
    if (snapshot.gone || (snapshot.screen === 'dialog' && !context.launch?.hooksWork)) return false;
    return obstacleToStopping(context, snapshot) !== null;
  },
  processIsGone: ({ event }: Args): boolean => snapshotOf(event).gone,
  paneShowsRefusal: polled(
    (snapshot, context) => paneSays(snapshot, context) && barsAccount(snapshot.evidence),
  ),
  paneShowsError: polled(
    (snapshot, context) =>
      paneSays(snapshot, context) &&
      snapshot.evidence.kind === 'transient' &&
      promptsItself(context),
  ),
  paneShowsDialog: polled((snapshot) => snapshot.screen === 'dialog'),
  paneShowsNoDialog: polled(
    (snapshot) => snapshot.screen === 'input' || snapshot.screen === 'limitMenu',
  ),
  paneShowsUnseenTurn: polled(
    (snapshot, { launch, inTurn, turnOverAt }) =>
      snapshot.busy &&
      !waitsAtLimit(snapshot) &&
      !inTurn &&
      launch?.hooksWork === false &&
      snapshot.at > turnOverAt + BUSY_LINGERS,
  ),
  paneShowsRest: polled((snapshot) => !snapshot.busy && snapshot.screen === 'input'),
  paneWithdrawsRefusal: polled(
    (snapshot, context) =>
      refusalIsUnconfirmed(context) &&
      context.failedTurn?.evidence.source === 'pane' &&
      !barsAccount(snapshot.evidence),
  ),

  seesDialog: looked((snapshot) => snapshot.screen === 'dialog'),
  asksToChangeAccount: looked(
    ({ screen, question }, context) => screen === 'dialog' && objectsToMove(context, question),
  ),
  refusesToChangeAccount: looked(({ evidence }, context) => refusesMove(context, evidence)),
  turnIsRefusedOverAccount: ({ context, event }: Args): boolean =>
    refusesMove(context, refusalOf(event)),
  exitedOverAccount: ({ context, event }: Args): boolean => {
    const snapshot = snapshotOf(event);
    return snapshot.gone && objectsToMove(context, snapshot.detail);
  },
  wasDeclined: ({ context, event }: Args): boolean =>
    snapshotOf(event).gone && isAwayFromOrigin(context),
  mayGoBack: ({ context }: Args): boolean =>
    isAwayFromOrigin(context) && context.desired.assignment.open,
  mayLeaveStartUpDialog: ({ context }: Args): boolean =>
    isYetToStart(context) && isOrderedAway(context) && !isAwayFromOrigin(context),
  /** One about the conversation, or one that it met on its last account too, is not the target's fault. */
  seesStartUpDialogOnTrial: looked(
    ({ screen, question }, { desired, launch, wasBlockedElsewhere }) =>
      screen === 'dialog' &&
      !wasBlockedElsewhere &&
      desired.assignment.onTrial &&
      launch?.hooksWork === false &&
      !isAboutResuming(question ?? ''),
  ),
  seesInputBox: looked(
    (snapshot, { launch }) => snapshot.screen === 'input' && !launch?.promptPending,
  ),
  seesPromptTaken: looked(
    (snapshot, { launch }) =>
      snapshot.screen !== 'other' &&
      launch?.hooksWork === false &&
      snapshot.at - launch.at >= PROMPT_TAKEN_AFTER,
  ),

  hasErrand: ({ context }: Args): boolean => hasErrand(context),
  hasNoErrand: ({ context }: Args): boolean => !hasErrand(context),
  hasComeToRest: looked(
    (snapshot, { awaitsRest, graceIsOver }) => awaitsRest && (!snapshot.busy || graceIsOver),
  ),
  isSafeToStop: looked(
    (snapshot, context) => wantsToStop(context, snapshot) && !obstacleToStopping(context, snapshot),
  ),
  hasNothingToSay: looked(
    (snapshot, context) =>
      isDue(context) && !nextPrompt(context) && !needsRelaunch(context, snapshot),
  ),
  mayType: looked(
    (snapshot, context) => isDue(context) && takesKeys(snapshot) && snapshot.draft === 'none',
  ),
  maySubmit: looked(
    (snapshot, context) => isDue(context) && takesKeys(snapshot) && snapshot.draft === 'ours',
  ),
  dialogHoldsPrompt: looked(
    (snapshot, context) =>
      isDue(context) && snapshot.screen === 'dialog' && context.failedTurn === null,
  ),
  /** Only a session that cannot work where it is gets stopped against an obstacle. */
  cannotStayAnyLonger: looked(
    (snapshot, context) =>
      context.graceIsOver &&
      wantsToStop(context, snapshot) &&
      (isStranded(context) || hasNoPurpose(context)),
  ),
  operatorHoldsPrompt: looked(
    (snapshot, context) =>
      isDue(context) && !needsRelaunch(context, snapshot) && operatorInTheWay(snapshot) !== null,
  ),
  keysDoNotArrive: looked(
    (snapshot, context) =>
      context.graceIsOver &&
      isDue(context) &&
      !snapshot.busy &&
      !obstacleToStopping(context, snapshot),
  ),
};
