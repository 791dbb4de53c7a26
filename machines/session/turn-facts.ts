import { barsAccount, isExtraUsage, type Evidence } from '../evidence.js';
import { isPooled, promptsItself } from './intent.js';
import { isReassigned } from './assignment.js';
import type { Copied } from './session-effects.js';
import type {
  Conversation,
  Launch,
  LaunchSignal,
  LivePaneSnapshot,
  DesiredSession,
  SessionContext,
  Work,
} from './session-types.js';

// How each piece of news changes a session's context.

export type Update = Partial<SessionContext>;
type Signal<Type> = Extract<LaunchSignal, { type: Type }>;

export function withLaunch({ launch }: SessionContext, change: Partial<Launch>): Update {
  return { launch: launch && { ...launch, ...change } };
}

export function withWork({ work }: SessionContext, change: Partial<Work>): Update {
  return { work: work && { ...work, ...change } };
}

export function withConversation(
  { conversation }: SessionContext,
  change: Partial<Conversation>,
): Update {
  return { conversation: conversation && { ...conversation, ...change } };
}

export function newLaunch(
  id: string,
  { account, model }: Pick<Launch, 'account' | 'model'>,
  at: number,
): Launch {
  const unseen = { process: null, promptPending: false, hooksWork: false, paneCounts: false };
  return { id, account, model, at, ...unseen };
}

export function trustedDirectoryOf({ trustedDirectory, directory }: Conversation): string {
  return trustedDirectory ?? directory;
}

export function newConversation(
  id: string,
  directory: string,
  trustedDirectory = directory,
): Conversation {
  return {
    id,
    directory,
    ...(trustedDirectory !== directory && { trustedDirectory }),
    account: null,
    transcriptPath: null,
    earlierBytes: 0,
    fellBackFrom: null,
    used: false,
  };
}

export function conversationWithout(
  { conversation }: SessionContext,
  key: 'cameFrom' | 'staysOn',
): Update {
  if (conversation?.[key] === undefined) return {};
  const { [key]: dropped, ...rest } = conversation;
  return { conversation: rest };
}

/** `/clear` and `/resume` change the conversation under a running process. */
function following(context: SessionContext, id: string, transcriptPath: string | null): Update {
  const { conversation } = context;
  if (!conversation) return {};
  if (conversation.id === id) {
    return transcriptPath === null ? {} : { conversation: { ...conversation, transcriptPath } };
  }
  const { cameFrom, staysOn, ...rest } = conversation;
  return {
    conversation: { ...rest, id, transcriptPath, earlierBytes: 0, used: false },
    failedTurn: null,
    error: null,
    inTurn: false,
  };
}

export function conversationStarted(
  context: SessionContext,
  signal: Signal<'conversation.started'>,
): Update {
  return following(context, signal.id, signal.transcriptPath);
}

export function turnStarted(context: SessionContext, at: number, namesTask: boolean): Update {
  const { conversation, launch, work, pendingPrompt } = context;
  // The operator's own prompt does not deliver a task that was meant for their session.
  const taskStillOwed = pendingPrompt === 'task' && !namesTask && !isPooled(context);
  const accounts = [...new Set([...(work?.accounts ?? []), ...(launch ? [launch.account] : [])])];
  return {
    ...withLaunch(context, { promptPending: false, paneCounts: true }),
    ...(taskStillOwed ? {} : withWork(context, { accounts, lastTurn: null })),
    conversation: conversation && { ...conversation, used: true },
    pendingPrompt: taskStillOwed ? pendingPrompt : null,
    failedTurn: null,
    error: null,
    inTurn: true,
    // Only a turn that ends well counts them again.
    backgroundAgents: 0,
    turnStartedAt: at,
    heartbeat: context.now(),
  };
}

type Ending = Pick<Signal<'turn.ended'>, 'message' | 'backgroundTasks' | 'backgroundAgents'>;

/** `error` is why its task cannot go on. */
export function turnEnded(context: SessionContext, signal: Ending, error?: string): Update {
  const { work, pendingPrompt } = context;
  const lastTurn = work && {
    message: signal.message,
    nudges: work.nudges,
    ...(error && { error }),
  };
  return {
    ...(pendingPrompt === 'task' ? {} : withWork(context, { lastTurn })),
    pendingPrompt: pendingPrompt === 'continue' || pendingPrompt === 'retry' ? null : pendingPrompt,
    failedTurn: null,
    error: null,
    inTurn: false,
    turnOverAt: context.now(),
    backgroundTasks: signal.backgroundTasks,
    backgroundAgents: signal.backgroundAgents,
    strandedSince: null,
    pauseIsFutile: false,
    wasRetriedAfterError: false,
    // With agents in the background, Claude Code may never call itself at rest.
    awaitsRest: work !== null && signal.backgroundAgents === 0,
    ...(context.launch?.model === null && withConversation(context, { fellBackFrom: null })),
    restarts: 0,
    retries: 0,
  };
}

