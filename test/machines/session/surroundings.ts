// What the switcher, a task, Claude Code and its pane may do next around a session.
import type { VerdictKind } from '../../../machines/evidence.js';
import { pauseWanted } from '../../../machines/session/intent.js';
import type { Assignment } from '../../../machines/session/assignment.js';
import {
  sessionStatus,
  type SessionSnapshot as Snapshot,
} from '../../../machines/session/session-status.js';
import type {
  Job,
  LivePaneSnapshot,
  DesiredSession,
  PersistedSession,
  SessionSettings,
  PaneSnapshot,
} from '../../../machines/session/session-types.js';
import { HOUR, SECOND } from '../../../machines/time.js';
import { briefed, evidenceOf, PROCESS, assignmentOf, SETTINGS, usageOf } from '../samples.js';

const SHUT = { open: false, mayMove: false };
const ON_TRIAL = { onTrial: true, mayLaunch: false };

/** The routes that the switcher gives, on account a or on the way to b. */
export const ASSIGNMENTS = {
  flowing: assignmentOf('a'),
  /** Also while the daemon starts, and while a swap is saving. */
  halted: assignmentOf('a', { ...SHUT, mayLaunch: false }),
  waiting: assignmentOf('a', SHUT),
  reset: assignmentOf('a', { epoch: 'a again' }),
  switching: assignmentOf('b', ON_TRIAL),
  forced: assignmentOf('b', { ...ON_TRIAL, force: true }),
  released: assignmentOf('b', { ...ON_TRIAL, mayLaunch: true }),
  swapped: assignmentOf('b'),
  nearLimit: assignmentOf('b', { overThreshold: ['a'] }),
  failedBack: assignmentOf('b', { mayPause: false }),
  billing: assignmentOf('a', { ...SHUT, unusable: ['a'], forbidden: ['a'] }),
} satisfies Record<string, Assignment>;

export const JOB: Job = {
  runId: 'run',
  taskId: 'fix',
  project: 'api',
  queueDirectory: '/api',
  workingDirectory: '/api',
  trustedDirectory: '/api',
  model: null,
  maxAttempts: 2,
  nudges: 0,
};

const dedicated: SessionSettings = {
  name: 'one',
  kind: 'dedicated',
  directory: '/api',
  move: 'when_idle',
  permanent: true,
  graceMs: 10 * SECOND,
  stallAfterMs: SETTINGS.stallAfterMs,
};

export const KINDS = {
  dedicated,
  interactive: { ...dedicated, kind: 'interactive', move: 'when_limited' },
  pooled: { ...dedicated, kind: 'autonomous', directory: null, permanent: false },
} satisfies Record<string, SessionSettings>;

export interface Start {
  kind?: keyof typeof KINDS;
  assignment?: keyof typeof ASSIGNMENTS;
  job?: Job;
  persisted?: PersistedSession;
}

export function startingAs(...starts: Start[]) {
  return (now: () => number) =>
    starts.map(({ kind = 'dedicated', assignment = 'flowing', job = null, persisted }) => {
      const desired = {
        settings: KINDS[kind],
        assignment: ASSIGNMENTS[assignment],
        job,
        ruling: null,
      };
      return { desired, persisted, now, newId: () => 'new', random: () => 0.5 };
    });
}

const changed = ({ context }: Snapshot, changes: Partial<DesiredSession>) =>
  briefed({ ...context.desired, ...changes });

/** The switcher goes through these routes in order. */
export function routedThrough(...names: (keyof typeof ASSIGNMENTS)[]) {
  const routes = names.map((name) => ASSIGNMENTS[name]);
  return (snapshot: Snapshot) => {
    const assignment = routes[routes.indexOf(snapshot.context.desired.assignment) + 1];
    return assignment && changed(snapshot, { assignment });
  };
}

export const getsJob = (snapshot: Snapshot) =>
  snapshot.matches('shell') ? changed(snapshot, { job: JOB }) : undefined;

export const losesJob = (snapshot: Snapshot) => changed(snapshot, { job: null });

export function isNudged(snapshot: Snapshot) {
  const isAsked = snapshot.context.work?.lastTurn?.nudges === 0;
  return isAsked ? changed(snapshot, { job: { ...JOB, nudges: 1 } }) : undefined;
}

/** The breaker's word on the fault that it reports. */
export function isRuledOn(snapshot: Snapshot) {
  const { fault } = sessionStatus(snapshot);
  const rulings = fault
    ? (['own', 'shared'] as const).map((blame) => ({ faultId: fault.id, blame }))
    : [null];
  return rulings.map((ruling) => changed(snapshot, { ruling }));
}

/** The root sends a conversation that may not change account back to its own. */
export const isSentBack = (snapshot: Snapshot) =>
  snapshot.context.conversation?.staysOn
    ? [ASSIGNMENTS.waiting, ASSIGNMENTS.reset].map((assignment) =>
        changed(snapshot, { assignment }),
      )
    : [];

