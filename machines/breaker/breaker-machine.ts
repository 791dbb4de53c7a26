import { not } from 'xstate';
import type { ProbeInput } from '../probe/probe-machine.js';
import { breakerSetup, nextProbeAt } from './breaker-setup.js';
import type { BreakerContext, PersistedBreaker } from './breaker-types.js';

export const NEVER_TRIPPED: PersistedBreaker = {
  outages: [],
  streaks: {},
  trips: 0,
  announced: [],
};

const OWN = { type: 'blame', params: 'own' } as const;
const SHARED = { type: 'blame', params: 'shared' } as const;

function nextProbe({ context: { toProbe, newId, now } }: { context: BreakerContext }): ProbeInput {
  if (!toProbe[0]) throw new Error('No probe is planned');
  return { target: toProbe[0], newId, now };
}

const diagnosing = breakerSetup.createStateConfig({
  description: 'Finds out whose fault a failure is. No task starts meanwhile.',
  initial: 'judging',
  entry: 'takeNextFault',
  states: {
    judging: {
      description: 'Some faults need no probe. Without quota for one, the work gets another try.',
      always: [
        { guard: 'isOfKnownOutage', target: '#breaker.open', actions: ['joinOutage', SHARED] },
        { guard: 'looksOwn', target: '#breaker.closed', actions: ['extendStreak', OWN] },
        {
          guard: not('accountHasQuota'),
          target: '#breaker.closed',
          actions: SHARED,
        },
        { target: 'probing', actions: 'planDiagnosis' },
      ],
    },
    probing: {
      description:
        'A new conversation: in the same place, then on another account, model or project.',
      invoke: {
        id: 'diagnose',
        src: 'probe',
        input: nextProbe,
        onDone: {
          target: 'weighing',
          actions: { type: 'noteResult', params: ({ event }) => event.output },
        },
      },
    },
    weighing: {
      description: 'The first probe that works shows what is at fault.',
      always: [
        { guard: 'mayHavePassed', target: '#breaker.closed', actions: SHARED },
        { guard: 'keepsRecurring', target: '#breaker.open', actions: ['keepTask', 'trip', SHARED] },
        { guard: 'sameProbePassed', target: '#breaker.closed', actions: ['extendStreak', OWN] },
        { guard: 'modelIsAtFault', target: '#breaker.closed', actions: OWN },
        { guard: 'probePassed', target: '#breaker.open', actions: ['trip', SHARED] },
        { guard: 'firstProbeIsUnclear', target: 'unclear' },
        { guard: not('mayProbe'), target: '#breaker.closed' },
        { guard: 'hasProbeToRun', target: 'probing' },
        { target: '#breaker.open', actions: ['trip', SHARED] },
      ],
    },
    unclear: {
      description: 'The probe met a limit or a server error. The work gets another try.',
      entry: 'countTrip',
      always: { guard: not('accountHasQuota'), target: '#breaker.closed', actions: SHARED },
      after: { backOff: { target: '#breaker.closed', actions: SHARED } },
    },
  },
});

const halfOpen = breakerSetup.createStateConfig({
  description: 'Probes each outage once.',
  initial: 'choosing',
  entry: 'planRecovery',
  states: {
    choosing: {
      description: 'Those that are over end together, so that work stays on its account.',
      always: [
        { guard: 'hasProbeToRun', target: 'probing' },
        { target: '#breaker.closed', actions: 'endOutages' },
      ],
    },
    probing: {
      description: 'A new conversation where nothing worked.',
      invoke: {
        id: 'retry',
        src: 'probe',
        input: nextProbe,
        onDone: {
          target: 'choosing',
          actions: { type: 'noteResult', params: ({ event }) => event.output },
        },
      },
    },
  },
});

/**
 * The circuit breaker. Before a failure counts against a task, it checks that a new conversation
 * works in the same place. If none does, the task is kept and no other is sent after it.
 */
export const breakerMachine = breakerSetup.createMachine({
  id: 'breaker',
  description: 'Keeps one fault from failing task after task.',
  context: ({ input: { persisted = NEVER_TRIPPED, ...input } }) => ({
    ...input,
    ...persisted,
    rulings: [],
    fault: null,
    toProbe: [],
    probed: [],
    // A restart is how the operator fixes the configuration.
    probeAt: nextProbeAt(0, input.now()),
  }),
  initial: 'closed',
  on: {
    'desired.changed': { actions: 'setDesired' },
    'account.clear': { actions: 'forgetAccount' },
  },
  states: {
    closed: {
      description: 'Work flows everywhere.',
      always: [
        { guard: 'hasOutage', target: 'open' },
        { guard: 'hasNewFault', target: 'diagnosing' },
        { guard: 'hasSuccessToNote', actions: 'forgetTrips' },
      ],
      after: { provenStable: { actions: 'forgetTrips' } },
    },
    diagnosing,
    open: {
      description: 'An account or a project takes no work. Its tasks are kept.',
      always: [
        { guard: not('hasOutage'), target: 'closed' },
        { guard: 'hasNewFault', target: 'diagnosing' },
      ],
      after: { backOff: 'halfOpen' },
    },
    halfOpen,
  },
});
