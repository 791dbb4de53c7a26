import { assign, enqueueActions, setup, stateIn } from 'xstate';
import { reasonOf, logLine } from '../announce.js';
import { desiredOf, type DesiredChanged, type ChildInput } from '../desired-state.js';
import { requiredActor } from '../required-actor.js';
import { SECOND } from '../time.js';

export interface DesiredPersister {
  debounceMs: number;
}

interface Context extends ChildInput<DesiredPersister> {
  /** Why the last write failed. One outage is logged once. */
  outage: string | null;
}

const SAVED = { type: 'logOutage', params: null } as const;

/** Saves the persisted state soon after it changes. A step that cannot wait invokes `persist` itself. */
export const persisterMachine = setup({
  types: {
    context: {} as Context,
    events: {} as DesiredChanged<DesiredPersister> | { type: 'persisted.changed' },
    input: {} as ChildInput<DesiredPersister>,
  },
  actors: { persist: requiredActor<void>('persist') },
  delays: { debounce: ({ context }) => context.desired.debounceMs, retry: 5 * SECOND },
  guards: { changedMeanwhile: stateIn({ writing: 'stale' }) },
  actions: {
    setDesired: assign(({ event }) => desiredOf(event)),
    logOutage: enqueueActions(({ context, enqueue }, outage: string | null) => {
      if ((outage === null) === (context.outage === null)) return;
      enqueue.assign({ outage });
      const failure = `${outage} Running sessions go on; nothing new starts until this is fixed.`;
      if (outage === null) enqueue.sendParent(logLine('info', 'The state is being saved again.'));
      else enqueue.sendParent(logLine('error', failure));
    }),
  },
}).createMachine({
  id: 'persister',
  description: 'Writes state.json, debounced.',
  context: ({ input }) => ({ ...input, outage: null }),
  initial: 'dirty',
  on: { 'desired.changed': { actions: 'setDesired' } },
  states: {
    clean: { description: 'The file is up to date.', on: { 'persisted.changed': 'dirty' } },
    dirty: {
      description: 'Gathers changes for `persist.debounce`.',
      after: { debounce: 'writing' },
    },
    writing: {
      description: 'By temporary file, fsync and rename.',
      invoke: {
        id: 'persist',
        src: 'persist',
        onDone: [
          { guard: 'changedMeanwhile', target: 'dirty', actions: SAVED },
          { target: 'clean', actions: SAVED },
        ],
        onError: { target: 'failing', actions: { type: 'logOutage', params: reasonOf } },
      },
      initial: 'current',
      states: {
        current: {
          description: 'Nothing has changed since.',
          on: { 'persisted.changed': 'stale' },
        },
        stale: { description: 'The state changed during the write.' },
      },
    },
    failing: { description: 'The disk is full or read-only.', after: { retry: 'writing' } },
  },
});