/** A hook or a record. Only a process that was started and has not been found gone sends one. */
function signal(type: string, fields: (now: number, context: Snapshot['context']) => unknown) {
  return (snapshot: Snapshot, at: number) => {
    const { children, context } = snapshot;
    const isUp =
      'spawn' in children || (snapshot.hasTag('watched') && !('copyConversation' in children));
    const payload = isUp && context.launch && fields(at, context);
    return payload ? { type, at, source: 'hook', ...payload } : undefined;
  };
}

export const comesUp = signal('conversation.started', (_, { conversation }) => conversation);
export const turnStarts = signal(
  'turn.started',
  (_, { inTurn, pendingPrompt }) => !inTurn && { namesTask: pendingPrompt === 'task' },
);
export const turnEnds = signal(
  'turn.ended',
  (_, { inTurn }) =>
    inTurn && { message: 'Shall I go on?', backgroundTasks: 0, backgroundAgents: 0 },
);
export const isInterrupted = signal(
  'turn.interrupted',
  (_, { inTurn }) => inTurn && { source: 'transcript' },
);
export const isPaused = signal(
  'turn.paused',
  (_, context) => context.inTurn && pauseWanted(context) && {},
);
export const usesTool = signal('tool.used', () => ({}));
export const beats = signal('heartbeat', () => ({}));
export const asks = signal('dialog.opened', (_, { inTurn }) => inTurn && { question: 'May it?' });
export const reportsUsage = signal('usage.reported', (at) => ({ usage: usageOf(0.5, at) }));
export const subagentFails = signal('subagent.failed', (at) => ({
  evidence: evidenceOf('limit', 'hook', at),
}));
/** The second time, it is the transcript that tells of the same failure. */
export const turnFails = (kind: VerdictKind) =>
  signal(
    'turn.failed',
    (at, { inTurn, failedTurn }) =>
      (inTurn || failedTurn?.evidence.kind === kind) && {
        evidence: evidenceOf(kind, inTurn ? 'hook' : 'transcript', at),
      },
  );
export const failsWith = (pattern: string) =>
  signal(
    'turn.failed',
    (at, { inTurn }) => inTurn && { evidence: evidenceOf('none', 'hook', at, { pattern }) },
  );
export const earlierTurnFailed = signal('turn.failed', (_, { turnStartedAt }) => ({
  evidence: evidenceOf('limit', 'transcript', turnStartedAt - SECOND),
}));
export const clockJumps = { type: 'clock.jumped', byMs: HOUR };

type View = Partial<LivePaneSnapshot> & { shows?: VerdictKind };

const NOT_SENT = "This session can't continue on your current sign-in.";

const VIEWS = {
  input: {},
  ourDraft: { draft: 'ours' },
  theirDraft: { draft: 'theirs' },
  typing: { operatorTyping: true },
  copyMode: { inCopyMode: true },
  backgroundTask: { toolRunning: true },
  busy: { busy: true },
  blank: { screen: 'other' },
  dialog: { screen: 'dialog', question: 'Do you trust this folder?' },
  consentDialog: { screen: 'dialog', question: 'Continue this conversation in a new account?' },
  notSent: {
    screen: 'other',
    evidence: evidenceOf('none', 'pane', 0, { pattern: 'account-change' }),
  },
  limitRetry: { screen: 'limitRetry', shows: 'limit', busy: true },
  limitMenu: { screen: 'limitMenu', shows: 'limit' },
  banner: { shows: 'limit' },
  serverError: { shows: 'transient' },
} satisfies Record<string, View>;

type ViewName = keyof typeof VIEWS | 'gone' | 'goneOverAccount';

function snapshotOf(name: ViewName, at: number): PaneSnapshot {
  if (name === 'gone') return { gone: true, at, detail: 'Claude Code was killed.' };
  if (name === 'goneOverAccount') return { gone: true, at, detail: NOT_SENT };
  const { shows = 'none', ...view }: View = VIEWS[name];
  return {
    gone: false,
    at,
    process: PROCESS,
    evidence: evidenceOf(shows, 'pane', at),
    screen: 'input',
    question: null,
    busy: false,
    toolRunning: false,
    draft: 'none',
    operatorTyping: false,
    inCopyMode: false,
    conversationId: null,
    ...view,
  };
}

/** What the session's own looks may find. */
export const finds =
  (...names: ViewName[]) =>
  (_: Snapshot, now: number) =>
    names.map((name) => snapshotOf(name, now));

export const pollFinds =
  (...names: ViewName[]) =>
  (snapshot: Snapshot, now: number) =>
    snapshot.hasTag('watched')
      ? names.map((name) => ({ type: 'pane.seen', snapshot: snapshotOf(name, now) }))
      : [];

/** As after a reboot. Only the launch that was stored can be found so. */
export const firstPollFindsNothing = (snapshot: Snapshot, now: number) =>
  snapshot.context.launch?.id === 'launch'
    ? pollFinds('gone')(snapshot, now).map((poll) => ({ ...poll, atStart: true }))
    : [];
