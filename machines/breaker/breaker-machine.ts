import { not } from 'xstate';
import { outputOf } from '../required-actor.js';
import { breakerSetup, nextProbeAt } from './breaker-setup.js';
import type { PersistedBreaker } from './breaker-types.js';

type StateConfig = ReturnType<typeof breakerSetup.createStateConfig>;

export const NEVER_TRIPPED: PersistedBreaker = {
  outages: [],
  streaks: {},
  trips: 0,
  announced: [],
};

const OWN = { type: 'blame', params: 'own' } as const;
const SHARED = { type: 'blame', params: 'shared' } as const;
const OPEN_OR_CLOSED = [{ guard: 'hasOutage', target: 'open' }, { target: 'closed' }] as const;

/** Runs the next planned probe, then goes to the sibling state `choosing`. */
function probing(id: string, description: string): StateConfig {
  return breakerSetup.createStateConfig({
    description,
    invoke: {
      id,
      src: 'probe',
      input: ({ context: { toProbe, newId, now } }) => {
        if (!toProbe[0]) throw new Error('No probe is planned');
        return { target: toProbe[0], newId, now };
      },
      onDone: { target: 'choosing', actions: { type: 'recordProbe', params: outputOf } },
    },
  });
}

export const breakerMachine = breakerSetup.createMachine({
  id: 'breaker',
  description: 'Keeps one fault from failing task after task, by probing before it blames a task.',
  context: ({ input: { persisted = NEVER_TRIPPED, ...input } }) => ({
    ...input,
    ...persisted,
    rulings: [],
    fault: null,
    toProbe: [],
    probed: [],
    // The operator may have restarted the daemon to fix the cause, so probe soon.
    probeAt: nextProbeAt(0, input.now()),
  }),
  initial: 'restoring',
  on: {
    'desired.changed': { actions: ['setDesired', 'raiseNews'] },
    'account.clear': { actions: 'forgetAccount' },
  },
  states: {
    restoring: { description: 'Returns to the state that was stored.', always: OPEN_OR_CLOSED },
    closed: {
      description: 'Tasks start everywhere.',
      entry: 'raiseNews',
      on: { 'fault.reported': 'diagnosing', 'task.succeeded': { actions: 'forgetTrips' } },
      after: { provenStable: { actions: 'forgetTrips' } },
    },
    diagnosing: {
      description: 'Finds out whose fault a failure is. No task starts meanwhile.',
      initial: 'classifying',
      entry: 'takeNextFault',
      onDone: OPEN_OR_CLOSED,
      states: {
        classifying: {
          description: 'Some faults need no probe. With no quota for one, the work is tried again.',
          always: [
            { guard: 'isOfKnownOutage', target: 'done', actions: ['joinOutage', SHARED] },
            { guard: 'looksOwn', target: 'done', actions: ['extendStreak', OWN] },
            { guard: not('accountHasQuota'), target: 'done', actions: SHARED },
            { target: 'probing', actions: 'planDiagnosis' },
          ],
        },
        probing: probing(
          'diagnose',
          'Tries the same place, then other accounts, models, projects.',
        ),
        choosing: {
          description: 'The first probe that works shows what is at fault.',
          always: [
            { guard: 'mayHavePassed', target: 'done', actions: SHARED },
            { guard: 'keepsRecurring', target: 'done', actions: ['keepTask', 'trip', SHARED] },
            { guard: 'sameProbePassed', target: 'done', actions: ['extendStreak', OWN] },
            { guard: 'modelIsAtFault', target: 'done', actions: OWN },
            { guard: 'probePassed', target: 'done', actions: ['trip', SHARED] },
            { guard: 'firstProbeIsUnclear', target: 'unclear' },
            { guard: not('mayProbe'), target: 'done' },
            { guard: 'hasProbeToRun', target: 'probing' },
            { target: 'done', actions: ['trip', SHARED] },
          ],
        },
        unclear: {
          description: 'The probe met a limit or a server error. The work is tried again.',
          entry: 'countTrip',
          always: { guard: not('accountHasQuota'), target: 'done', actions: SHARED },
          after: { backOff: { target: 'done', actions: SHARED } },
        },
        done: { description: 'The diagnosis has ended.', type: 'final' },
      },
    },
    open: {
      description: 'An account or a project takes no work. Its tasks are kept.',
      entry: 'raiseNews',
      on: { 'fault.reported': 'diagnosing', 'outages.cleared': 'closed' },
      after: { backOff: 'halfOpen' },
    },
    halfOpen: {
      description: 'Probes each outage once.',
      initial: 'choosing',
      entry: 'planRecovery',
      onDone: OPEN_OR_CLOSED,
      states: {
        choosing: {
          description: 'Outages end together after the last probe, so work stays on its account.',
          always: [{ guard: 'hasProbeToRun', target: 'probing' }, { target: 'done' }],
        },
        probing: probing('retry', 'Tries a new conversation where nothing worked.'),
        done: {
          description: 'Ends the outages that are over.',
          type: 'final',
          entry: 'endOutages',
        },
      },
    },
  },
});
