import { assign, enqueueActions, setup } from 'xstate';
import { reasonOf, remark } from '../announce.js';
import { briefingOf, type Briefed, type ChildInput } from '../briefing.js';
import { provided } from '../provided.js';
import { SECOND } from '../time.js';

export interface ScribeBriefing {
  debounceMs: number;
}

interface Context extends ChildInput<ScribeBriefing> {
  changedMeanwhile: boolean;
  /** Why the last write failed. One outage is logged once. */
  outage: string | null;
}

/** Keeps `state.json` close behind the facts. A step that cannot wait invokes `persist` itself. */
export const scribeMachine = setup({
  types: {
    context: {} as Context,
    events: {} as Briefed<ScribeBriefing> | { type: 'facts.changed' },
    input: {} as ChildInput<ScribeBriefing>,
  },
  actors: { persist: provided<void>('persist') },
  delays: { debounce: ({ context }) => context.briefing.debounceMs, retry: 5 * SECOND },
  guards: { changedMeanwhile: ({ context }) => context.changedMeanwhile },
  actions: {
    takeBriefing: assign(({ event }) => briefingOf(event)),
    noteChange: assign((_, changedMeanwhile: boolean) => ({ changedMeanwhile })),
    noteOutage: enqueueActions(({ context, enqueue }, outage: string | null) => {
      if ((outage === null) === (context.outage === null)) return;
      enqueue.assign({ outage });
      enqueue.sendParent(
        outage === null
          ? remark('info', 'The state is being saved again.')
          : remark(
              'error',
              `${outage} Running sessions go on; nothing new starts until this is mended.`,
            ),
      );
    }),
  },
}).createMachine({
  id: 'scribe',
  description: 'Writes state.json, debounced.',
  context: ({ input }) => ({ ...input, changedMeanwhile: false, outage: null }),
  initial: 'dirty',
  on: { 'briefing.changed': { actions: 'takeBriefing' } },
  states: {
    clean: { description: 'The file holds the facts.', on: { 'facts.changed': 'dirty' } },
    dirty: {
      description: 'Gathers changes for `persist.debounce`.',
      after: { debounce: 'writing' },
    },
    writing: {
      description: 'By temporary file, fsync and rename.',
      entry: { type: 'noteChange', params: false },
      on: { 'facts.changed': { actions: { type: 'noteChange', params: true } } },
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
