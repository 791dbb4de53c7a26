import { assign, sendParent, setup } from 'xstate';
import { notice, logLine } from '../announce.js';
import type { Blame } from '../breaker/breaker-types.js';
import { desiredOf, type DesiredChanged, type ChildInput } from '../desired-state.js';
import { requiredActor } from '../required-actor.js';
import type { FinishedTurn, SessionStatus, Work } from '../session/session-types.js';
import { backOff, MINUTE, SECOND } from '../time.js';
import { markerOf, type Marker } from './marker.js';
import type { Outcome, PersistedTask } from './task-types.js';
import { dispatched, filed, waitsForQuota } from './task-notices.js';

const MAX_REMINDERS = 2;
/** Time is charged a tick at a time, so a suspend or a stopped daemon costs one tick at most. */
const TICK = MINUTE;

export interface DesiredTask {
  /** `null` until the session's actor has reported. */
  session: SessionStatus | null;
  /** The session's account is over a threshold, where Claude Code may wrap up early. */
  isLowOnQuota: boolean;
  /** Nothing that the task started is running any more. */
  hasLeftSession: boolean;
  /** The breaker's word on its `fault`. */
  blame: Blame | null;
  maxAttempts: number;
  /** How long a turn that left background work running may stay without a marker. */
  backgroundPatienceMs: number;
}

export interface TaskInput extends ChildInput<DesiredTask> {
  persisted: PersistedTask;
}

export interface TaskContext extends TaskInput {
  /** Failures of the disk in a row. */
  setbacks: number;
}

export type TaskCommand = { type: 'task.cancelled' };
export type TaskEvent = TaskCommand | DesiredChanged<DesiredTask>;

interface Args {
  context: TaskContext;
}

function workOf({ desired, persisted }: TaskContext): Work | null {
  const work = desired.session?.persisted.work;
  return work?.runId === persisted.runId ? work : null;
}

/** A turn that ended since the last nudge. */
function freshTurn(context: TaskContext): FinishedTurn | null {
  const turn = context.desired.session?.awaitsRest ? null : workOf(context)?.lastTurn;
  return turn?.nudges === context.persisted.nudges ? turn : null;
}

/** What that turn settles. A permanent error fails the task as a marker would. */
function verdictOf(context: TaskContext): Marker | null {
  const turn = freshTurn(context);
  return turn?.error ? { status: 'failed', reason: turn.error } : markerOf(turn?.message ?? '');
}

function timeLeft({ persisted }: TaskContext): number {
  return Math.max(0, persisted.timeoutMs - persisted.spentMs);
}

function withPersisted(
  { persisted }: TaskContext,
  change: Partial<PersistedTask>,
): Partial<TaskContext> {
  return { persisted: { ...persisted, ...change } };
}

function ended(
  context: TaskContext,
  status: Outcome['status'],
  reason: string | null,
): Partial<TaskContext> {
  const finalMessage = workOf(context)?.lastTurn?.message ?? null;
  return withPersisted(context, {
    outcome: { status, reason, finalMessage, finishedAt: context.now() },
  });
}

