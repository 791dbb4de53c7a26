import type { LivePaneSnapshot, PauseScope, PromptKind, SessionContext } from './session-types.js';

// What a session wants, and what stands in its way. Pure readings of its context.

export function isPooled({ desired }: SessionContext): boolean {
  return desired.settings.kind === 'autonomous';
}

/** A pool session runs Claude Code only for a task. */
export function hasNoPurpose(context: SessionContext): boolean {
  return isPooled(context) && context.desired.job === null;
}

/** An interactive session is the operator's to continue. */
export function promptsItself({ desired }: SessionContext): boolean {
  return desired.settings.kind !== 'interactive' || desired.job !== null;
}

/** What to say at the next chance. */
export function nextPrompt(context: SessionContext): PromptKind | null {
  const { pendingPrompt, failedTurn, inTurn } = context;
  if (pendingPrompt !== null) return pendingPrompt;
  if (context.abandoned || !promptsItself(context)) return null;
  if (failedTurn) return failedTurn.evidence.kind === 'transient' ? 'retry' : 'continue';
  return inTurn ? 'continue' : null;
}

export function isOnWrongAccount({ launch, desired: { assignment } }: SessionContext): boolean {
  return launch !== null && launch.account !== assignment.account;
}

export function isOrderedAway(context: SessionContext): boolean {
  const { assignment } = context.desired;
  // A session that has not been refused may not be using the spent model at all.
  const changesModel =
    context.launch?.model !== assignment.model &&
    (assignment.model === null || context.failedTurn !== null);
  return assignment.mayMove && (isOnWrongAccount(context) || changesModel);
}

/** Of a blocked session: the dialog is one of those that open before any work. */
export function isYetToStart({
  launch,
  inTurn,
}: Pick<SessionContext, 'launch' | 'inTurn'>): boolean {
  return launch?.hooksWork === false && !inTurn;
}

function runsOnOneOf({ launch }: SessionContext, accounts: string[]): boolean {
  return launch !== null && accounts.includes(launch.account);
}

/** It has a turn to take up, which its account cannot serve. */
export function isStranded(context: SessionContext): boolean {
  const { failedTurn, pendingPrompt, desired } = context;
  return (
    failedTurn !== null ||
    (pendingPrompt !== null && runsOnOneOf(context, desired.assignment.unusable))
  );
}

/** Of a session at rest. */
export function wantsToMove(context: SessionContext): boolean {
  const { assignment, settings } = context.desired;
  // Its task waits for more quota after a turn that ended near the limit.
  const hasWrappedUp =
    Boolean(context.work?.lastTurn) && runsOnOneOf(context, assignment.overThreshold);
  const mustLeave =
    isStranded(context) || hasWrappedUp || runsOnOneOf(context, assignment.forbidden);
  return isOrderedAway(context) && (mustLeave || settings.move === 'when_idle');
}

/** Whether its turn should end after the running tools. An interactive one is the operator's. */
export function pauseWanted(context: SessionContext): PauseScope | null {
  const { assignment, settings } = context.desired;
  if (settings.kind === 'interactive') return null;
  if (runsOnOneOf(context, assignment.forbidden)) return 'all';
  const shouldFollow =
    assignment.open && assignment.mayMove && assignment.mayPause && isOnWrongAccount(context);
  return shouldFollow && settings.move === 'when_idle' && !context.pauseIsFutile ? 'main' : null;
}

/** Of a session at rest: the time has come to take its work up again, where it is. */
export function isDue(context: SessionContext): boolean {
  const { failedTurn, pendingPrompt, desired } = context;
  if (!desired.assignment.open || hasNoPurpose(context)) return false;
  if (failedTurn === null) return pendingPrompt !== null && !isStranded(context);
  if (wantsToMove(context)) return false;
  return failedTurn.evidence.kind === 'transient'
    ? context.retryIsDue
    : failedTurn.epoch !== desired.assignment.epoch;
}

export function hasErrand(context: SessionContext): boolean {
  return context.awaitsRest || hasNoPurpose(context) || wantsToMove(context) || isDue(context);
}

/** In a limit's menu, or retrying until its reset. Unlike a banner, neither can be an old one. */
export function waitsAtLimit({ screen }: LivePaneSnapshot): boolean {
  return screen === 'limitMenu' || screen === 'limitRetry';
}

/** No key is ever pressed in a menu, and a process keeps the login that it started with. */
export function needsRelaunch(context: SessionContext, snapshot: LivePaneSnapshot): boolean {
  const { failedTurn, pendingPrompt } = context;
  // No tool asks for anything in a turn that was cut off, so such a dialog is a limit menu too.
  const inMenu = waitsAtLimit(snapshot) || (snapshot.screen === 'dialog' && failedTurn !== null);
  // A briefing is too long to type.
  return (
    isDue(context) &&
    (inMenu || failedTurn?.evidence.kind === 'login' || pendingPrompt === 'fromCheckpoint')
  );
}

export function wantsToStop(context: SessionContext, snapshot: LivePaneSnapshot): boolean {
  return hasNoPurpose(context) || wantsToMove(context) || needsRelaunch(context, snapshot);
}

export function operatorInTheWay(snapshot: LivePaneSnapshot): string | null {
  if (snapshot.operatorTyping) return 'an operator typing';
  return snapshot.draft === 'theirs' ? 'a draft in the input box' : null;
}

/** What stopping the process now would harm; `null` at a safe point. */
export function obstacleToStopping(
  context: SessionContext,
  snapshot: LivePaneSnapshot,
): string | null {
  const operator = operatorInTheWay(snapshot);
  if (operator) return operator;
  // Just after a refusal, Claude Code still calls itself busy.
  if (snapshot.busy && context.failedTurn === null) return 'a running turn';
  // What a finished task leaves running ends with it.
  if (hasNoPurpose(context)) return null;
  if (snapshot.toolRunning || context.backgroundAgents > 0) return 'a background task';
  return snapshot.screen === 'dialog' && context.failedTurn === null ? 'an open dialog' : null;
}

/** Keys would reach the input box, and nobody else is using it. */
export function takesKeys(snapshot: LivePaneSnapshot): boolean {
  return (
    snapshot.screen === 'input' &&
    !snapshot.busy &&
    !snapshot.inCopyMode &&
    !operatorInTheWay(snapshot)
  );
}
