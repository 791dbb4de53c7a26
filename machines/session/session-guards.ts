import { PATTERN } from '../evidence.js';
import { paneOf } from '../pane/pane-machine.js';
import { SECOND } from '../time.js';
import type { Turn } from '../turn/turn-types.js';
import { isOutOfRestarts } from './faults.js';
import * as policy from './policy.js';
import { STALLED } from './session-notices.js';
import type * as types from './session-types.js';

/** With no hooks, how long a launch is given to take its prompt before we assume that it did. */
const PROMPT_TAKEN_AFTER = 5 * SECOND;

export interface Args {
  context: types.SessionContext;
  event: types.SessionEvent;
}

function shows(
  test: (pane: types.LivePaneSnapshot, turn: Turn, context: types.SessionContext) => boolean,
) {
  return ({ context, event }: Args): boolean => {
    const pane = paneOf(event);
    return pane !== null && test(pane, context.turn, context);
  };
}

const wasMoved = (turn: Turn): boolean => turn.conversation?.cameFrom !== undefined;

function isAboutResuming(text: string): boolean {
  return /resum\w+ (?:from (?:a )?summary|the full session)/i.test(text);
}

/** Broad on purpose: a miss would send the conversation to yet another account. */
function isAboutChangingAccount(text: string): boolean {
  const namesBoth =
    /\b(?:conversation|session|history)\b/i.test(text) &&
    /\b(?:account|organi[sz]ation|sign-in)\b/i.test(text);
  return namesBoth || /continue this session as|session wasn't opened/i.test(text);
}

export const sessionGuards = {
  was: ({ event }: Args, state: types.SessionState): boolean =>
    event.type === 'xstate.init' && event.input.persisted?.state === state,
  hasNoLaunch: ({ context }: Args): boolean => context.turn.launch === null,
  hasNoWork: ({ context }: Args): boolean => policy.hasNoWork(context.turn),
  hasWork: ({ context }: Args): boolean => !policy.hasNoWork(context.turn),
  hooksWork: ({ context }: Args): boolean => context.turn.launch?.hooksWork === true,
  isSpare: ({ context }: Args): boolean => !context.turn.desired.settings.permanent,
  isAbandoned: ({ context }: Args): boolean => context.turn.state === 'abandoned',
  isOnTrial: ({ context }: Args): boolean => context.turn.desired.assignment.onTrial,
  isOnWrongAccount: ({ context }: Args): boolean => policy.isOnWrongAccount(context.turn),
  mayLaunch: ({ context }: Args): boolean => context.turn.desired.assignment.mayLaunch,
  mayCopy: ({ context: { turn } }: Args): boolean =>
    turn.desired.assignment.mayMove || turn.desired.assignment.mayLaunch,
  isStillWanted: ({ context: { turn } }: Args): boolean =>
    turn.desired.assignment.mayLaunch && turn.state !== 'abandoned' && !policy.hasNoWork(turn),
  hasStalled: ({ context }: Args): boolean => context.failure === STALLED,
  isOutOfRestarts: ({ context }: Args): boolean => isOutOfRestarts(context),
  /** A dialog that opened before the first hook holds no work. */
  isInUse: ({ context: { turn } }: Args, pane: types.PaneSnapshot): boolean =>
    !pane.gone &&
    (pane.screen !== 'dialog' || turn.launch?.hooksWork === true) &&
    policy.obstacleToStopping(turn, pane) !== null,

  isGone: ({ event }: Args): boolean => paneOf(event) === null,
  whileDaemonWasDown: ({ event }: Args): boolean =>
    event.type === 'process.exited' && event.atStart,
  moveWasDeclined: ({ context }: Args): boolean => policy.mustGoBack(context.turn),
  /** While the session backed off, the operator may have answered a dialog that hid the refusal. */
  exitedRefusingMove: ({ context: { turn } }: Args, pane: types.PaneSnapshot): boolean =>
    pane.gone &&
    wasMoved(turn) &&
    !policy.mustGoBack(turn) &&
    !turn.launch?.hooksWork &&
    isAboutChangingAccount(pane.detail),
  refusesMove: ({ context, event }: Args): boolean => {
    if (!wasMoved(context.turn)) return false;
    const exit = 'snapshot' in event ? event.snapshot : event;
    if ('detail' in exit) return isAboutChangingAccount(exit.detail);
    const evidence = event.type === 'turn.failed' ? event.evidence : paneOf(event)?.evidence;
    return evidence?.pattern === PATTERN.accountChange;
  },
  /** As when a swap to a target that hangs is cancelled. One that shows a screen may be in use. */
  hangsOnWrongAccount: shows(
    ({ screen, busy }, turn) =>
      screen === 'other' && !busy && policy.isOrderedAway(turn) && !turn.launch?.hooksWork,
  ),
  asksForConsent: shows(
    ({ screen, question }, turn) =>
      screen === 'dialog' && wasMoved(turn) && isAboutChangingAccount(question ?? ''),
  ),
  /** A start-up dialog that the target causes: not about the conversation, nor met elsewhere too. */
  showsTargetsDialog: shows(
    ({ screen, question }, { desired, launch }, { wasBlockedElsewhere }) =>
      screen === 'dialog' &&
      desired.assignment.onTrial &&
      !(launch?.hooksWork || wasBlockedElsewhere || isAboutResuming(question ?? '')),
  ),
  showsDialog: shows(({ screen }) => screen === 'dialog'),
  showsInputBox: shows(({ screen }, { launch }) => screen === 'input' && !launch?.promptPending),
  promptLooksTaken: shows(
    ({ screen, at }, { launch }) =>
      screen !== 'other' && launch?.hooksWork === false && at - launch.at >= PROMPT_TAKEN_AFTER,
  ),
};
