import { assign, enqueueActions, setup } from 'xstate';
import { reasonOf, logLine } from '../announce.js';
import { desiredOf, type DesiredChanged, type ChildInput } from '../desired-state.js';
import { requiredActor } from '../required-actor.js';
import { SECOND } from '../time.js';

export interface DesiredPersister {
  debounceMs: number;
}

interface Context extends ChildInput<DesiredPersister> {
  changedMeanwhile: boolean;
  /** Why the last write failed. One outage is logged once. */
  outage: string | null;
}

/** Keeps `state.json` close behind the facts. A step that cannot wait invokes `persist` itself. */
export const persisterMachine = setup({
  types: {
    context: {} as Context,
    events: {} as DesiredChanged<DesiredPersister> | { type: 'persisted.changed' },
    input: {} as ChildInput<DesiredPersister>,
  },
  actors: { persist: requiredActor<void>('persist') },
  delays: { debounce: ({ context }) => context.desired.debounceMs, retry: 5 * SECOND },
  guards: { changedMeanwhile: ({ context }) => context.changedMeanwhile },
  actions: {
    setDesired: assign(({ event }) => desiredOf(event)),
    noteChange: assign((_, changedMeanwhile: boolean) => ({ changedMeanwhile })),
    noteOutage: enqueueActions(({ context, enqueue }, outage: string | null) => {
      if ((outage === null) === (context.outage === null)) return;
      enqueue.assign({ outage });
      enqueue.sendParent(
        outage === null
          ? logLine('info', 'The state is being saved again.')
          : logLine(
              'error',
              `${outage} Running sessions go on; nothing new starts until this is mended.`,
            ),
      );
    }),
  },
}).createMachine({
  id: 'persister',
  description: 'Writes state.json, debounced.',
  context: ({ input }) => ({ ...input, changedMeanwhile: false, outage: null }),
  initial: 'dirty',
  on: { 'desired.changed': { actions: 'setDesired' } },
  states: {
    clean: { description: 'The file holds the facts.', on: { 'persisted.changed': 'dirty' } },
    dirty: {
      description: 'Gathers changes for `persist.debounce`.',
      after: { debounce: 'writing' },
    },
    writing: {
      description: 'By temporary file, fsync and rename.',
      entry: { type: 'noteChange', params: false },
      on: { 'persisted.changed': { actions: { type: 'noteChange', params: true } } },
      invoke: {
        id: 'persist',
        src: 'persist',
        onDone: { target: 'written', actions: { type: 'noteOutage', params: null } },
        onError: { target: 'failing', actions: { type: 'noteOutage', params: reasonOf } },
      },
    },
    written: {
      description: 'The facts may have moved on during the write.',
      always: [{ guard: 'changedMeanwhile', target: 'dirty' }, { target: 'clean' }],
    },
    failing: { description: 'The disk is full or read-only.', after: { retry: 'writing' } },
  },
});