export const taskSetup = setup({
  types: { context: {} as TaskContext, events: {} as TaskEvent, input: {} as TaskInput },

  actors: {
    persist: requiredActor<void>('persist'),
    /** `false` when the file has gone, has changed or may not be moved. */
    claim: requiredActor<boolean, PersistedTask>('claim'),
    /** `true` when the triage command did the task. */
    triage: requiredActor<boolean, PersistedTask>('triage'),
    wasMovedToDone: requiredActor<boolean, PersistedTask>('wasMovedToDone'),
    file: requiredActor<void, PersistedTask>('file'),
  },

  delays: {
    timeout: ({ context }) => context.persisted.timeoutMs,
    tick: ({ context }) => Math.min(TICK, timeLeft(context)),
    // Claude Code reports a reply's usage some 300 ms after it.
    usageReport: SECOND,
    backgroundPatience: ({ context }) => context.desired.backgroundPatienceMs,
    setbackBackOff: ({ context }) => backOff(context.setbacks, SECOND, MINUTE),
  },

  guards: {
    isAt: ({ context }, step: PersistedTask['step']) => context.persisted.step === step,
    isTrue: (_, answer: boolean) => answer,
    isLastTick: ({ context }) => timeLeft(context) <= TICK,
    needsTriage: ({ context }) => context.persisted.triage,
    hasOutcome: ({ context }) => context.persisted.outcome !== null,
    hasFailed: ({ context }) => context.persisted.outcome?.status === 'failed',
    waitsForQuota: ({ context }) => context.desired.session?.pausesTaskClock ?? true,
    isLowOnQuota: ({ context }) => context.desired.isLowOnQuota,
    hasLeftSession: ({ context }) => context.desired.hasLeftSession,
    sessionGaveUp: ({ context }) =>
      workOf(context) !== null && context.desired.session?.persisted.state === 'failed',
    turnHasEnded: ({ context }) => freshTurn(context) !== null,
    turnIsSuperseded: ({ context }) => freshTurn(context) === null || verdictOf(context) !== null,
    turnHasVerdict: ({ context }) => verdictOf(context) !== null,
    faultIs: ({ context }, blame: Blame) => context.desired.blame === blame,
    leftBackgroundWork: ({ context }) =>
      (context.desired.session?.persisted.backgroundTasks ?? 0) > 0,
    mayNudge: ({ context }) => context.persisted.reminders < MAX_REMINDERS,
  },

  actions: {
    setDesired: assign(({ context, event }) => {
      const briefed = { ...context, ...desiredOf(event) };
      const work = workOf(briefed);
      if (!work) return briefed;
      const { accounts, resumedFromCheckpoint } = work;
      const attempts = Math.min(work.attempts, briefed.desired.maxAttempts);
      const conversationId = briefed.desired.session?.persisted.conversation?.id ?? null;
      return {
        ...briefed,
        ...withPersisted(context, { accounts, resumedFromCheckpoint, attempts, conversationId }),
      };
    }),
    reach: assign(({ context }, step: PersistedTask['step']) => withPersisted(context, { step })),

    startCharging: assign(({ context }) => withPersisted(context, { runningSince: context.now() })),
    stopCharging: assign(({ context }) => {
      const { spentMs, runningSince } = context.persisted;
      const stretch = Math.min(TICK, Math.max(0, context.now() - (runningSince ?? Infinity)));
      return withPersisted(context, { spentMs: spentMs + stretch, runningSince: null });
    }),

    nudge: assign(({ context }) =>
      withPersisted(context, { nudges: context.persisted.nudges + 1 }),
    ),
    countReminder: assign(({ context }) =>
      withPersisted(context, { reminders: context.persisted.reminders + 1 }),
    ),
    succeed: assign(({ context }) => ended(context, 'done', null)),
    fail: assign(({ context }, reason: string) => ended(context, 'failed', reason)),
    reportFault: assign(({ context }, fault: string) => withPersisted(context, { fault })),
    withdrawFault: assign(({ context }) => {
      const { fault, ...persisted } = context.persisted;
      return { persisted };
    }),
    obeyVerdict: assign(({ context }) => {
      const marker = verdictOf(context);
      return marker?.status === 'failed'
        ? ended(context, 'failed', marker.reason)
        : ended(context, 'done', null);
    }),
    failWithSession: assign(({ context }) => {
      const { persisted, desired } = context;
      const reason = `out of attempts (${persisted.attempts}). The last time, ${desired.session?.persisted.failure}`;
      return ended(context, 'failed', reason);
    }),
    overruleFailure: assign(({ context }) => {
      const { outcome } = context.persisted;
      return withPersisted(context, {
        outcome: outcome && { ...outcome, status: 'done', reason: null },
      });
    }),

    countSetback: assign({ setbacks: ({ context }) => context.setbacks + 1 }),
    logSetback: sendParent(({ context: { persisted } }: Args, why: string) =>
      logLine(
        'warn',
        `${persisted.project}: ${persisted.id} is held up while ${persisted.step}, and is tried again: ${why}`,
      ),
    ),
    announceWait: sendParent(({ context }: Args) => notice(waitsForQuota(context.persisted))),
    announceDispatch: sendParent(({ context }: Args) => notice(dispatched(context.persisted))),
    announceOutcome: sendParent(({ context }: Args) => notice(filed(context.persisted))),
  },
});