/** An error that no retry would cure, in the conversation at least. */
export function turnErrored(context: SessionContext, evidence: Evidence): Update {
  const { launch, desired, now } = context;
  const error = { evidence, account: launch?.account ?? desired.assignment.account };
  return { error, inTurn: false, turnOverAt: now() };
}

/** It gets no `lastTurn`, so its task neither judges it nor nudges. */
export function turnPaused(context: SessionContext): Update {
  return {
    pendingPrompt: context.pendingPrompt ?? 'continue',
    inTurn: false,
    turnOverAt: context.now(),
  };
}

export function turnCutOff(context: SessionContext, evidence: Evidence): Update {
  return {
    failedTurn: { evidence, epoch: context.desired.assignment.epoch },
    inTurn: false,
    turnOverAt: context.now(),
    retryIsDue: false,
    wasRefused: barsAccount(evidence),
    retries: evidence.kind === 'transient' ? context.retries + 1 : context.retries,
  };
}

export function paneSeen(context: SessionContext, snapshot: LivePaneSnapshot): Update {
  const { launch } = context;
  const followed =
    launch?.hooksWork === false && snapshot.conversationId !== null
      ? following(context, snapshot.conversationId, null)
      : {};
  return {
    ...followed,
    ...withLaunch(context, { process: snapshot.process }),
    showsExtraUsage: isExtraUsage(snapshot.evidence),
  };
}

/** Once a poll has found the pane clear, any banner on it is of this launch. */
export function panePolled(context: SessionContext, snapshot: LivePaneSnapshot): Update {
  const isClear = snapshot.screen === 'input' && snapshot.evidence.kind === 'none';
  return {
    ...paneSeen(context, snapshot),
    ...(context.inTurn && snapshot.draft === 'theirs' && { pauseIsFutile: true }),
    ...(isClear && withLaunch(context, { process: snapshot.process, paneCounts: true })),
  };
}

/** Takes up a new job or nudge, or lets go of a job that was withdrawn. */
export function briefed(context: SessionContext, desired: DesiredSession): Update {
  const { job, assignment, settings } = desired;
  const { work } = context;
  const rerouted = isReassigned(context.desired.assignment, assignment);
  const update: Update = { desired, ...(rerouted && { launchError: null, setbacks: 0 }) };
  if (job === null) {
    if (work === null) return update;
    const released = { ...update, work: null, pendingPrompt: null, freeSince: context.now() };
    const begun = context.pendingPrompt !== 'task' || context.launch?.promptPending === true;
    if (!begun) return released;
    const abandoned = context.inTurn || context.launch?.promptPending === true;
    return { ...released, failedTurn: null, error: null, wasRetriedAfterError: false, abandoned };
  }
  if (work?.runId === job.runId) {
    if (work.nudges >= job.nudges) return update;
    return { ...update, ...withWork(context, { nudges: job.nudges }), pendingPrompt: 'nudge' };
  }
  // After the loss of `state.json`, a pool session may be found already at work on the job.
  const underWay =
    settings.kind === 'autonomous' && context.launch !== null && context.launch.at >= job.startedAt;
  return {
    ...update,
    ...(settings.kind === 'autonomous' &&
      !underWay && {
        conversation: newConversation(job.runId, job.workingDirectory, job.trustedDirectory),
      }),
    pendingPrompt: underWay ? 'continue' : 'task',
    work: {
      runId: job.runId,
      assignedAt: context.now(),
      nudges: job.nudges,
      attempts: 1,
      accounts: [],
      lastTurn: null,
      resumedFromCheckpoint: false,
    },
  };
}

export function carried(
  context: SessionContext,
  { account, transcriptPath, bytes }: Copied,
): Update {
  const { conversation } = context;
  if (!conversation) return {};
  if (transcriptPath !== null || conversation.account === null) {
    const { cameFrom = conversation.account, ...rest } = conversation;
    const origin = cameFrom !== null && cameFrom !== account && { cameFrom };
    return { conversation: { ...rest, ...origin, account, transcriptPath, earlierBytes: bytes } };
  }
  // Claude Code refuses an id that it has seen, even when it has nothing to resume under it.
  const { directory, trustedDirectory } = conversation;
  const fresh = { ...newConversation(context.newId(), directory, trustedDirectory), account };
  if (!conversation.used) return { conversation: fresh };
  return {
    ...withWork(context, { resumedFromCheckpoint: true }),
    conversation: fresh,
    pendingPrompt: promptsItself(context) ? 'fromCheckpoint' : null,
  };
}
