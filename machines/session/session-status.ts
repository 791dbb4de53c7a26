import type { SnapshotFrom } from 'xstate';
import { processFault, requestFault } from './faults.js';
import { hasNoPurpose, isStranded, isYetToStart, pauseWanted } from './intent.js';
import type { sessionMachine } from './session-machine.js';
import type { PersistedSession, SessionStatus, SessionState } from './session-types.js';

export type SessionSnapshot = SnapshotFrom<typeof sessionMachine>;

const TRANSITS = ['leaving', 'parked', 'spawning', 'starting'] as const;

function stateOf(snapshot: SessionSnapshot): SessionState {
  const { launch, pendingPrompt, desired } = snapshot.context;
  if (snapshot.matches('moving')) return launch ? 'moving' : 'launching';
  if (snapshot.matches('launching')) return 'launching';
  if (snapshot.matches('failed')) return 'failed';
  if (!snapshot.matches('live')) return 'shell';
  if (snapshot.matches({ live: 'working' })) return 'working';
  if (snapshot.matches({ live: 'blocked' })) return 'blocked';
  if (snapshot.matches({ live: 'stalled' })) return 'stalled';
  if (snapshot.matches({ live: { atRest: { turn: 'retrying' } } })) return 'retrying';
  if (snapshot.matches({ live: { atRest: { turn: 'errored' } } })) return 'retrying';
  if (snapshot.matches({ live: { atRest: { turn: 'limited' } } })) return 'limited';
  const cannotGoOn = !desired.assignment.open || isStranded(snapshot.context);
  return pendingPrompt !== null && cannotGoOn ? 'limited' : 'idle';
}

function factsOf(snapshot: SessionSnapshot): PersistedSession {
  const { launch, conversation, work, pendingPrompt, failedTurn, error, inTurn, turnStartedAt } =
    snapshot.context;
  const { abandoned, backgroundTasks, backgroundAgents, restarts, retries, failure } =
    snapshot.context;
  return {
    state: stateOf(snapshot),
    launch,
    conversation,
    work,
    pendingPrompt,
    failedTurn,
    error,
    inTurn,
    abandoned,
    turnStartedAt,
    backgroundTasks,
    backgroundAgents,
    restarts,
    retries,
    failure,
  };
}

function transitOf(snapshot: SessionSnapshot): SessionStatus['transit'] {
  const transit = TRANSITS.find((tag) => snapshot.hasTag(tag)) ?? null;
  // The first hook proves a launch, even before its prompt has gone through.
  return transit === 'starting' && snapshot.context.launch?.hooksWork ? null : transit;
}

function isCleaningUp(snapshot: SessionSnapshot): boolean {
  const { context } = snapshot;
  if (snapshot.matches('shell')) return snapshot.matches({ shell: 'clearing' });
  if (hasNoPurpose(context)) return !snapshot.matches('closed');
  return context.abandoned && snapshot.hasTag('watched');
}

export function sessionStatus(snapshot: SessionSnapshot): SessionStatus {
  const { desired, awaitsRest, launchError, freeSince } = snapshot.context;
  const { settings, assignment } = desired;
  const persisted = factsOf(snapshot);
  return {
    name: settings.name,
    kind: settings.kind,
    persisted,
    headedFor: assignment.mayMove ? assignment.account : null,
    transit: transitOf(snapshot),
    watched: snapshot.hasTag('watched'),
    pausesTaskClock:
      persisted.state === 'limited' ||
      (persisted.state === 'blocked' && isYetToStart(persisted)) ||
      (!assignment.open && persisted.state !== 'working'),
    pause: pauseWanted(snapshot.context),
    awaitsRest: awaitsRest && snapshot.matches('live'),
    isCleaningUp: isCleaningUp(snapshot),
    fault: (snapshot.hasTag('faulted') ? processFault : requestFault)(snapshot.context),
    launchError,
    freeSince,
  };
}
